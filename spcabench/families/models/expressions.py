"""Small helpers for cvxpy expressions and for plain functions.

Arrays are flattened column by column, as cvxpy does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import InputError

_STEP = 1e-7


def flat(value: Any) -> Vector:
    """A number or an array as a vector."""
    dense = value.toarray() if sparse.issparse(value) else value
    return np.asarray(dense, dtype=float).ravel(order="F")


def value_at(expression: Any, x: Matrix) -> Vector:
    """The expression's value when its one variable is ``x``."""
    for variable in expression.variables():
        variable.save_value(x)  # Unlike assignment, this accepts points outside the bounds.
    with np.errstate(all="ignore"):
        return flat(expression.value)


def differences(function: Callable[[Matrix], Any], x: Matrix) -> Matrix:
    """The Jacobian by central differences."""
    point, columns = flat(x), []
    steps = _STEP * np.maximum(np.abs(point), np.abs(point).mean() or 1.0)
    for k, step in enumerate(steps):
        move = step * np.eye(1, point.size, k)[0]
        ahead, behind = (np.reshape(point + s * move, x.shape, order="F") for s in (1, -1))
        columns.append((flat(function(ahead)) - flat(function(behind))) / (2 * step))
    return np.array(columns).T


def column(expression: Any) -> Any:
    """A cvxpy expression, or a number, as a vector expression."""
    import cvxpy as cp

    return cp.vec(expression, order="F")


def ensure_only(variable: Any, item: Any, place: str) -> None:
    """Refuse an expression or a constraint that holds any other variable."""
    for other in item.variables():
        if other.id != variable.id:
            raise InputError(
                f"{place} uses a second variable, {other.name()}; pass the whole cvxpy.Problem to "
                "solve, or put all unknowns in one cvxpy Variable and slice it"
            )


def reserve_ids(count: int) -> int:
    """Keep cvxpy from reissuing the numbers of objects that came from another process.

    It will issue none below ``count``. The result is the next one that it would issue.
    """
    from cvxpy.lin_ops.lin_utils import ID_COUNTER

    ID_COUNTER.count = max(ID_COUNTER.count, count)
    return ID_COUNTER.count
