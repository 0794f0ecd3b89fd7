"""Kinds of several arguments whose cones are exponential: relative entropy and log-sum-exp."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.families.models.terms.base import Batch, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Cones

_RATIO = 1e10
"""Slopes are taken where u / v is within this factor of 1. Each such tangent lies below."""


@dataclass(frozen=True)
class RelativeEntropy(Convex):
    """u log(u / v) of each pair (u, -v). It falls with v, and is least at u = v / e.

    A u that is not affine needs monotone functions. The whole is the sum of v / e and of its two
    envelopes, which are the least values for any larger u and for any smaller u.
    """

    envelope: int = 0
    """0 for the whole, 1 for the rising envelope, and -1 for the falling one, of (-u, -v)."""
    homogeneous: ClassVar[bool] = True

    def value(self, batch: Batch, a: Vector) -> Vector:
        u, v = self._pairs(a)
        return special.rel_entr(u, np.maximum(v, 1e-300))  # Rounding may leave u > 0 at v = 0.

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        u, v = self._pairs(a)
        ratio = np.clip(np.where(u + v > 0, u / v, 1 / np.e), 1 / _RATIO, _RATIO)
        return batch.by_argument(np.c_[self._sign * (np.log(ratio) + 1), ratio].ravel())

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        count = batch.results.size
        top, first, second = cones.rows("exponential", 3 * count).reshape(count, 3).T
        cones.add(top, q.above, -1.0)
        cones.add(first, q.arguments_above[::2], self._sign)
        cones.add(second, q.arguments_above[1::2], -1.0)
        if self.envelope:
            shift, size = cones.fresh(count), np.nan_to_num(np.add(*self._pairs(a)))
            cones.add(first, shift, self._sign * np.where(size > 0, size, 1.0))
            cones.add(cones.rows("nonnegative", count), shift, 1.0)

    @property
    def _sign(self) -> int:
        return self.envelope or 1

    def _pairs(self, a: Vector) -> tuple[Vector, Vector]:
        """The u and v at which the value is taken."""
        u, v = np.maximum(self._sign * a[::2], 0.0), np.maximum(-a[1::2], 0.0)
        if self.envelope:
            u = (np.maximum if self.envelope > 0 else np.minimum)(u, v / np.e)
        return u, v


@dataclass(frozen=True)
class LogSumExp(Convex):
    """The logarithm of the sum of the exponentials of each group."""

    def value(self, batch: Batch, a: Vector) -> Vector:
        return np.logaddexp.reduceat(a, batch.starts)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(np.exp(a - self.value(batch, a)[batch.group]))

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        exponent, one, top = cones.rows("exponential", 3 * a.size).reshape(-1, 3).T
        shares, sums = cones.fresh(a.size), cones.rows("nonnegative", batch.results.size)
        cones.add(exponent, q.arguments_above, 1.0)
        cones.add(exponent, q.above[batch.group], -1.0)
        cones.constant(np.r_[one, sums], 1.0)
        cones.add(top, shares, 1.0)
        cones.add(sums[batch.group], shares, -1.0)
