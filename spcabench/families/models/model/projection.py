"""Gauss-Newton steps onto constraints that a point misses by a little."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Mask, Sparse, Vector
from spcabench.core.moves import SLACK
from spcabench.families.models.model.values import Values

EXACT = 1e-15
"""A relative violation that no step in double precision can remove."""
_DENSE = 100
_LEAP = 1e3
"""A step of so many times a variable's size comes from a vanishing gradient, and is no repair."""


def project(
    values: Values,
    box: tuple[Vector, Vector],
    among: Mask | None = None,
    margin: float = 0.0,
    steps: int = 12,
) -> Values:
    """The point of least violation met on the way to where the constraints are ``-margin``.

    Only those in ``among`` count, by default all.
    """
    functions, (lower, upper) = values.functions, box
    among = np.ones(functions.kinds.opposite.size, dtype=bool) if among is None else among
    equal = among & (functions.kinds.opposite >= 0)
    active, best, least, idle = np.zeros(among.size, dtype=bool), values, np.inf, 0
    left = np.inf
    for _ in range(steps + 1):
        excess = values.outputs[1:] + margin
        worst = excess[among].max(initial=0.0)
        best, least, idle = (values, worst, 0) if worst < least else (best, least, idle + 1)
        if worst <= margin / 2 or not worst < np.inf or idle > steps // 4:
            break
        left, before = values.relative[among].max(), left
        if not margin and (left <= EXACT or before / 10 < left <= SLACK):
            break
        active |= among & (excess > -worst / 100)
        rows = np.flatnonzero(
            np.where(equal, np.arange(among.size) < functions.kinds.opposite, active)
        )
        wanted = -np.where(equal, excess, np.maximum(excess, 0.0))[rows]
        x, jacobian = values.x, values.jacobian[1 + rows]
        if not np.isfinite(jacobian.data).all():
            break
        # A variable on a bound stays there, unless that leaves a constraint with nothing to move.
        free = (x > lower) & (x < upper)
        if (stuck := (wanted != 0) & (abs(jacobian) @ free == 0)).any():
            free |= wanted[stuck] @ jacobian[stuck] * np.where(x <= lower, 1, -1) > 0
        sizes = values.scale * free
        step = sizes * _shortest(jacobian @ sparse.diags(sizes), wanted)
        if not margin and (np.abs(step) > _LEAP * sizes).any():
            break
        values = Values(functions, np.clip(x + step, lower, upper))
    return best


def _shortest(matrix: Sparse, wanted: Vector) -> Vector:
    """The shortest step that comes nearest to ``matrix @ step = wanted``."""
    from scipy.sparse.linalg import splu

    lengths = np.sqrt(np.ravel(matrix.power(2).sum(axis=1)))
    lengths[lengths == 0] = 1.0
    if min(matrix.shape) <= _DENSE:
        return np.linalg.lstsq(matrix.toarray() / lengths[:, None], wanted / lengths, 1e-9)[0]
    matrix, wanted = sparse.diags(1 / lengths) @ matrix, wanted / lengths
    normal = matrix @ matrix.T + 1e-12 * sparse.identity(wanted.size)
    return matrix.T @ splu(normal.tocsc()).solve(wanted)
