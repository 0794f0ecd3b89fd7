"""Judge a point by the user's own cvxpy objects, and not by what they were read into."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.status import FEASIBILITY
from spcabench.general.reading.statement import by_cone, cone_points

_LARGE = 1e6
"""Sums of terms larger than this cannot be held to an absolute tolerance in double precision."""


def worst_violation(constraints: Sequence[tuple[str, Any]]) -> tuple[float, str]:
    """The largest violation at the variables' present values, and its place."""
    worst, where = 0.0, ""
    for place, constraint in constraints:
        sides = [value_of(side) for side in constraint.args]
        with np.errstate(all="ignore"):
            excess = _excess(constraint, sides)
        violation = float(np.where(np.isnan(excess), np.inf, excess).max(initial=0.0))
        if violation > worst:
            worst, where = violation, place
    return worst, where


def value_of(expression: Any) -> np.ndarray:
    """The value by cvxpy's own atoms, in the shape that it declares."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        value = _computed(expression)
    return np.asarray(value.toarray() if sparse.issparse(value) else value)


def _computed(expression: Any) -> Any:
    """A root or an entropy counts an argument that is a hair below zero as zero."""
    if not expression.args or expression.is_constant():
        return expression.value
    arguments = [_computed(argument) for argument in expression.args]
    if sparse.issparse(value := expression.numeric(arguments)):
        return value
    if not np.isfinite(value).all() and expression._domain():
        inside = [np.where((a < 0) & (a >= -FEASIBILITY), 0.0, a) for a in arguments]
        value = expression.numeric(inside)
    return np.reshape(value, expression.shape) if np.size(value) == expression.size else value


def _excess(constraint: Any, sides: list[np.ndarray]) -> np.ndarray:
    from cvxpy import constraints as kinds

    if isinstance(constraint, kinds.Equality | kinds.Inequality):
        left, right = sides
        excess = np.abs(left - right) if isinstance(constraint, kinds.Equality) else left - right
        if not (excess.real > FEASIBILITY).any():
            return excess.real
        return excess.real / np.maximum(_size(constraint.expr) / _LARGE, 1.0)
    if isinstance(constraint, kinds.Zero):
        return np.abs(sides[0])
    if isinstance(constraint, kinds.NonPos | kinds.NonNeg):
        return sides[0] if isinstance(constraint, kinds.NonPos) else -sides[0]
    if isinstance(constraint, kinds.SOC):
        return np.linalg.norm(by_cone(sides[1], constraint), axis=1) - sides[0]
    if isinstance(constraint, kinds.PSD):
        return -np.linalg.eigvalsh((sides[0] + np.swapaxes(sides[0], -1, -2).conj()) / 2)
    margin, points = cone_points(constraint, sides)
    return margin.of(points)


def _size(expression: Any) -> np.ndarray:
    """The sum of the sizes of the terms that an expression adds or subtracts."""
    if type(expression).__name__ in ("AddExpression", "NegExpression"):
        return np.asarray(sum(map(_size, expression.args)))
    return np.abs(value_of(expression))
