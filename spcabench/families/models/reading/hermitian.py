"""Atoms of complex matrices, by way of the real [[Re, -Im], [Im, Re]], which doubles a spectrum."""

from typing import Any

_SHARES = {"sigma_max": 1.0} | dict.fromkeys(
    (
        *("normNuc", "log_det", "tr_inv", "MatrixFrac", "lambda_sum_largest"),
        *("von_neumann_entr", "quantum_rel_entr"),
    ),
    0.5,
)
"""Each atom's value, as a share of its value for the real matrices."""


def as_real(atom: Any) -> Any | None:
    """An equal expression in real atoms, or ``None`` if this one needs none or has none."""
    import cvxpy as cp

    name = type(atom).__name__
    if name not in _SHARES or not any(argument.is_complex() for argument in atom.args):
        return None
    matrices = []
    for argument in atom.args:
        matrix = argument if argument.ndim == 2 else cp.reshape(argument, (-1, 1), order="F")
        real, imaginary = cp.real(matrix), cp.imag(matrix)
        whole = cp.bmat([[real, -imaginary], [imaginary, real]])
        matrices.append(cp.symmetric_wrap(whole) if argument.is_hermitian() else whole)
    if name == "lambda_sum_largest":
        return _SHARES[name] * cp.lambda_sum_largest(matrices[0], 2 * atom.k)
    return _SHARES[name] * atom.copy(matrices)
