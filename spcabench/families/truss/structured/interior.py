"""A primal-dual interior-point method on a ``VolumeProgram``, from t = 1.

Every constraint g <= 0, the bounds on the volumes included, has a slack s with g + s = 0 at the
solution, and a multiplier. The constraints are curved, so g + s need not vanish on the way.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.linear.dense import longest_step
from spcabench.families.truss.structured.caps import Caps, NoCaps, SetCaps, transposed
from spcabench.families.truss.structured.program import VolumeProgram
from spcabench.families.truss.structured.terms import ComplianceTerms, SeparableTerms

_FIRST_SLACK = 0.05
"""The least slack at the start, in units of a limit or of a volume."""
_FIRST_GAP = 0.3
_PINNED = 1e100
_SHRINK = 0.9
"""No volume loses more than this share of itself in a step, since the gaps grow like 1 / t."""
_OVERSHOOT = 1.0
"""No step raises the worst violation by more than this."""


class Direction(NamedTuple):
    """A Newton step."""

    change: Vector
    caps: Matrix | float
    slack: Vector
    dual: Vector


class InteriorPoint:
    """The iterate, and two ways to step from it."""

    def __init__(self, program: VolumeProgram, tolerance: float) -> None:
        self.tolerance, self.cost, size = tolerance, program.cost, program.cost.size
        self.terms = (SeparableTerms if program.basis is None else ComplianceTerms)(program)
        capped_by = Caps if program.sets is None else SetCaps
        self.norms = (capped_by if program.signs.shape[2] > 1 else NoCaps)(program)
        self.checks, self.count = len(program.signs), program.signs.size
        # The bounds on the volumes follow the other constraints; an upper one is relative.
        # Two that meet leave no room for slacks, so such a volume is pinned in the Newton matrix.
        pinned = program.upper - program.lower < 1e-9
        self.pins = _PINNED * pinned
        capped = np.flatnonzero((program.upper < np.inf) & ~pinned)
        inverse = 1.0 / program.upper[capped]
        self.boxed = np.concatenate([np.arange(size), capped])
        self.box_slopes = np.concatenate([np.full(size, -1.0), inverse])
        self.box_values = np.concatenate([program.lower * ~pinned, inverse]) - 1.0

        self.change = np.zeros(size)
        self.caps = self.norms.first + _FIRST_SLACK
        self.values = self._evaluate(self.change, self.caps)
        self.slack = np.maximum(-self.values, _FIRST_SLACK)
        self.dual = _FIRST_GAP / self.slack.size / self.slack
        self.dual[self.count : self.count + size] += self.cost  # This balances the objective.
        self.mu = _FIRST_GAP / self.slack.size
        self.factor: Matrix | None = None

    def linearise(self) -> float:
        """Prepare a step, and return the error of the iterate.

        That is the largest of the violation, the relative duality gap and the relative fall that
        the Lagrangian still allows, which is its squared Newton decrement.
        """
        self.terms.differentiate()
        self.gap, self.violation = float(np.dot(self.slack, self.dual)), float(self.values.max())
        self.objective = max(1.0 + float(np.dot(self.cost, self.change)), 1e-12)
        error = max(self.gap / self.objective, self.violation)
        if self.factor is None or not error < 1e3 * self.tolerance:
            return max(error, 1e3 * self.tolerance)
        in_terms, of_caps = self.norms.imbalance(self._by_check(self.dual))
        decrement = of_caps - float(np.dot(*self._newton(in_terms, self.dual)))
        return max(decrement / self.objective, error)

    def bold_step(self) -> bool:
        """Mehrotra's predictor and corrector; the corrector also allows for the curvature."""
        if not self._factorise():
            return False
        slack, dual, residual = self.slack, self.dual, self.values + self.slack
        trial = self._direction(0.0, residual)
        primal, length = longest_step(slack, trial.slack, 1.0), longest_step(dual, trial.dual, 1.0)
        reached = np.dot(slack + primal * trial.slack, dual + length * trial.dual)
        gap = max((reached / self.gap) ** 3 * self.gap, 0.1 * self.tolerance * self.objective)
        products = gap / slack.size - min(3 * primal * length, 1.0) * trial.slack * trial.dual
        primal = min(primal, longest_step(1.0 + self.change, trial.change, _SHRINK))
        bends = self.norms.bend(self.terms.bend(primal * trial.change), primal * trial.caps)
        residual[: self.count] += bends.ravel()
        step = self._direction(products / slack, residual)
        share, ceiling = max(0.99, 1.0 - self.gap**0.5), max(self.violation, 0.0) + _OVERSHOOT
        primal = self._longest(step, share)
        for _ in range(30):
            values = self._evaluate(
                self.change + primal * step.change, self.caps + primal * step.caps
            )
            if values.max() <= ceiling:
                self._take(step, primal, longest_step(dual, step.dual, share), values)
                return True
            primal /= 2
        return False

    def cautious_step(self) -> bool:
        """A step guarded by a merit function, with a barrier that falls only once it is met."""
        if not self._factorise():
            return False
        slack, residual = self.slack, self.values + self.slack
        least = 0.1 * self.tolerance * self.objective / slack.size
        while True:
            step = self._direction(self.mu / slack, residual)
            moves = max(np.abs(step.slack / slack).max(), np.abs(step.dual / self.dual).max())
            if moves > 0.7 or self.mu <= least:
                break
            self.mu = max(self.mu / 5, least)
        penalties = 1.5 * np.abs(self.dual + step.dual)

        def merit(length: float, values: Vector) -> float:
            slacks = _absorbed(slack + length * step.slack, values)
            barrier = (
                length * np.dot(self.cost, step.change) - self.mu * np.log(slacks / slack).sum()
            )
            return float(barrier + np.dot(penalties, np.abs(values + slacks)))

        before, primal = np.dot(penalties, np.abs(residual)), self._longest(step, 0.99)
        for _ in range(40):
            values = self._evaluate(
                self.change + primal * step.change, self.caps + primal * step.caps
            )
            if merit(primal, values) <= before + self.mu * slack.size:
                self._take(step, primal, longest_step(self.dual, step.dual, 0.99), values)
                return True
            primal /= 2
        return False

    def _evaluate(self, change: Vector, caps: Matrix) -> Vector:
        values = self.norms.constraints(self.terms.move_to(change), caps).ravel()
        return np.concatenate([values, self.box_values + self.box_slopes * change[self.boxed]])

    def _by_check(self, values: Vector) -> Matrix:
        return values[: self.count].reshape(self.checks, -1)

    def _factorise(self) -> bool:
        self.ratio, dual = self.dual / self.slack, self._by_check(self.dual)
        matrix = self.terms.normal(self.norms.eliminate(self._by_check(self.ratio), dual))
        matrix += self.terms.hessian(transposed(self.norms.mixtures, dual))
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        diagonal += np.bincount(self.boxed, self.ratio[self.count :] * self.box_slopes**2)
        diagonal += self.pins
        for jitter in (1e-14, 1e-12, 1e-9):
            diagonal *= 1.0 + jitter
            self.factor, failed = lapack.dpotrf(matrix.T, lower=1, clean=0)
            if not failed:
                return True
        return False

    def _newton(self, in_terms: Matrix, pull: Vector) -> tuple[Vector, Vector]:
        """The Lagrangian's gradient in the volumes, and Newton's step against it."""
        box = np.bincount(self.boxed, pull[self.count :] * self.box_slopes)
        gradient = self.cost + self.terms.transposed(in_terms) + box
        return gradient, lapack.dpotrs(self.factor, -gradient, lower=1)[0]

    def _direction(self, aim: Vector | float, residual: Vector) -> Direction:
        """The step that removes ``residual`` and makes each slack times multiplier slack * aim."""
        pull = self.ratio * residual + aim
        by_check = self._by_check(pull)
        _, change = self._newton(transposed(self.norms.slopes, by_check), pull)
        caps, changes = self.norms.follow(self.terms.times(change), by_check)
        changes = np.concatenate([changes.ravel(), self.box_slopes * change[self.boxed]])
        return Direction(change, caps, -residual - changes, pull + self.ratio * changes - self.dual)

    def _longest(self, step: Direction, share: float) -> float:
        volumes = 1.0 + self.change
        return min(
            longest_step(self.slack, step.slack, share), longest_step(volumes, step.change, _SHRINK)
        )

    def _take(self, step: Direction, primal: float, dual: float, values: Vector) -> None:
        self.change = self.change + primal * step.change
        self.caps, self.values = self.caps + primal * step.caps, values
        self.slack = _absorbed(self.slack + primal * step.slack, values)
        self.dual = self.dual + dual * step.dual


def _absorbed(slack: Vector, values: Vector) -> Vector:
    """A constraint that holds by about as much as its slack says takes that margin as its slack."""
    return np.where(values < -0.3 * slack, -values, slack)
