"""What a report shows of some problems only. ``registry.families`` lists the chapters."""

import pkgutil
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from spcabench.registry.families import CHAPTERS


class Traits(NamedTuple):
    """How the general tables treat a problem."""

    ranked: bool = True
    featured: bool = False
    """Whether its figures come first where only a few are kept."""
    positive: bool = False
    """Whether its objective cannot come near zero, so that a relative gap always makes sense."""
    automatic_majorant: str | None = None
    """What ``majorant=auto`` stands for, if the problem has several majorants."""
    group: str = ""
    """A remark on the problems that are also ranked by themselves. It names their group."""


Drawing = tuple[str, str | None, Callable[[], Any]]
"""A figure's name, the problem that it belongs to if any, and what makes its ``Plot``."""


class Chapter:
    """Each method takes the ``Study``, and by default adds nothing."""

    def traits(self, facts: dict[str, Any]) -> dict[str, Any]:
        """The fields of ``Traits`` that it knows of a problem."""
        return {}

    def about(self, facts: dict[str, Any], rows: pd.DataFrame) -> list[str]:
        """Sentences for the head of a problem's section."""
        return []

    def tables(self, study: Any) -> dict[str, Any]:
        """Each ``Table`` by its name, or ``None`` where the rows do not allow it."""
        return {}

    def summary(self, study: Any) -> list[Any]:
        """The tables that a terminal shows."""
        return []

    def figures(self, study: Any) -> Iterator[Drawing]:
        """Its figures, not yet drawn."""
        return iter(())

    def findings(self, study: Any) -> list[str]:
        """Sentences computed from the rows."""
        return []


@cache
def chapters() -> list[Chapter]:
    """All the chapters, in their order."""
    return [pkgutil.resolve_name(name)() for name in CHAPTERS]


def traits_of(facts: dict[str, Any]) -> Traits:
    """What the chapters know of a problem."""
    return Traits(**{k: v for chapter in chapters() for k, v in chapter.traits(facts).items()})
