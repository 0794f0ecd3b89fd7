"""cvxpy's linear atoms applied to forms.

Each is derived from what the atom does to numbers, so forms agree with the atom's own value.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Sparse, Vector
from spcabench.families.models.terms.form import Form

_REARRANGING = frozenset(
    {
        *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
        *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri"),
    }
)


def apply(atom: Any, forms: list[Form]) -> Form:
    """The result of a linear atom, given the form of each of its arguments."""
    name = type(atom).__name__
    if name in _REARRANGING:
        starts = np.cumsum([0] + [form.size for form in forms])
        labels = [
            start + 1.0 + numbering(a.shape) for a, start in zip(atom.args, starts, strict=False)
        ]
        return Form.stack(forms).take(Form.of(atom.numeric(labels)).constant.astype(int) - 1)
    if name == "AddExpression":
        pairs = zip(forms, atom.args, strict=True)
        return Form.total([form.broadcast(a.shape, atom.shape) for form, a in pairs])
    if name == "Sum":
        return forms[0].sums(groups(atom))
    if name == "Trace":
        diagonals = np.diagonal(numbering(atom.args[0].shape), axis1=-2, axis2=-1)
        return forms[0].sums(diagonals.reshape(atom.size, -1))
    if name == "NegExpression":
        return -forms[0]
    if name in ("real", "imag"):
        return getattr(forms[0], name)
    if name == "conj":
        return forms[0].real - forms[0].imag.times(1j) if forms[0].is_complex else forms[0]
    return forms[0] if name.endswith("_wrap") else _general(atom, forms)


def numbering(shape: tuple[int, ...]) -> Indices:
    """The position of each entry of an array, flattened by rows."""
    return np.arange(int(np.prod(shape))).reshape(shape)


def groups(atom: Any) -> Indices:
    """For each result of an atom that reduces along axes, the entries that it is made from."""
    entries, axis = numbering(atom.args[0].shape), getattr(atom, "axis", None)
    if axis is not None and entries.ndim:
        axes = np.atleast_1d(axis).tolist()
        entries = np.moveaxis(entries, axes, range(-len(axes), 0))
    return entries.reshape(atom.size, -1)


def factors(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[Indices, Indices]:
    """For each entry of a matrix product, the entries of either factor that meet in it."""
    first, second = numbering(left), numbering(right)
    first = first[None] if first.ndim == 1 else first
    second = second[:, None] if second.ndim == 1 else second
    pair = np.broadcast_arrays(first[..., :, None, :], np.swapaxes(second, -1, -2)[..., None, :, :])
    return pair[0].reshape(-1, left[-1]), pair[1].reshape(-1, left[-1])


def times_matrix(form: Form, shape: tuple[int, ...], matrix: Any, on_left: bool) -> Form:
    """The matrix product of a form of the given shape with a constant."""
    if len(shape) > 2 or np.ndim(matrix) > 2:
        pair = factors(matrix.shape, shape) if on_left else factors(shape, matrix.shape)[::-1]
        scaled = form.take(pair[1]).times(np.ravel(matrix)[pair[0].ravel()])
        return scaled.sums(numbering(pair[0].shape))
    if np.ndim(matrix) == 1:
        matrix = matrix.reshape((1, -1) if on_left else (-1, 1))
    if len(shape) == 1:
        return form.mapped(matrix if on_left else matrix.T)
    if on_left:
        return form.mapped(sparse.kron(matrix, sparse.identity(shape[1]), format="csr"))
    return form.mapped(sparse.kron(sparse.identity(shape[0]), matrix.T, format="csr"))


def steps(atom: Any, sums: Form) -> Form:
    """What a cumsum adds up to give these sums."""
    entries = numbering(atom.shape)
    axis = atom.axis or 0
    before = np.roll(entries, 1, axis)
    np.moveaxis(before, axis, 0)[0] = -1
    return sums - sums.take(before)


def _general(atom: Any, forms: list[Form]) -> Form:
    """Any linear atom, from its result for zeros and its matrix for each argument."""
    values = [a.value if a.is_constant() else np.zeros(a.shape) for a in atom.args]
    origin = Form.of(atom.numeric(values))
    moving = [k for k, argument in enumerate(atom.args) if not argument.is_constant()]
    return Form.total(
        [origin, *(forms[k].mapped(_matrix(atom, values, k, origin.constant)) for k in moving)]
    )


def _matrix(atom: Any, values: list[Any], k: int, origin: np.ndarray) -> Sparse:
    """cvxpy's gradient if a random probe bears it out, and else the results for unit entries."""
    shape, size = values[k].shape, values[k].size

    def change(entries: Vector) -> np.ndarray:
        moved = [*values[:k], entries.reshape(shape), *values[k + 1 :]]
        return Form.of(atom.numeric(moved)).constant - origin

    with (
        contextlib.suppress(NotImplementedError, TypeError, ValueError),
        warnings.catch_warnings(action="ignore"),
    ):
        rows, columns = (np.argsort(numbering(s).ravel(order="F")) for s in (atom.shape, shape))
        matrix = sparse.csr_matrix(atom._grad(values)[k].T)[rows][:, columns]
        probe = np.random.default_rng(0).uniform(1, 2, size)
        if (abs(matrix @ probe - change(probe)) <= 1e-10 * (abs(matrix) @ probe)).all():
            return matrix
    return sparse.vstack([sparse.csr_matrix(change(np.eye(1, size, i))) for i in range(size)]).T
