"""Functions of one number whose curvature has no bound, so that a majorant holds on a region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.families.models.terms.base import Batch, Bent, Slopes

_FUNCTIONS: dict[str, tuple[Any, Any, float]] = {
    "tan": (np.tan, lambda a: 1 / np.cos(a) ** 2, np.pi / 2),
    "atanh": (np.arctanh, lambda a: 1 / ((1 - a) * (1 + a)), 1.0),
    "sinh": (np.sinh, np.cosh, np.inf),
}
"""Each with its derivative, and the distance from zero to its two poles."""
RUNAWAYS = frozenset(_FUNCTIONS)


@dataclass(frozen=True)
class Runaway(Bent):
    """A function whose second derivative rises from minus to plus infinity, such as tan.

    The remainder after the tangent, over the square of the step, then rises with the step. So
    the parabola that meets the function at one end of a region bounds it on all of the region.
    """

    name: str

    def value(self, batch: Batch, a: Vector) -> Vector:
        function, _, pole = _FUNCTIONS[self.name]
        return np.where(np.abs(a) < pole, function(a), np.copysign(np.inf, a))

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(_FUNCTIONS[self.name][1](self._inside(a)))

    def bends(self, a: Vector, reach: Vector, side: int) -> list[Vector]:
        function, slope, _ = _FUNCTIONS[self.name]
        end, a = self.region(a)[side > 0], self._inside(a)
        remainder = function(end) - function(a) - slope(a) * (end - a)
        return [np.sqrt(np.maximum(side * remainder, 0.0)) / np.abs(end - a)]

    def region(self, a: Vector) -> tuple[Vector, Vector]:
        """Halfway to each pole, and at most 1 away."""
        pole, a = _FUNCTIONS[self.name][2], self._inside(a)
        return a - np.minimum((pole + a) / 2, 1.0), a + np.minimum((pole - a) / 2, 1.0)

    def _inside(self, a: Vector) -> Vector:
        edge = _FUNCTIONS[self.name][2] * (1 - 1e-14)
        return np.clip(a, -edge, edge)


@dataclass(frozen=True)
class Reciprocal(Bent):
    """1 / a, on the side of the pole where a is now.

    The remainder after the tangent is da^2 / (a^2 (a + da)), which has the sign of a.
    """

    degree = -1.0

    def value(self, batch: Batch, a: Vector) -> Vector:
        return 1 / a

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(-1 / a**2)

    def bends(self, a: Vector, reach: Vector, side: int) -> list[Vector]:
        with np.errstate(divide="ignore"):
            return [np.sqrt(np.maximum(2 * side / a**3, 0.0))]

    def region(self, a: Vector) -> tuple[Vector, Vector]:
        """At most halfway to the pole."""
        return np.where(a < 0, -np.inf, a / 2), np.where(a < 0, a / 2, np.inf)
