"""What the bounds and the constraints that were read so far prove of a divisor's sign."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Sparse, Vector
from spcabench.families.models.terms.form import Form

_LONGER = 8
"""A constraint with so many more coefficients than an entry is not tried on it."""


def never_negative(form: Form, limits: list[Form], lower: Vector, upper: Vector) -> bool:
    """Whether each entry is at least zero within the bounds, where ``limits`` are at most zero.

    An entry may use one row of them, to cancel the column that can lower it most.
    """
    known = Form.stack(limits)
    width = max(lower.size, 1 + int(np.r_[form.columns, known.columns].max(initial=0)))
    endless = np.full(width - lower.size, np.inf)
    box = np.r_[lower, -endless], np.r_[upper, endless]
    matrix, rows = form.matrix(width), known.matrix(width)
    proven = _holds(matrix, form.constant, box)
    if proven.all() or not limits:
        return bool(proven.all())
    doubtful = np.flatnonzero(~proven & (matrix.getnnz(axis=1) > 0))
    order = np.lexsort((_least(matrix, box), matrix.tocoo().row))
    worst = order[matrix.indptr[doubtful]]
    meeting = rows.T.tocsr()[matrix.indices[worst]].tocoo()
    entry, row = doubtful[meeting.row], meeting.col
    factor = -matrix.data[worst][meeting.row] / meeting.data
    tried = (factor > 0) & (rows.getnnz(axis=1)[row] <= matrix.getnnz(axis=1)[entry] + _LONGER)
    entry, row, factor = entry[tried], row[tried], factor[tried]
    own = _with_constants(matrix, form.constant, entry)
    combined = own + sparse.diags(factor) @ _with_constants(rows, known.constant, row)
    combined = sparse.csr_matrix(combined.multiply(abs(combined) > 1e-12 * abs(own)))
    proven[entry[_holds(combined[:, :-1], combined[:, -1].toarray().ravel(), box)]] = True
    return bool(proven.all())


def _with_constants(matrix: Sparse, constant: Vector, rows: Indices) -> Sparse:
    return sparse.hstack([matrix[rows], sparse.csr_matrix(constant[rows, None])], "csr")


def _least(matrix: Sparse, box: tuple[Vector, Vector]) -> Vector:
    """The least that each coefficient can contribute."""
    return matrix.data * np.where(matrix.data > 0, box[0][matrix.indices], box[1][matrix.indices])


def _holds(matrix: Sparse, constant: Vector, box: tuple[Vector, Vector]) -> Mask:
    matrix.eliminate_zeros()
    return constant + np.bincount(matrix.tocoo().row, _least(matrix, box), constant.size) >= 0
