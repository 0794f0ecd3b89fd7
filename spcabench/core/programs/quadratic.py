"""A quadratic objective as a second-order cone, for backends that take only linear ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Sparse
from spcabench.core.errors import InputError
from spcabench.core.programs.conic import ConicProgram, ConicSettings, ConicSolution

Solve = Callable[[ConicProgram, ConicSettings], ConicSolution]


def solve_with_cone(solve: Solve, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
    """Minimise ``cost @ x + t`` with t >= x'Px / 2. The answer is in the program's own shape."""
    root, size = square_root(program.quadratic), program.cost.size
    place = program.zero + program.nonnegative + sum(program.second_order)
    # |root x|^2 <= 2 t is the cone (t + 1/2, t - 1/2, root x).
    cone = -sparse.bmat([[None, np.ones((2, 1))], [root, sparse.csr_matrix((root.shape[0], 1))]])
    rows = sparse.hstack([program.matrix, sparse.csr_matrix((program.offset.size, 1))], "csr")
    linear = replace(
        program,
        cost=np.append(program.cost, 1.0),
        matrix=sparse.vstack([rows[:place], cone, rows[place:]], "csc"),
        offset=np.insert(program.offset, place, np.r_[0.5, -0.5, np.zeros(root.shape[0])]),
        second_order=(*program.second_order, cone.shape[0]),
        quadratic=None,
    )
    answer = solve(linear, replace(settings, warm_start=None))
    added = np.s_[place : place + cone.shape[0]]
    return replace(
        answer,
        x=None if answer.x is None else np.asarray(answer.x)[:size],
        dual=None if answer.dual is None else np.delete(answer.dual, added),
    )


def square_root(matrix: Sparse) -> Sparse:
    """A matrix R with R'R = P, found block by block so that it is about as sparse as P."""
    from scipy.sparse.csgraph import connected_components

    matrix = sparse.csr_matrix(matrix)
    labels = connected_components(matrix, directed=False)[1]
    alone = np.bincount(labels)[labels] == 1
    identity = sparse.identity(labels.size, format="csr")
    values, vectors = [matrix.diagonal()[alone]], [identity[alone]]
    for label in np.unique(labels[~alone]):
        block = np.flatnonzero(labels == label)
        spectrum, axes = np.linalg.eigh(matrix[block][:, block].toarray())
        values.append(spectrum)
        vectors.append(sparse.csr_matrix(axes.T) @ identity[block])
    spectrum = np.concatenate(values)
    if spectrum.min() < -1e-9 * np.abs(spectrum).max():
        raise InputError("a cone program's quadratic must be positive semidefinite")
    kept = spectrum > 0
    return sparse.diags(np.sqrt(spectrum[kept])) @ sparse.vstack(vectors, "csr")[kept]
