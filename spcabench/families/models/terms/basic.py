"""The kinds that most problems are made of. Their cones are written here, without cvxpy."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.families.models.terms.base import TIE, Batch, Bent, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Cones

_SLANTED = 4
"""How many slanted directions lead away from the tip of a norm, before the axes are tried."""


@dataclass(frozen=True)
class Largest(Convex):
    """The largest of each group."""

    absolute: bool = False
    """Whether each group is a value and its negative."""
    polyhedral: ClassVar[bool] = True
    homogeneous: ClassVar[bool] = True

    def value(self, batch: Batch, a: Vector) -> Vector:
        return np.maximum.reduceat(a, batch.starts)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        tied = self._tied(batch, a)
        counts = np.add.reduceat(tied, batch.starts)
        # Pick 0 is the largest itself, so that the tangent touches.
        order = np.lexsort((-a, batch.group))
        values = np.zeros(a.size)
        values[order[batch.starts + picks % np.maximum(counts, 1)]] = 1.0
        return batch.by_argument(values)

    def branches(self, batch: Batch, a: Vector) -> Indices:
        return np.maximum(np.add.reduceat(self._tied(batch, a), batch.starts), 1)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        rows = cones.rows("nonnegative", a.size)
        cones.add(rows, q.above[batch.group], 1.0)
        cones.add(rows, q.arguments_above, -1.0)

    def _tied(self, batch: Batch, a: Vector) -> Indices:
        top = self.value(batch, a)[batch.group]
        return (a >= top - TIE * np.maximum(np.abs(top), 1.0)).astype(int)


@dataclass(frozen=True)
class Norm(Convex):
    """The Euclidean norm of each group."""

    homogeneous: ClassVar[bool] = True

    def value(self, batch: Batch, a: Vector) -> Vector:
        return np.sqrt(np.add.reduceat(a * a, batch.starts))

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        length = self.value(batch, a)
        if (tip := (length == 0) | ((length <= TIE) & (picks > 0))).any():
            pick, entry = picks[batch.group], np.arange(a.size)
            slanted = np.sin((entry + 1.0) ** 2 * (1 + pick // 2))
            on_axis = entry - batch.starts[batch.group] == (pick - _SLANTED) // 2
            away = np.where(pick < _SLANTED, slanted, on_axis) * (-1.0) ** pick
            a = np.where(tip[batch.group], away if batch.depth == 1 else np.abs(away), a)
            length = self.value(batch, a)
        return batch.by_argument(a / length[batch.group])

    def branches(self, batch: Batch, a: Vector) -> Indices:
        return np.where(self.value(batch, a) <= TIE, _SLANTED + 2 * batch.counts, 1)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        (heads,), tails = second_order(cones, batch.counts[which], 1)
        cones.add(heads, q.above[which], 1.0)
        cones.add(tails, q.arguments_above[which[batch.group]], 1.0)


@dataclass(frozen=True)
class Squares(Convex):
    """The sum of the squares of each group."""

    degree: ClassVar[float] = 2.0

    def value(self, batch: Batch, a: Vector) -> Vector:
        return np.add.reduceat(a * a, batch.starts)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(2 * a)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        size = np.fmax(self.value(batch, a), q.changes)
        tails = above_squares(cones, q.above[which], batch.counts[which], size[which])
        cones.add(tails, q.arguments_above[which[batch.group]], 1.0)


@dataclass(frozen=True)
class Eigenvalue(Convex):
    """The largest eigenvalue of each group, a symmetric matrix of the given order."""

    order: int
    cone: bool = False
    """Whether only its sign matters, so that each row and column can have a unit of its own."""
    homogeneous: ClassVar[bool] = True

    def value(self, batch: Batch, a: Vector) -> Vector:
        if not np.isfinite(a).all():
            return np.full(batch.results.size, np.nan)
        return np.linalg.eigvalsh(a.reshape(-1, self.order, self.order))[:, -1]

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        vectors = np.linalg.eigh(np.nan_to_num(a).reshape(-1, self.order, self.order))[1]
        tied = self._tied(a)
        mixture = np.cos(np.outer(picks, np.arange(1.0, self.order + 1) ** 2)) * tied
        mixture[picks == 0] = np.eye(self.order)[-1]
        top = np.einsum("kij,kj->ki", vectors, mixture)
        top /= np.linalg.norm(top, axis=1, keepdims=True)
        return batch.by_argument((top[:, :, None] * top[:, None, :]).ravel())

    def branches(self, batch: Batch, a: Vector) -> Indices:
        return 1 + 8 * (self._tied(a).sum(axis=1) - 1)

    def kinked(self, batch: Batch, a: Vector) -> Mask:
        return self._tied(a, 1e3 * TIE).sum(axis=1) > 1

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        column, row = np.triu_indices(self.order)
        count, diagonal = int(which.sum()), row == column
        rows = cones.rows("semidefinite", count * row.size, [self.order] * count)
        rows = rows.reshape(count, row.size)
        entries = q.arguments_above.reshape(-1, self.order, self.order)[which][:, row, column]
        cones.add(rows, entries, np.where(diagonal, -1.0, -math.sqrt(2)))
        cones.add(rows[:, diagonal], q.above[which][:, None], 1.0)

    def _tied(self, a: Vector, within: float = TIE) -> np.ndarray:
        values = np.linalg.eigvalsh(np.nan_to_num(a).reshape(-1, self.order, self.order))
        size = np.maximum(np.abs(values).max(axis=1, keepdims=True), 1.0)
        return values >= values[:, -1:] - within * size


@dataclass(frozen=True)
class Product(Bent):
    """The product u v of each pair.

    For any r > 0, the remainder du dv is (r du + dv / r)^2 / 4 - (r du - dv / r)^2 / 4. Leaving
    out one square gives each bound, and r^2 is the ratio of the changes to expect of v and u.
    """

    paper: bool = False
    """Add both squares, with r^2 = |v / u|, which is the paper's majorant (13)."""

    def value(self, batch: Batch, a: Vector) -> Vector:
        return a[::2] * a[1::2]

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(a.reshape(-1, 2)[:, ::-1].ravel())

    def bends(self, a: Vector, reach: Vector, side: int) -> list[Vector]:
        sizes = (np.abs(a) if self.paper else reach).reshape(-1, 2)
        ratio = sizes[:, 1] / (sizes[:, 0] + 1e-300)
        limit = 1e6 if self.paper else 1e30
        root = np.sqrt(np.where((ratio > 1 / limit) & (ratio < limit), ratio, 1.0))
        signs = (1, -1) if self.paper else (side,)
        return [np.c_[root, sign / root].ravel() / 2 for sign in signs]


def second_order(cones: Cones, counts: Indices, heads: int) -> tuple[list[Indices], Indices]:
    """A cone for each count: the first ``heads`` rows of each, and all the other rows."""
    sizes = counts + heads
    rows = cones.rows("second_order", int(sizes.sum()), sizes)
    leading = [sizes.cumsum() - sizes + k for k in range(heads)]
    is_tail = np.ones(rows.size, dtype=bool)
    is_tail[np.concatenate(leading)] = False
    return [rows[first] for first in leading], rows[is_tail]


def above_squares(cones: Cones, tops: Indices, counts: Indices, size: Vector) -> Indices:
    """Rows for the caller to fill, whose squares sum to at most ``tops`` in each group.

    The cone is best conditioned where the sum is about ``size``.
    """
    (first, second), tails = second_order(cones, counts, 2)
    root = np.sqrt(size)
    for rows, sign in ((first, 1), (second, -1)):
        cones.add(rows, tops, 0.5 / root)
        cones.constant(rows, sign * 0.5 * root)
    return tails
