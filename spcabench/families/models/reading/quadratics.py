"""Write x' M x as |A x|^2 - |B x|^2, with A and B about as sparse as M."""

from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Sparse, Vector

DENSE = 500
"""Up to this order, a matrix that has no Cholesky factor is split by its eigenvalues."""
_SHIFTS = 1e-14, 1e-10
"""What is added to a unit diagonal so that a semidefinite matrix has a factor."""


def roots(matrix: Any) -> dict[int, Any]:
    """A and B under their signs, for a real matrix. One that is zero may be left out."""
    order, matrix = matrix.shape[0], (matrix + matrix.T) / 2
    filled = matrix.count_nonzero() if sparse.issparse(matrix) else np.count_nonzero(matrix)
    if filled < order * (order / 10 - 2):
        matrix = sparse.csr_matrix(matrix)
        if found := _sparse_definite(matrix):
            return found
        if order > DENSE:
            units = _balance(matrix)
            balanced = _by_pairs(sparse.diags(1 / units) @ matrix @ sparse.diags(1 / units))
            return {sign: root @ sparse.diags(units) for sign, root in balanced.items()}
    return _dense(matrix.toarray() if sparse.issparse(matrix) else matrix)


def _dense(matrix: Matrix) -> dict[int, Matrix]:
    sign = 1 if np.trace(matrix) > 0 else -1
    try:
        return {sign: np.linalg.cholesky(sign * matrix).T}
    except np.linalg.LinAlgError:
        units = _balance(matrix)
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    whole = (vectors * np.sqrt(np.abs(values))).T * units
    return {sign: whole[sign * values > 1e-14 * np.abs(values).max()] for sign in (1, -1)}


def _sparse_definite(matrix: Sparse) -> dict[int, Sparse] | None:
    """The root of a semidefinite matrix: by pairs if its diagonal dominates, or else by LDL."""
    from scipy.sparse.linalg import splu

    sign = 1 if matrix.diagonal().sum() > 0 else -1
    matrix = sign * matrix
    if (diagonal := matrix.diagonal()).min() < 0:
        return None
    if not (pairs := _by_pairs(matrix))[-1].shape[0]:
        return {sign: pairs[1]}
    if matrix[diagonal == 0].count_nonzero():
        return None
    used = np.flatnonzero(diagonal)
    units = np.sqrt(diagonal[used])
    scaled = sparse.diags(1 / units) @ matrix[used][:, used] @ sparse.diags(1 / units)
    for shift in _SHIFTS:
        shifted = (scaled + shift * sparse.identity(used.size)).tocsc()
        try:
            factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # A pivot is exactly zero.
            continue
        pivots = factors.U.diagonal()
        if (pivots > 0).all() and (factors.perm_r == factors.perm_c).all():
            back = sparse.csr_matrix((units, (factors.perm_c, used)), (used.size, diagonal.size))
            return {sign: sparse.diags(pivots**-0.5) @ factors.U @ back}
    return None


def _by_pairs(matrix: Sparse) -> dict[int, Sparse]:
    """A square |m| (x_i +- x_j)^2 for each pair, and x_i^2 times the margin of Gershgorin."""
    pairs, diagonal = sparse.triu(matrix, 1, "coo"), matrix.diagonal()
    weights = np.sqrt(np.abs(pairs.data))
    places = np.tile(np.arange(weights.size), 2), np.r_[pairs.row, pairs.col]
    entries = np.r_[weights, np.copysign(weights, pairs.data)]
    squares = sparse.csr_matrix((entries, places), (weights.size, diagonal.size))
    margin = diagonal - np.bincount(places[1], entries**2, diagonal.size)
    singles = sparse.diags(np.sqrt(np.abs(margin)), format="csr")
    above, below = (singles[sign * margin > 1e-14 * np.abs(diagonal)] for sign in (1, -1))
    return {1: sparse.vstack([squares, above], "csr"), -1: below}


def _balance(matrix: Any) -> Vector:
    """Units in which each row has length 1, so that the split does not depend on the user's.

    Unlike the roots of the diagonal, these also serve where that is zero or tiny.
    """
    squares = matrix.power(2) if sparse.issparse(matrix) else matrix**2
    weights = np.ones(matrix.shape[0])
    for _ in range(40):
        lengths = np.sqrt(weights * (squares @ weights))
        weights /= np.where(lengths > 0, lengths, 1.0)
    return weights**-0.5
