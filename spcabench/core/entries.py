"""Between sparse matrices and their entries. On small ones SciPy's own routes are slow."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Sparse, Vector


def by_rows(rows: Indices, columns: Indices, data: Vector, shape: tuple[int, int]) -> Sparse:
    """The matrix of some entries, stored by rows. Repeated entries are added up."""
    order, starts = np.argsort(rows, kind="stable"), np.zeros(shape[0] + 1, dtype=np.int32)
    np.cumsum(np.bincount(rows, minlength=shape[0]), out=starts[1:])
    matrix = sparse.csr_matrix((data[order], columns[order].astype(np.int32), starts), shape)
    matrix.sum_duplicates()
    return matrix


def rows_of(matrix: Sparse) -> Indices:
    """The row of each stored entry of a matrix that is stored by rows."""
    return np.repeat(np.arange(matrix.shape[0]), matrix.indptr[1:] - matrix.indptr[:-1])
