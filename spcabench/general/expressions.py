"""Values and Jacobians of cvxpy expressions and of plain functions.

Arrays are flattened column by column, as cvxpy does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Vector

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


def jacobian_at(expression: Any, x: Matrix) -> Matrix:
    """A row for each entry: cvxpy's gradients where it has them, and else differences."""
    if not expression.variables():
        return np.zeros((expression.size, x.size))
    variable = expression.variables()[0]
    variable.save_value(x)
    try:
        gradient = expression.grad[variable]
    except (NotImplementedError, TypeError, ValueError):
        gradient = None
    if gradient is None:
        return differences(lambda point: value_at(expression, point), x)
    return flat(gradient).reshape(expression.size, x.size)


def differences(function: Callable[[Matrix], Any], x: Matrix) -> Matrix:
    """The Jacobian by central differences."""
    point, columns = flat(x), []
    steps = _STEP * np.maximum(np.abs(point), np.abs(point).mean() or 1.0)
    for move, step in zip(np.diag(steps), steps, strict=True):
        ahead, behind = (np.reshape(point + s * move, x.shape, order="F") for s in (1, -1))
        columns.append((flat(function(ahead)) - flat(function(behind))) / (2 * step))
    return np.array(columns).T


def column(expression: Any) -> Any:
    """A cvxpy expression, or a number, as a vector expression."""
    import cvxpy as cp

    return cp.vec(expression, order="F")
