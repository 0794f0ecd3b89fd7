"""Judge a point by the user's own cvxpy objects, and not by what they were read into."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spcabench.core.status import FEASIBILITY
from spcabench.core.variables import holding
from spcabench.families.models.reading import trees
from spcabench.families.models.reading.statement import by_cone, cone_points
from spcabench.families.models.terms.atoms import QUANTUM, quantum_entropy

_HIDDEN = ("perspective", "SuppFuncAtom", *QUANTUM)
_LARGE = 1e6
"""Sums of terms larger than this cannot be held to an absolute tolerance in double precision."""


class Violation(NamedTuple):
    """The largest violation, in the user's units and against the size of its constraint."""

    absolute: float = 0.0
    relative: float = 0.0
    place: str = ""
    """Where the user wrote the constraint of the largest relative violation."""


def worst_violation(
    constraints: Sequence[tuple[str, Any]],
    places: Mapping[str, float],
    variables: Mapping[int, np.ndarray],
) -> Violation:
    """The violation at the variables' present values.

    Each constraint counts against the size of its terms, or that in ``places`` if it is larger.
    ``variables`` has the size of each variable in those terms, by its ``id()``.
    """
    worst = Violation()
    for place, constraint in constraints:
        with np.errstate(all="ignore"):
            excess = _excess(constraint, [value_of(side) for side in constraint.args])
            if (excess <= 0).all():
                continue
            excess, least = np.where(np.isnan(excess), np.inf, excess), places.get(place, 0.0)
            absolute, relative = excess.max(), excess.max() / least
            if absolute > FEASIBILITY or relative > FEASIBILITY:
                terms = np.nan_to_num(_terms(constraint, variables), posinf=0.0)
                absolute = (excess / np.maximum(terms / _LARGE, 1.0)).max()
                relative = np.nanmax(excess / np.maximum(terms, least))
        if relative > worst.relative:
            worst = worst._replace(relative=float(relative), place=place)
        worst = worst._replace(absolute=max(worst.absolute, float(absolute)))
    return worst


def value_of(expression: Any) -> np.ndarray:
    """The value by cvxpy's own atoms, in the shape that it declares."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        values: dict[int, Any] = {}
        for node in trees.post_order([expression], _is_given):
            arguments = [
                values.get(id(p)) if id(p) in values else _given(p) for p in trees.parts(node)
            ]
            values[id(node)] = _computed(node, arguments)
        return _dense(values[id(expression)] if values else _given(expression))


def _is_given(node: Any) -> bool:
    """Whether it is a constraint, a variable or a constant."""
    return not (hasattr(node, "is_constant") and node.args) or node.is_constant()


def _given(node: Any) -> Any:
    return node.value if hasattr(node, "is_constant") else None


def _computed(expression: Any, arguments: list[Any]) -> Any:
    """An argument that is a hair below its domain counts as zero.

    A root or an entropy is then finite, and a reciprocal is infinite and not hugely negative.
    """
    if not hasattr(expression, "is_atom_convex"):  # Its constraints are judged as domains.
        return arguments[0] if trees.is_partial(expression) else 0.0
    if type(expression).__name__ in _HIDDEN:
        return _hidden(expression, arguments)
    if type(expression).__name__ == "MatrixFrac" and _is_singular(arguments[1]):
        return np.reshape(_singular_fraction(*arguments), expression.shape)
    if sparse.issparse(value := expression.numeric(arguments)):
        return value
    past_pole = (np.real(value) < 0).any() and expression.is_nonneg()
    if (past_pole or not np.isfinite(value).all()) and expression._domain():
        inside = [np.where((a < 0) & (a >= -FEASIBILITY), 0.0, a) for a in arguments]
        value = expression.numeric(inside)
    return np.reshape(value, expression.shape) if np.size(value) == expression.size else value


def _hidden(atom: Any, arguments: list[Any]) -> Any:
    """The atoms whose own ``numeric`` is missing, or fails on the edge of their domains."""
    import cvxpy as cp

    if (name := type(atom).__name__) == "SuppFuncAtom":
        return atom._parent(cp.Constant(arguments[0]))._value_impl()
    if name in QUANTUM:
        return quantum_entropy(arguments)
    scale = max(np.asarray(arguments[0]).item(), 1e-12)
    with holding(atom.args[1:]):
        for variable, value in zip(atom.args[1:], arguments[1:], strict=True):
            variable.save_value(value / scale)
        return scale * value_of(atom.f)


def _is_singular(matrix: Any) -> bool:
    """Whether the matrix is on the edge of the semidefinite cone, or outside it."""
    if not np.isfinite(matrix := _dense(matrix)).all():
        return False
    values = np.linalg.eigvalsh((matrix + matrix.conj().T) / 2)
    return bool(values[0] <= 1e-14 * values[-1])


def _singular_fraction(samples: Any, matrix: Any) -> float:
    """trace(X' P^-1 X) where rounding would decide the sign of P's inverse: each part is >= 0."""
    matrix = _dense(matrix)
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    parts = np.abs(vectors.conj().T @ _dense(samples).reshape(len(matrix), -1)) ** 2
    floor = max(np.finfo(float).eps * np.abs(values).max(), np.finfo(float).tiny)
    return float((parts.sum(axis=1) / np.maximum(np.abs(values), floor)).sum())


def _dense(value: Any) -> np.ndarray:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)


def _excess(constraint: Any, sides: list[np.ndarray]) -> np.ndarray:
    from cvxpy import constraints as kinds

    if isinstance(constraint, kinds.Equality | kinds.Inequality):
        left, right = sides
        return (
            np.abs(left - right) if isinstance(constraint, kinds.Equality) else (left - right).real
        )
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


def _terms(constraint: Any, variables: Mapping[int, np.ndarray]) -> Any:
    """For each entry of a plain constraint, the size of its terms. A cone gives none."""
    if type(constraint).__name__ not in ("Equality", "Inequality", "Zero", "NonPos", "NonNeg"):
        return 0.0
    return sum(_size(side, dict(variables)) for side in constraint.args)


def _size(expression: Any, sizes: dict[int, Any]) -> np.ndarray:
    """The sum of the sizes of the terms that an expression adds or subtracts."""
    from cvxpy.atoms.affine.affine_atom import AffAtom

    def is_term(node: Any) -> bool:
        return not isinstance(node, AffAtom) or node.is_constant()

    def size(node: Any) -> Any:
        if id(node) not in sizes:
            sizes[id(node)] = abs(node.value if _is_given(node) else value_of(node))
        return sizes[id(node)]

    for node in trees.post_order([expression], is_term):
        parts = [size(part) for part in node.args]
        if type(node).__name__ == "DivExpression":
            parts[1] = value_of(node.args[1])
        found = np.abs(_dense(node.numeric(parts)))
        sizes[id(node)] = found.reshape(node.shape) if found.size == node.size else found
    return _dense(size(expression))
