"""What any vector proves about a cone program when it is read as a dual solution.

If y lies in the dual cone, then y'(offset - matrix z) >= 0 for every feasible z, and so

    cost'z  >=  -offset'y + (cost + matrix'y)'z.

An exact dual solution has no last term. Here it is kept, and charged against the range of z.
"""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.programs.conic import ConicProgram
from spcabench.families.truss.design.relaxation.program import sound

EPSILON = float(np.finfo(float).eps)
DATA_ROUNDINGS = 200
"""More than the roundings that lie between a truss's file and any entry of its programs."""


@dataclass(frozen=True)
class Minorant:
    """For every feasible z, the cost is at least ``constant + slopes @ z - doubt @ |z|``."""

    constant: float
    slopes: Vector
    doubt: Vector
    """What rounding may have changed in the slopes. It also covers that in using them."""

    def least(self, low: Vector, high: Vector) -> float:
        """A lower bound on the cost of the feasible points with ``low <= z <= high``."""
        with np.errstate(all="ignore"):
            value = self.constant + np.minimum(self.slopes * low, self.slopes * high).sum()
            value -= self.doubt @ np.maximum(-low, high)
        return float(value) if np.isfinite(value) else -np.inf


def minorant(program: ConicProgram, dual: Vector | None) -> Minorant | None:
    """Weak duality with allowance for rounding; ``None`` if ``dual`` is of no use at all."""
    if (dual := sound(dual, program.offset)) is None:
        return None
    _move_into_cones(program, dual)
    rounding = (sum(program.matrix.shape) + DATA_ROUNDINGS) * 2 * EPSILON
    constant = -program.offset @ dual - rounding * (np.abs(program.offset) @ np.abs(dual))
    slopes = program.cost + program.matrix.T @ dual
    sizes = np.abs(program.cost) + abs(program.matrix).T @ np.abs(dual)
    terms = np.diff(program.matrix.indptr) + DATA_ROUNDINGS
    return Minorant(float(constant), slopes, terms * EPSILON * sizes + rounding * np.abs(slopes))


def _move_into_cones(program: ConicProgram, dual: Vector) -> None:
    """Raise the entries that keep ``dual`` outside the cones, which are their own duals."""
    assert program.cones <= {"zero", "nonnegative", "second_order"}
    end = program.zero + program.nonnegative
    dual[program.zero : end] = np.maximum(dual[program.zero : end], 0.0)
    if program.second_order:
        sizes = np.array(program.second_order)
        heads = end + np.cumsum(sizes) - sizes
        squares = dual**2
        squares[heads] = 1e-300  # More than any square that underflows.
        norms = np.sqrt(np.add.reduceat(squares, heads)) * (1 + (sizes + 4) * EPSILON)
        dual[heads] = np.maximum(dual[heads], norms)
