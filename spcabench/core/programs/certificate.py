"""Test a backend's proof that a cone program has no feasible point.

By Farkas's lemma, multipliers y in the dual cones with ``matrix.T @ y = 0`` and ``offset @ y < 0``
are such a proof. A solver meets the equation only roughly, so its proof holds only so far.
"""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.programs.conic import ConicProgram, ConicSolution

_CANCELLED = 1e-5
"""Multipliers that do not cancel this well show only that the feasible points are far away."""


def empty_radius(program: ConicProgram, solution: ConicSolution) -> float:
    """Every feasible point has an entry at least this large. It is 0 if nothing is proved."""
    if solution.dual is None or np.shape(solution.dual) != program.offset.shape:
        return 0.0
    if not np.isfinite(solution.dual).all():
        return 0.0
    with np.errstate(all="ignore"):
        dual = _into_dual_cones(program, np.array(solution.dual, dtype=float))
        terms = (abs(program.matrix).T @ np.abs(dual)).sum()
        missed = np.abs(program.matrix.T @ dual).sum() + 1e-15 * terms
        shown = -program.offset @ dual - 1e-15 * np.abs(program.offset) @ np.abs(dual)
        return float(shown / missed) if shown > 0 and missed <= _CANCELLED * terms else 0.0


def _into_dual_cones(program: ConicProgram, dual: Vector) -> Vector:
    """Change the multipliers in place, if they are outside their cones."""
    counts = [program.zero, program.nonnegative, *program.second_order]
    counts += [3 * program.exponential, 3 * len(program.power)]
    counts += [order * (order + 1) // 2 for order in program.semidefinite]
    parts = iter(np.split(dual, np.cumsum(counts)[:-1])[1:])
    np.maximum(signed := next(parts), 0.0, out=signed)
    for _, cone in zip(program.second_order, parts, strict=False):
        cone[0] = max(cone[0], float(np.linalg.norm(cone[1:])))
    u, v, w = next(parts).reshape(-1, 3).T
    u[:] = np.minimum(u, 0.0)
    w[:] = np.maximum(w, 0.0)
    v[:] = np.maximum(v, np.where(u < 0, u * (1 + np.log(w / -u)), 0.0))
    (u, v, w), share = next(parts).reshape(-1, 3).T, np.array(program.power)
    u[:], v[:] = np.maximum(u, 0.0), np.maximum(v, 0.0)
    most = (u / share) ** share * (v / (1 - share)) ** (1 - share)
    w[:] = np.clip(w, -most, most)
    for order, triangle in zip(program.semidefinite, parts, strict=True):
        column, row = np.triu_indices(order)
        matrix = np.zeros((order, order))
        matrix[row, column] = triangle / np.where(row == column, 1.0, np.sqrt(2))
        triangle[row == column] -= min(np.linalg.eigvalsh(matrix)[0], 0.0)
    return dual
