"""Where each coefficient of a cone program goes. This is worked out once, and then reused."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Sparse, Vector


class Layout:
    """The pattern of the product of some rows with the matrix that expands their quantities.

    Quantities beyond that matrix's rows are auxiliary, and each gets a column of its own.
    """

    def __init__(self, rows: Indices, quantities: Indices, expansion: Sparse) -> None:
        self.rows, self.quantities = rows, quantities
        known, width = expansion.shape
        own = np.minimum(quantities, known - 1)
        counts = np.where(quantities < known, np.diff(expansion.indptr)[own], 1)
        self._source = source = np.repeat(np.arange(rows.size), counts)
        entry = np.arange(source.size) + (expansion.indptr[own] - counts.cumsum() + counts)[source]
        entry = np.minimum(entry, expansion.nnz - 1)
        auxiliary = quantities[source] >= known
        columns = np.where(auxiliary, quantities[source] - known + width, expansion.indices[entry])
        self._factors = np.where(auxiliary, 1.0, expansion.data[entry])
        height = int(rows.max(initial=0)) + 1
        cells, self._cell = np.unique(columns * height + rows[source], return_inverse=True)
        self._columns, self._rows = np.divmod(cells, height)

    def fits(self, rows: Indices, quantities: Indices) -> bool:
        """Whether other coefficients have the same pattern."""
        return np.array_equal(rows, self.rows) and np.array_equal(quantities, self.quantities)

    def entries(self, values: Vector) -> tuple[Indices, Indices, Vector]:
        """The product's nonzeros, column by column, as rows, columns and values."""
        data = np.bincount(self._cell, values[self._source] * self._factors, self._rows.size)
        kept = np.flatnonzero(data)
        return self._rows[kept], self._columns[kept], data[kept]


def by_columns(rows: Indices, counts: Indices, data: Vector, height: int) -> Sparse:
    """The matrix of entries that are sorted by column, with so many in each."""
    starts = np.concatenate([[0], counts.cumsum()]).astype(np.int32)
    return sparse.csc_matrix((data, rows.astype(np.int32), starts), (height, counts.size))
