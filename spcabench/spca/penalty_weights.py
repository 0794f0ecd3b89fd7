"""The penalty weights: what a unit of violation costs, for each nonconvex constraint."""

import numpy as np

from spcabench.core.arrays import Mask, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.relaxation import Relaxable

_FIRST = 0.03
"""The first weight, against the one at which the constraints pull as hard as the objective.

While weights are low a convex objective leads towards its own minimum, which tends to end in better
local optima. Any other objective would lead anywhere, and so starts at the full weight.
"""
_FULL = 2.0
_GROWTH = 2.0
_HASTE = 5.0
"""The growth when the iterates have all but stopped."""
_CEILING = 1e9


class PenaltyWeights:
    """Weights rise where they are too low, and those of equalities fall towards what is needed.

    A weight far above an equality's multiplier bends the subproblem, and so shortens every step.
    """

    def __init__(self, problem: Relaxable, at: Evaluation, nearest: bool) -> None:
        self.nonconvex = problem.constraint_kinds.nonconvex
        self.index = problem.constraint_kinds.slack_of[self.nonconvex]
        pull, slopes = problem.sensitivities(at) if self.index.size else (1.0, at.constraints)
        usable = slopes[self.nonconvex & (slopes > 0) & np.isfinite(slopes)]
        pull = 1.0 if nearest else max(pull if pull < np.inf else 0.0, problem.magnitude(0.0))
        self._slope = np.sqrt(np.mean(usable**2)) if usable.size else 1.0
        # Far from a constraint, its slope says little about the pull that it will have.
        self._slope = max(
            self._slope, np.nan_to_num(at.constraints[self.nonconvex]).max(initial=0) / 100
        )
        balance = pull / self._slope
        self.is_low = problem.has_convex_objective and not nearest
        count = self.index.max(initial=-1) + 1
        self.least = balance * (_FIRST / max(count, 1) ** 0.5 if self.is_low else _FULL)
        self.values = np.full(count, self.least)
        self.of_equality = np.zeros(self.values.size, dtype=bool)
        self.of_equality[self.index] = problem.constraint_kinds.opposite[self.nonconvex] >= 0

    @property
    def exhausted(self) -> bool:
        """Whether a weight is so high that raising it further would only add rounding errors."""
        return bool(self.values.max(initial=0.0) >= _CEILING * self.least)

    @property
    def high(self) -> bool:
        """Whether a weight is so high that a rough solve would lose sight of the objective."""
        return bool(self.values.max(initial=0.0) >= 1e4 * self.least)

    def penalty(self, at: Evaluation) -> float:
        """What the violations at a point cost."""
        excess = np.zeros(self.values.size)
        np.maximum.at(excess, self.index, at.constraints[self.nonconvex])
        return float(self.values @ excess)

    def multiply(self, factor: float) -> None:
        """Change every weight."""
        self.values = self.values * factor

    def rise(self, which: Mask | bool, stuck: bool) -> None:
        """Raise the chosen weights."""
        self.values = self.values * np.where(which, _HASTE if stuck else _GROWTH, 1.0)

    def fit(self, multipliers: Vector | None, unit: float) -> bool:
        """Move the equalities' weights towards twice their multipliers. Say if some are far above.

        ``unit`` is the objective's size, which keeps a weight from vanishing.
        """
        if multipliers is None or not self.of_equality.any():
            return False
        needed = np.maximum(2 * multipliers, min(self.least / 100, 1e-3 * unit / self._slope))
        least = self.values / np.where(self.values > 100 * needed.max(), 10, 2)
        fitted = np.clip(needed, least, _GROWTH * self.values)
        self.values = np.where(self.of_equality, fitted, self.values)
        return bool((self.values > 100 * needed.max())[self.of_equality].any())
