"""Sums of squared influences, without the matrix of influences.

For columns c_j, the sum over i of w_i (c_i' K^-1 c_j)^2 is c_j' K^-1 G K^-1 c_j, with
G = sum w_i c_i c_i'. That needs K^-1 G K^-1 only within the band of K. Cut into blocks as wide as
the band, K is block tridiagonal, and a recurrence gives those blocks of its inverse. Their
derivative along G is minus the matrix that is wanted.
"""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Sparse, Vector
from spcabench.families.truss.design.sparse.frontal import pairs

_NARROWEST = 24


class Blocks:
    """The diagonal blocks of ``sum w_i c_i c_i'``, and those below them."""

    def __init__(self, columns: Sparse, band: int) -> None:
        self.size, self.width = columns.shape[0], max(band, _NARROWEST)
        self.count = -(-self.size // self.width)
        row, column, owner, product = pairs(columns)
        (down, row), (across, column) = np.divmod(row, self.width), np.divmod(column, self.width)
        place = (((down - across) * self.count + across) * self.width + row) * self.width + column
        kept, shape = down >= across, (2 * self.count * self.width**2, columns.shape[1])
        self._map = sparse.csc_array((product[kept], (place[kept], owner[kept])), shape)

    def assemble(self, weights: Vector) -> Matrix:
        """The two kinds of blocks, for given weights."""
        return (self._map @ weights).reshape(2, self.count, self.width, self.width)

    def read(self, diagonal: Matrix, below: Matrix) -> Vector:
        """c_j' M c_j for each column, from the blocks of a symmetric M."""
        return np.concatenate([diagonal, 2 * below]).ravel() @ self._map


class SelectedInverse:
    """K^-1 within the band. S is a block's Schur complement, and F the multiplier below it."""

    def __init__(self, blocks: Blocks, volumes: Vector) -> None:
        self.blocks = blocks
        diagonal, below = blocks.assemble(volumes)
        padding = np.arange(blocks.size - (blocks.count - 1) * blocks.width, blocks.width)
        diagonal[-1, padding, padding] = 1.0
        self.inverse, self.lean = np.empty((2, *diagonal.shape))
        schur, unit = diagonal[0], np.eye(blocks.width)
        for k in range(blocks.count):
            solved = np.linalg.solve(schur, np.c_[unit, below[k].T]).T
            self.inverse[k], self.lean[k] = solved[: blocks.width], solved[blocks.width :]
            if k + 1 < blocks.count:
                schur = diagonal[k + 1] - self.lean[k] @ below[k].T
        self.diagonal, self.below = self.inverse.copy(), np.zeros_like(below)
        for k in reversed(range(blocks.count - 1)):
            self.below[k] = -self.diagonal[k + 1] @ self.lean[k]
            self.diagonal[k] -= self.lean[k].T @ self.below[k]

    def compliances(self) -> Vector:
        """c_j' K^-1 c_j for each column."""
        return np.abs(self.blocks.read(self.diagonal, self.below))

    def squares(self, weights: Vector) -> Vector:
        """The sum over i of w_i (c_i' K^-1 c_j)^2, for each column j and weights >= 0."""
        schur, below = self.blocks.assemble(weights)  # Each name now stands for its derivative.
        lean = np.zeros_like(below)
        for k in range(self.blocks.count - 1):
            lean[k] = below[k] - self.lean[k] @ schur[k]
            schur[k + 1] -= lean[k] @ self.lean[k].T + self.lean[k] @ below[k].T
        lean = lean @ self.inverse
        diagonal = -self.inverse @ schur @ self.inverse - lean.transpose(0, 2, 1) @ self.below
        below[:-1] = -self.diagonal[1:] @ lean[:-1]
        for k in reversed(range(self.blocks.count - 1)):
            below[k] -= diagonal[k + 1] @ self.lean[k]
            diagonal[k] -= self.lean[k].T @ below[k]
        return np.abs(self.blocks.read(diagonal, below))
