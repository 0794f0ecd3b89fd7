"""The norm over the perturbations, and how its extra unknowns leave the Newton system.

A perturbation counts with the larger of its two bounds, which has a kink exactly where symmetry
puts the iterate. So each gets a *cap*, an unknown that lies above both. The main load's bound
plus the norm of a check's caps is then smooth. Caps meet only within their check, so they are
eliminated check by check, and the Newton system keeps the size of the volumes.
"""

import numpy as np

from spcabench.core.arrays import Matrix
from spcabench.families.truss.structured.program import VolumeProgram
from spcabench.families.truss.structured.terms import mixtures

_EASED = 1e-11
"""Added to each limit. Where upper bounds leave no interior, it keeps the multipliers finite."""


class NoCaps:
    """The case of certain loads, where each constraint is one bound less its limit.

    Arrays are indexed by check first. A *pull* is a multiplier for each constraint of a check.
    """

    def __init__(self, program: VolumeProgram) -> None:
        self.shape, self.mixtures = program.signs.shape, mixtures(program)
        self.offsets = program.signs * program.values[:, None]
        self.first = np.abs(program.values[:, 1:])
        """The least caps at t = 1."""
        self.offsets[:, :, 0] -= program.limits + _EASED
        self.slopes = self.mixtures
        """Of each constraint in the terms of its check, when the caps follow the volumes."""

    def constraints(self, terms: Matrix, caps: Matrix) -> Matrix:
        """The constraint that belongs to each bound. The other methods work at these caps."""
        return times(self.mixtures, terms).reshape(self.shape) + self.offsets

    def eliminate(self, ratio: Matrix, dual: Matrix) -> Matrix:
        """Each check's share of the Newton matrix, in its terms.

        ``ratio`` is each constraint's multiplier ``dual`` over its slack.
        """
        return (self.slopes.mT * ratio[:, None]) @ self.slopes

    def follow(self, terms: Matrix, pull: Matrix) -> tuple[Matrix | float, Matrix]:
        """The Newton step of the caps and of the constraints, given that of the terms."""
        return 0.0, times(self.slopes, terms)

    def bend(self, terms: Matrix, step: Matrix | float) -> Matrix:
        """What each constraint gains over its tangent, given the terms' gain and the caps' step."""
        return times(self.mixtures, terms)

    def imbalance(self, pull: Matrix) -> tuple[Matrix, float]:
        """The Lagrangian's slope in the terms, and the caps' share of its Newton decrement."""
        return transposed(self.mixtures, pull), 0.0


class Caps(NoCaps):
    """The case of uncertain loads."""

    def __init__(self, program: VolumeProgram) -> None:
        super().__init__(program)
        checks, _, columns = self.shape
        self.identity = np.eye(columns - 1)
        self._by_side = np.zeros((*self.shape, columns - 1))
        self._by_side[:, :, 1:] = -self.identity
        self.in_caps = self._by_side.reshape(checks, 2 * columns, -1)
        """The slope of each constraint in the caps of its check."""

    def constraints(self, terms: Matrix, caps: Matrix) -> Matrix:
        self.caps, (self.norm, total) = caps, self._norms(caps)
        self.direction = caps / self.norm
        self._by_side[:, :, 0] = self.direction[:, None]
        values = super().constraints(terms, caps)
        values += np.concatenate([total, -caps], axis=1)[:, None]
        return values

    def eliminate(self, ratio: Matrix, dual: Matrix) -> Matrix:
        columns = self.shape[2]
        both = ratio[:, :columns] + ratio[:, columns:]
        turning = (dual[:, 0] + dual[:, columns])[:, None] / self.norm
        self.inverse = self._inverse(both[:, :1], both[:, 1:], turning)
        self.response = -self.inverse @ self.in_caps.mT
        self.following = (self.response * ratio[:, None]) @ self.mixtures
        self.slopes = self.mixtures + self.in_caps @ self.following
        # As a sum of squares, the result stays positive where the ratios grow without bound.
        turned = self.following - self.direction[:, :, None] * self._along(self.following)
        return super().eliminate(ratio, dual) + (turned.mT * turning[:, None]) @ turned

    def follow(self, terms: Matrix, pull: Matrix) -> tuple[Matrix | float, Matrix]:
        own = times(self.response, pull)
        changes = times(self.slopes, terms) + times(self.in_caps, own)
        return own + times(self.following, terms), changes

    def bend(self, terms: Matrix, step: Matrix | float) -> Matrix:
        moved, bends = self.caps + step, super().bend(terms, step)
        gain = self._norms(moved)[1][:, 0] - np.vecdot(moved, self.direction)
        bends[:, :: self.shape[2]] += gain[:, None]
        return bends

    def imbalance(self, pull: Matrix) -> tuple[Matrix, float]:
        own = transposed(self.in_caps, pull)
        in_terms = transposed(self.mixtures, pull) + transposed(self.following, own)
        return in_terms, float(np.vdot(own, times(self.inverse, own)))

    def _norms(self, caps: Matrix) -> tuple[Matrix, Matrix]:
        """The norm that each cap belongs to, and the sum of a check's norms."""
        norm = np.sqrt(np.vecdot(caps, caps))[:, None] + 1e-300
        return norm, norm

    def _along(self, moves: Matrix) -> Matrix:
        """For each cap, the part of each column of moves that lies along its norm's direction."""
        return self.direction[:, None] @ moves

    def _inverse(self, main: Matrix, own: Matrix, turning: Matrix) -> Matrix:
        """Of diag(own + turning) + (main - turning) w w', for the direction w of the caps.

        Sherman and Morrison's denominator is written as a sum of positive terms.
        """
        diagonal = 1.0 / (own + turning)
        scaled = diagonal * self.direction
        share = (main - turning) / np.vecdot(scaled * self.direction, own + main)[:, None]
        return diagonal[:, None] * self.identity - (share * scaled)[:, :, None] * scaled[:, None]


class SetCaps(Caps):
    """The case of independent sets, each of which has its own norm and its own direction."""

    def __init__(self, program: VolumeProgram) -> None:
        super().__init__(program)
        assert program.sets is not None
        self.together = 1.0 * (program.sets[:, :, None] == program.sets[:, None])
        """By check and two caps: whether they are in one set."""
        self._shares = 1.0 / self.together.sum(axis=2)

    def _norms(self, caps: Matrix) -> tuple[Matrix, Matrix]:
        norms = np.sqrt(times(self.together, caps * caps)) + 1e-300
        return norms, np.vecdot(norms, self._shares)[:, None]

    def _along(self, moves: Matrix) -> Matrix:
        return (self.together * self.direction[:, None]) @ moves

    def _inverse(self, main: Matrix, own: Matrix, turning: Matrix) -> Matrix:
        """The sets are inverted each for itself, and then joined by the main load's term."""
        diagonal = 1.0 / (own + turning)
        scaled = diagonal * self.direction
        held = times(self.together, scaled * self.direction * own)
        inverse = self.together * (turning * scaled / held)[:, :, None] * scaled[:, None]
        inverse += diagonal[:, None] * self.identity
        pulled = scaled / held  # That inverse times the direction.
        share = main / (1.0 + main * np.vecdot(pulled, self.direction)[:, None])
        return inverse - (share * pulled)[:, :, None] * pulled[:, None]


def times(matrices: Matrix, vectors: Matrix) -> Matrix:
    """Each check's matrix times its vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


def transposed(matrices: Matrix, vectors: Matrix) -> Matrix:
    """Each check's vector times its matrix."""
    return (vectors[:, None] @ matrices)[:, 0]
