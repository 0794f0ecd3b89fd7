"""A proven bound, and the record that is kept while it is sought."""

from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.problem import Problem
from spcabench.core.saddle import feasible_near

CLOSED = 1e-4
"""A bound within this share of a feasible design ends the work."""


@dataclass(frozen=True)
class Bound:
    """No feasible design weighs less than ``value``."""

    value: float
    method: str
    """What proved it, in a few words."""
    seconds: float
    progress: list[tuple[float, float]]
    """The seconds and the value, at times when the bound rose."""
    design: Vector | None = field(default=None, compare=False)
    """The lightest checked design that was given or met on the way."""


class OutOfTime(Exception):
    """Ends a proof. A step that does not fit is never passed over, so more time only adds steps."""


class Record:
    """The highest bound and the lightest checked design so far."""

    def __init__(self, problem: Problem, time_limit: float) -> None:
        self.problem, self._began = problem, perf_counter()
        self._deadline = self._began + time_limit
        self.value, self.lightest = 0.0, np.inf
        self.design: Vector | None = None
        self._method = ""
        self._progress: list[tuple[float, float]] = []

    @property
    def closed(self) -> bool:
        """Whether the bound has met a design."""
        return self.value >= self.lightest * (1 - CLOSED)

    def time_left(self, needed: float = 0.0) -> float:
        """The seconds that are left. Raises ``OutOfTime`` unless they exceed those needed."""
        if (left := self._deadline - perf_counter()) <= needed:
            raise OutOfTime
        return left

    def offer(self, x: Vector | None) -> None:
        """Count ``x``, scaled onto its limits, if the check finds that feasible."""
        if x is None or np.shape(x) != self.problem.lower.shape or not np.isfinite(x).all():
            return
        at = feasible_near(self.problem, self.problem.clip(x))
        if at is not None and at.objective < self.lightest:
            self.lightest, self.design = at.objective, at.x

    def proved(self, value: float, method: str) -> None:
        """Keep ``value`` if it is the highest. Of a run of tiny gains, the last is listed."""
        if not value > self.value:
            return
        self.value, self._method = float(value), method
        if len(self._progress) > 1 and value < self._progress[-2][1] * (1 + CLOSED):
            self._progress.pop()
        self._progress.append((perf_counter() - self._began, self.value))

    def bound(self) -> Bound | None:
        """The result, if anything was proven."""
        seconds = perf_counter() - self._began
        if not self.value:
            return None
        return Bound(self.value, self._method, seconds, self._progress, self.design)
