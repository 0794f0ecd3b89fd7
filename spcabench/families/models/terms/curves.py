"""Functions of one number, applied entry by entry, with their derivatives in closed form."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.families.models.terms.base import Batch, Bent, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Block, Cones

_EDGE = 1e-10
"""Where a slope is infinite at zero, it is taken this far inside the domain."""

_CURVES: dict[str, tuple[Any, Any]] = {
    "exp": (lambda a, _: np.exp(a), lambda a, _: np.exp(a)),
    "log": (lambda a, _: np.log(a), lambda a, _: 1 / a),
    "entr": (lambda a, _: special.entr(a), lambda a, _: -np.log(a) - 1),
    "logistic": (lambda a, _: np.logaddexp(0, a), lambda a, _: special.expit(a)),
    "xexp": (lambda a, _: a * np.exp(a), lambda a, _: (1 + a) * np.exp(a)),
    "power": (lambda a, p: a**p, lambda a, p: p * a ** (p - 1)),
    "huber": (lambda a, m: 2 * special.huber(m, a), lambda a, m: 2 * np.clip(a, -m, m)),
}
CURVES = frozenset(_CURVES)

_WAVES: dict[str, tuple[Any, Any, float]] = {
    "sin": (np.sin, np.cos, 1.0),
    "cos": (np.cos, lambda a: -np.sin(a), 1.0),
    "tanh": (np.tanh, lambda a: 1 - np.tanh(a) ** 2, 0.77),
    "asinh": (np.arcsinh, lambda a: 1 / np.hypot(1, a), 0.39),
    "normcdf": (special.ndtr, lambda a: np.exp(-a * a / 2) / np.sqrt(2 * np.pi), 0.25),
}
"""Each with its derivative, and a bound on the size of its second derivative."""
WAVES = frozenset(_WAVES)


@dataclass(frozen=True)
class Curve(Convex):
    """``outer * f(inner * a)``, where the signs make it convex and rising."""

    name: str
    parameter: float
    outer: int
    inner: int
    one_sided: bool
    """Whether f is defined from zero upwards only. Below zero it is continued by its limit."""
    cones_of: str
    """The name of the atom's class, which decides the cones that cvxpy uses for it."""

    @property
    def degree(self) -> float | None:
        return self.parameter if self.name == "power" else None

    @property
    def steep(self) -> bool:
        return self.name == "power" and 0 < self.parameter < 1

    def value(self, batch: Batch, a: Vector) -> Vector:
        return self.outer * _CURVES[self.name][0](self._inside(a, 0.0), self.parameter)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        edge = _EDGE if self.steep or self.name == "entr" else 0.0
        slopes = _CURVES[self.name][1](self._inside(a, edge), self.parameter)
        return batch.by_argument(self.outer * self.inner * slopes)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        if batch.memory is None:
            batch.memory = _epigraph(self).repeated(a.size)
        batch.memory.emit(cones, np.r_[q.arguments_above, q.above], *self._frame(a, q.changes))

    def _frame(self, a: Vector, changes: Vector) -> tuple[Vector, Vector]:
        """Units and origins for argument and result that leave f as it is, and both near 1."""
        here, ones, zeros = np.nan_to_num(self.inner * a), np.ones(a.size), np.zeros(a.size)
        if self.name == "exp":
            shift = np.clip(here, np.log(np.clip(changes, 1e-250, 1.0)), 200.0)
            return np.r_[ones, np.exp(shift)], np.r_[self.inner * shift, zeros]
        if self.name == "log":
            unit = np.where(here > 0, np.maximum(here, 1e-3), 1.0)
            return np.r_[unit, ones], np.r_[zeros, self.outer * np.log(unit)]
        if self.name == "power":
            least = (
                np.clip(changes, 1e-250, 1.0) ** (1 / self.parameter) if self.parameter > 1 else 1.0
            )
            unit = np.maximum(np.abs(here), least)
            unit = np.where(here > 0, np.maximum(here, 1e-3), 1.0) if self.parameter < 0 else unit
            return np.r_[unit, unit**self.parameter], np.r_[zeros, zeros]
        return np.r_[ones, ones], np.r_[zeros, zeros]

    def _inside(self, a: Vector, edge: float) -> Vector:
        return np.maximum(self.inner * a, edge) if self.one_sided else self.inner * a


@lru_cache(maxsize=256)
def _epigraph(curve: Curve) -> Block:
    """cvxpy's cones for one entry. It takes milliseconds to find them, so they are kept."""
    import cvxpy as cp

    argument, top = cp.Variable(), cp.Variable()
    inner = curve.inner * argument
    if curve.name == "power":
        result = cp.power(inner, curve.parameter, approx=curve.cones_of.endswith("Approx"))
    elif curve.name == "huber":
        result = cp.huber(inner, curve.parameter)
    else:  # xexp counts as convex only if its argument has a sign. Its cones impose that.
        signed = cp.atoms.affine.wraps.nonneg_wrap(inner) if curve.name == "xexp" else inner
        result = getattr(cp, curve.name)(signed)
    return Block.compile([curve.outer * result <= top], [argument, top])


@dataclass(frozen=True)
class Wave(Bent):
    """A function whose second derivative is bounded, such as the sine."""

    name: str

    def value(self, batch: Batch, a: Vector) -> Vector:
        return _WAVES[self.name][0](a)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(_WAVES[self.name][1](a))

    def bends(self, a: Vector, reach: Vector, side: int) -> list[Vector]:
        return [np.full(a.size, np.sqrt(_WAVES[self.name][2] / 2))]
