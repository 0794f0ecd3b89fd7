"""Where each cone's rows lie in a program, for solvers that want them in another order."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Sparse, Vector
from spcabench.core.programs.conic import ConicProgram


def cone_rows(program: ConicProgram) -> dict[str, Indices]:
    """The rows of each kind of cone, in the program's order."""
    counts = {
        "zero": program.zero,
        "nonnegative": program.nonnegative,
        "second_order": sum(program.second_order),
        "exponential": 3 * program.exponential,
        "power": 3 * len(program.power),
        "semidefinite": sum(order * (order + 1) // 2 for order in program.semidefinite),
    }
    ends = np.cumsum(list(counts.values()))
    return {
        kind: np.arange(end - counts[kind], end) for kind, end in zip(counts, ends, strict=True)
    }


def triangles(program: ConicProgram) -> list[tuple[Indices, Indices, Indices]]:
    """For each semidefinite matrix: its rows, and the entry (i, j), i >= j, that each one holds."""
    rows, found = cone_rows(program)["semidefinite"], []
    for order in program.semidefinite:
        j, i = np.triu_indices(order)
        found.append((rows[: i.size], i, j))
        rows = rows[i.size :]
    return found


def reordered(program: ConicProgram, order: Indices) -> tuple[Sparse, Vector]:
    """The matrix, stored by columns, and the offset, with their rows in the given order."""
    matrix = sparse.csc_matrix(program.matrix)
    if (np.diff(order) > 0).all():
        return matrix, program.offset
    return matrix[order].sorted_indices(), program.offset[order]


def restored(values: Vector, order: Indices) -> Vector:
    """A solver's values for the reordered rows, back in the program's order."""
    result = np.empty(order.size)
    result[order] = values
    return result
