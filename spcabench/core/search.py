"""What ``solve`` knows of a family's search for a better local optimum."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from spcabench.core.arrays import Vector

Ending = Literal["proof", "patience", "budget", "interrupt"]


class Search(ABC):
    """A seeded series of tries. The clock can cut it short, and has no other say in it."""

    x: Vector
    """The best point so far, which has passed the check of feasibility."""
    objective: float
    tries: int
    opening: float
    """The share of its patience to use before a bound is proven, which needs a good point."""
    finishers: Sequence[tuple[str, str | None]]
    """Strategies, each with its backend, that take ``x`` to the bottom of its own valley."""

    @property
    @abstractmethod
    def weariness(self) -> float:
        """The share of its patience that the tries since the last gain have used."""

    @abstractmethod
    def step(self, deadline: float) -> None:
        """Make the next try."""

    @abstractmethod
    def offer(self, x: Vector, deadline: float) -> None:
        """Try a point that was found elsewhere."""


@dataclass(frozen=True)
class SearchReport:
    """What a search did."""

    first: float
    """The objective that it began with."""
    tries: int
    seconds: float
    ended_by: Ending
