"""The named problems and their reference values."""

import json
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from spcabench.core.registry import Registry
from spcabench.core.system.files import shipped
from spcabench.general import gallery
from spcabench.general.collection import COLLECTION
from spcabench.general.toy import toy
from spcabench.truss import ground
from spcabench.truss.files.documents import read_document

PROBLEMS: Registry[Any] = Registry("problem")
"""A factory returns a ``Problem``, one in cvxpy, an ``Instance``, a ``Truss`` or its document."""

_FAMILIES: dict[str, Callable[..., Any]] = {
    name: getattr(ground, name) for name in ("grid", "bridge", "dome", "tower", "full")
}
_SIZED = re.compile(r"(grid|bridge|dome|tower|full(?:\d{1,6}x)?)\d{1,6}x\d{1,6}")
NOMINAL = "-nominal"


@cache
def references() -> dict[str, dict[str, Any]]:
    """Best known and published values, by the name of the problem."""
    return json.loads((shipped("problems") / "references.json").read_text("utf-8"))["problems"]


def registry_of(name: str) -> Registry[Any] | None:
    """The registry that knows a name; a ground structure of any size gets one of its own."""
    if name in PROBLEMS:
        return PROBLEMS
    if not _SIZED.fullmatch(name):
        return None
    registry: Registry[Any] = Registry("problem")
    registry.add(name, _sized(name))
    return registry


def _described(factory: Callable[..., Any], summary: str | None) -> Callable[..., Any]:
    factory.__doc__, factory.__module__ = summary, __name__
    return factory


def _sized(name: str) -> Callable[..., Any]:
    family = _FAMILIES[name.rstrip("x0123456789")]
    sizes = map(int, re.findall(r"\d+", name))
    return _described(partial(family, *sizes), family.__doc__)


def _from_file(name: str) -> Any:
    return read_document(shipped("problems") / f"{name}.json")


def _register() -> None:
    for a in (1.5, 2.0):
        summary = f"The paper's toy problem (12) with a = {a:g}."
        PROBLEMS.add(f"toy-a{a:g}", _described(partial(toy, a), summary))
    for name, facts in references().items():
        if "paper" in facts:
            paper = facts["paper"]
            kind = "robust" if paper["robust"] else "nominal"
            summary = f"The paper's Example {paper['example']}, {kind}; data {paper['data']}."
        elif "published" in facts:
            summary = f"Classical sizing benchmark; published weight {facts['published']}."
        else:
            continue
        PROBLEMS.add(name, _described(partial(_from_file, name.removesuffix(NOMINAL)), summary))
    for name in (
        "grid7x3",
        "grid11x5",
        "grid17x7",
        "grid25x11",
        "bridge9x3",
        "dome3x6",
        "tower6x4",
    ):
        PROBLEMS.add(name, _sized(name))
    for points in (5, 9):
        summary = f"Spread {points} points in the unit square; minus their least distance."
        PROBLEMS.add(f"spread{points}", _described(partial(gallery.spread, points=points), summary))
    PROBLEMS.add("beamforming", gallery.beamforming)
    PROBLEMS.add("kink", gallery.kink)
    for name, factory in COLLECTION.items():
        PROBLEMS.add(name, factory)


_register()
