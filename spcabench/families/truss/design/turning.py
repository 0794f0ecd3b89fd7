"""What the turning of the worst perturbations adds to the Hessian of the constraints.

For one response and one set, let s hold the responses to the set's columns, and d be the gradient
of the norm N of s. The norm's Hessian in s is (I - d d') / N, and s changes with the volumes by the
response's influence times the columns' strains.
"""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.mechanics.sides import SIGNS

_BUCKETS = 3
"""Each costs a product as large as the Hessian, and more of them save few steps."""
_SMALL = 8
"""The most columns of a set whose part may be estimated."""
_FEW = 2 * _SMALL
"""Up to this many small sets, an estimate would save little."""


@dataclass(frozen=True)
class Turning:
    """One set's part. Arrays have a row for each response, or for each bar."""

    weights: Vector
    """What each response's norm counts, over that norm."""
    directions: Matrix
    strains: Matrix
    unit: bool
    """Whether the directions are unit vectors."""

    def exact(self, influence: Matrix) -> Matrix:
        """At one or two products of matrices as large as the Hessian."""
        rows = np.sqrt(self.weights)[:, None] * influence
        if self.directions.shape[1] == 2 and self.unit:  # One direction is left to turn in.
            rows *= (self.directions[:, ::-1] * SIGNS) @ self.strains.T
            return rows.T @ rows
        curvature = (rows.T @ rows) * (self.strains @ self.strains.T)
        rows *= self.directions @ self.strains.T
        return curvature - rows.T @ rows

    def root_column(self, column: int) -> Matrix:
        """For each response, one column of the square root of weight (I - d d')."""
        d = self.directions
        share = 1 / (1 + np.sqrt(np.maximum(1 - np.vecdot(d, d), 0.0)))
        root = -(share * d[:, column])[:, None] * d
        root[:, column] += 1.0
        return root * np.sqrt(self.weights)[:, None]


def estimated(sets: list[Turning], influence: Matrix) -> Matrix | float:
    """The sum over the sets; of many small ones, an unbiased estimate at a fixed cost.

    Each column of a root gives a term v v'. The columns are dealt into a few buckets and added
    there with random signs, so that the products of different ones cancel on average. Those of one
    set never share a bucket, so a set that outweighs the others, as near a kink, stays exact.
    """
    small = [one for one in sets if one.strains.shape[1] <= _SMALL]
    if len(small) <= _FEW:
        small = []
    chosen, rng = set(map(id, small)), np.random.default_rng(0)
    total = sum((one.exact(influence) for one in sets if id(one) not in chosen), 0.0)
    columns = [(one, column) for one in small for column in range(one.strains.shape[1])]
    buckets = max((max(one.strains.shape[1], _BUCKETS) for one in small), default=0)
    for bucket in range(buckets):
        dealt = columns[bucket::buckets]
        signs = rng.choice(SIGNS, (len(dealt), len(influence), 1))
        roots = [sign * one.root_column(k) for sign, (one, k) in zip(signs, dealt, strict=True)]
        rows = np.hstack(roots) @ np.hstack([one.strains for one, _ in dealt]).T
        rows *= influence
        total = total + rows.T @ rows
    return total
