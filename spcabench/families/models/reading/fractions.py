"""Merge a sum of y' P^-1 y over many constant y, as in a Gaussian likelihood, into one atom.

Each summand would need a semidefinite cone of its own, which makes a solver many times slower.
"""

from typing import Any

import numpy as np


def merged(summands: list[Any]) -> list[Any] | None:
    """Scalar summands with the same sum and fewer fractions, or ``None`` if none can be merged."""
    import cvxpy as cp

    rest, alike = [], dict[int, list[tuple[float, Any]]]()
    for summand in summands:
        if (found := _fraction(summand)) is None:
            rest.append(summand)
        else:
            alike.setdefault(id(found[1].args[1]), []).append(found)
    if len(rest) + len(alike) == len(summands):
        return None
    for group in alike.values():
        matrix = group[0][1].args[1]
        samples = [w**0.5 * np.reshape(a.args[0].value, (matrix.shape[0], -1)) for w, a in group]
        root = np.transpose(np.linalg.qr(np.hstack(samples).T, mode="r"))
        rest.append(cp.matrix_frac(root, matrix))
    return rest


def _fraction(summand: Any) -> tuple[float, Any] | None:
    """The weight and the atom, if this is a positive multiple of a fraction of real samples."""
    name, parts = type(summand).__name__, summand.args
    if name == "MatrixFrac":
        return (1.0, summand) if _is_data(parts[0]) else None
    if name not in ("multiply", "DivExpression"):
        return None
    inner, factor = parts[::-1] if name == "multiply" and parts[0].is_constant() else parts
    if not (_is_data(factor) and factor.size == 1 and (found := _fraction(inner))):
        return None
    if not (weight := float(np.ravel(factor.value)[0])) > 0:
        return None
    return found[0] * (weight if name == "multiply" else 1 / weight), found[1]


def _is_data(expression: Any) -> bool:
    if not (expression.is_constant() and expression.is_real()):
        return False
    value = expression.value
    return isinstance(value, np.ndarray | float) and bool(np.isfinite(value).all())
