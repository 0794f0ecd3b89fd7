"""Assemble a cone program block by block, with no loop over rows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spcabench.core.arrays import Indices, Vector
from spcabench.core.programs.conic import ConicProgram


class Assembly:
    """Collects affine rows ``constant + coefficients @ x``.

    Ask for all equalities first, then all inequalities, then the cones.
    """

    def __init__(self) -> None:
        self._columns = 0
        self._rows = 0
        self._zero = 0
        self._nonnegative = 0
        self._cones: list[int] = []
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._constants: list[tuple[Indices, ArrayLike]] = []

    def variables(self, *shape: int) -> Indices:
        """New variables, as an array of column numbers."""
        first, self._columns = self._columns, self._columns + int(np.prod(shape))
        return np.arange(first, self._columns).reshape(shape)

    def equalities(self, *shape: int) -> Indices:
        """New rows that must be zero."""
        assert self._rows == self._zero, "equalities come first"
        rows = self._new_rows(shape)
        self._zero = self._rows
        return rows

    def inequalities(self, *shape: int) -> Indices:
        """New rows that must be nonnegative."""
        assert not self._cones, "inequalities come before cones"
        rows = self._new_rows(shape)
        self._nonnegative += rows.size
        return rows

    def cones(self, *shape: int) -> Indices:
        """New second-order cones; the last axis runs through one cone."""
        rows = self._new_rows(shape)
        self._cones += [shape[-1]] * (rows.size // shape[-1])
        return rows

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add coefficients. The three arguments are broadcast together."""
        self._terms.append(tuple(np.broadcast_arrays(rows, columns, values)))

    def constant(self, rows: Indices, values: ArrayLike) -> None:
        """Add constant terms."""
        self._constants.append((rows, values))

    def program(self, columns: Indices, cost: Vector) -> ConicProgram:
        """The program that minimises ``cost @ x[columns]``."""
        rows, cols, values = (
            np.concatenate([term[k] for term in self._terms], axis=None, dtype=dtype)
            for k, dtype in enumerate((np.int32, np.int32, np.float64))
        )
        matrix = sparse.csc_matrix((-values, (rows, cols)), shape=(self._rows, self._columns))
        matrix.eliminate_zeros()
        offset, full_cost = np.zeros(self._rows), np.zeros(self._columns)
        for where, constant in self._constants:
            offset[where] += np.asarray(constant)
        full_cost[columns] = cost
        return ConicProgram(
            full_cost, matrix, offset, self._zero, self._nonnegative, tuple(self._cones)
        )

    def _new_rows(self, shape: tuple[int, ...]) -> Indices:
        first, self._rows = self._rows, self._rows + int(np.prod(shape))
        return np.arange(first, self._rows).reshape(shape)
