"""Fit typical sizes to a problem's own data.

The terms of a sum tend to be about as large as each other, and a variable about as large as its
start and its bounds. ``Evidence`` collects such relations and fits them in logarithms. A change of
unit shifts the logarithms of the data and of the fitted sizes alike.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Sparse, Vector
from spcabench.core.entries import by_rows, rows_of

_DENSE = 150
_ROUNDS = 12


class Weight(NamedTuple):
    """How much it counts against a size that an observed value is larger, or smaller."""

    larger: float
    smaller: float


TERM = Weight(1.0, 0.3)
"""A sum cannot be far smaller than one of its terms, but a term may be negligible."""
_CONSTANT = Weight(1.0, 0.1)
_LIMIT = Weight(0.01, 0.1)
"""The constant of an inequality that holds at zero. It may be a huge number that never binds."""
_LIMIT_OF_ONE = Weight(0.01, 0.6)
"""A single term has nothing to cancel with, so a small limit tells its size."""
LIKELY = Weight(0.3, 0.3)
OBJECTIVE = 0.3
"""The terms of an objective need not balance as those of a constraint do."""
_HINT = Weight(0.003, 0.003)
"""A start may be arbitrary, and a bound may be a guard that is tiny or huge."""


class Evidence:
    """Relations between the sizes of some quantities, of which the variables are the first."""

    def __init__(self, count: int) -> None:
        self.count, self._height = count, 0
        self._entries: list[tuple[Indices, Indices, Vector]] = []
        self._relations: list[Vector] = []
        self._terms = [np.zeros((2, 0), dtype=int)]
        """The relations between a constraint or an argument and its terms, over those sums."""

    def quantities(self, count: int) -> Indices:
        """Further quantities."""
        self.count += count
        return np.arange(self.count - count, self.count)

    def product(
        self,
        size: Indices,
        factor: ArrayLike,
        weight: tuple[ArrayLike, ArrayLike],
        *powers: tuple[Indices, Vector | float],
    ) -> Indices:
        """Each ``size`` is about ``factor`` times some other quantities, each to a power."""
        rows, relations = self._height + np.arange(size.size), np.empty((3, size.size))
        relations[0], relations[1], relations[2] = np.log(np.abs(factor)), *weight
        for quantities, power in ((size, -1.0), *powers):
            self._entries.append((rows, quantities, np.zeros(size.size) + power))
        self._relations.append(relations)
        self._height += size.size
        return rows

    def hints(self, *points: Vector) -> None:
        """The variables are about as large as these. Zero, infinity and nan say nothing."""
        for point in points:
            known = np.flatnonzero(np.isfinite(point) & (point != 0))
            self.product(known, point[known], _HINT)

    def sums(
        self, matrix: Sparse, constants: Vector, limits: Mask | bool = False, trust: Any = 1.0
    ) -> Indices:
        """A quantity for each row of ``matrix @ quantities + constants``.

        ``limits`` are the rows that must merely not be positive. ``trust`` weighs each row.
        """
        sums, trust = self.quantities(constants.size), np.zeros(constants.size) + trust
        rows, columns, data = _significant(matrix, trust)
        counts = np.bincount(rows, minlength=sums.size)
        weights = np.outer(TERM, trust[rows])
        terms = self.product(
            sums[rows], data * np.sqrt(counts[rows]), tuple(weights), (columns, 1.0)
        )
        self._terms.append(np.array([terms, sums[rows]])[:, trust[rows] == 1])
        kept = np.flatnonzero((constants != 0) & np.isfinite(constants) & (counts > 0))
        limit = np.where(counts[kept, None] == 1, _LIMIT_OF_ONE, _LIMIT)
        weights = np.where((limits & (constants < 0))[kept, None], limit, _CONSTANT).T
        self.product(sums[kept], constants[kept], tuple(weights * counts[kept]))
        return sums

    def fit(self) -> Vector:
        """The size of each quantity. Without evidence it is 1.

        Least squares are reweighted, so that a relation far from the others loses its say.
        """
        rows, columns, data = map(np.concatenate, zip(*self._entries, strict=True))
        (observed, larger, smaller), (terms, sums) = map(np.hstack, (self._relations, self._terms))
        shape = self._height, self.count
        if self.count <= _DENSE:
            matrix = np.bincount(rows * shape[1] + columns, data, np.prod(shape)).reshape(shape)
        else:
            matrix = by_rows(rows, columns, data, shape)
        logs, residuals = np.zeros(self.count), observed
        weights = middle = np.sqrt(larger * smaller)
        for done in range(_ROUNDS):
            logs += (step := _least_squares(matrix, weights, residuals, exact=not done))
            residuals = observed + matrix @ logs
            if np.abs(step).max() < 0.5 if done else np.abs(residuals).max(initial=0.0) < 1.5:
                break
            weights = middle * (larger / middle) ** np.tanh(residuals)
            weights /= (1 + residuals**2) ** 0.75
            # A term far below the largest of its sum is negligible there, and tells nothing.
            largest = np.full(self.count, -np.inf)
            np.maximum.at(largest, sums, residuals[terms])
            below = largest[sums] - residuals[terms]
            weights[terms] /= 1 + (below / 2) ** 4
        return np.exp(np.clip(logs, -150.0, 150.0))


def _significant(matrix: Sparse, trust: Vector) -> tuple[Indices, Indices, Vector]:
    """The sizes of the entries, without those that are too small for any unit to explain."""
    rows = rows_of(matrix)
    columns, data = matrix.indices, np.where(np.isfinite(matrix.data), np.abs(matrix.data), 0.0)
    kept = (data > 0) & (trust[rows] > 0)
    if data.size and data.min() < 1e-20 * data.max():
        across, down = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
        np.maximum.at(across, rows, data)
        np.maximum.at(down, columns, data)
        kept &= data > 1e-20 * np.minimum(across[rows], down[columns])
    return rows[kept], columns[kept], data[kept]


def _least_squares(matrix: Any, weights: Vector, residuals: Vector, exact: bool) -> Vector:
    """The step that minimises the weighted squares of ``residuals + matrix @ step``.

    The residuals after one exact step no longer depend on units, so later steps may be rough.
    """
    wanted = -(matrix.T @ (weights * residuals))
    if not sparse.issparse(matrix):
        normal = (matrix.T * weights) @ matrix
        return np.linalg.solve(normal + np.diag(1e-11 * (normal.diagonal() + 1e-3)), wanted)
    from scipy.sparse.linalg import LinearOperator, cg, splu

    shape, back = (wanted.size,) * 2, matrix.T
    diagonal = (
        np.bincount(matrix.indices, weights[rows_of(matrix)] * matrix.data**2, wanted.size) + 1e-9
    )
    normal = LinearOperator(shape, lambda v: back @ (weights * (matrix @ v)), dtype=float)
    rtol, steps = (1e-9, 60) if exact else (3e-2, 10)
    step, unfinished = cg(normal, wanted, rtol=rtol, maxiter=steps, M=sparse.diags(1 / diagonal))
    if unfinished and exact:  # A chain or a grid, which factorises cheaply.
        ridged = (
            back @ sparse.diags(weights) @ matrix + sparse.diags(1e-13 * diagonal + 1e-14)
        ).tocsc()
        options = {"SymmetricMode": True}
        return splu(ridged, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).solve(wanted)
    return step
