"""Ways out of a local optimum. Each changes which bars carry the load, or which are struts."""

from collections.abc import Callable

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.search.descent import Variant

_THIN = 0.1
"""Of the mean volume."""


class Moves:
    """Each method turns a design into the variant that is solved next."""

    def __init__(self, problem: TrussProblem, rng: np.random.Generator) -> None:
        self.problem, self.rng, model = problem, rng, problem.model
        responses = np.unravel_index(model.sides.rows, model.sides.shape)[2]
        owners = np.r_[model.group[model.stressed], np.full(model.displaced.size, -1)]
        self.owner = owners[responses]
        """For each constraint, the variable whose bar it limits."""
        self._spare = self._redundancy(np.ones(model.variables)) > 1e-6
        self._dropped = np.zeros(model.variables)

    def drop(self, x: Vector) -> Variant:
        """Do without one bar, so that its load must find another path. Each bar gets its turn."""
        lower, upper = self.problem.lower, self.problem.upper.copy()
        useless = ~self._spare | (x < 1.5 * lower)
        chosen = np.lexsort((self.rng.random(x.size), self._dropped, useless))[0]
        self._dropped[chosen] += 1
        upper[chosen] = lower[chosen]
        return Variant(_regrown(x), upper=upper, ignored=self.owner == chosen)

    def release(self, x: Vector) -> Variant:
        """Lift the limits of some bars, which may be there only to keep themselves from failing."""
        chosen = self.rng.random(x.size) < self.rng.uniform(0.1, 0.5)
        chosen &= self._redundancy(x) > 0.05
        return Variant(x, ignored=np.isin(self.owner, np.flatnonzero(chosen)))

    def prune(self, x: Vector) -> Variant:
        """Shake the design, and thin one redundant bar after another, leaving no mechanism."""
        start, lower = _regrown(x * np.exp(self.rng.standard_normal(x.size))), self.problem.lower
        for _ in range(self.rng.integers(1, x.size // 3 + 2)):
            odds = self._redundancy(start)
            odds[(odds < 0.02) | (start <= lower)] = 0.0
            if not odds.any():
                break
            chosen = self.rng.choice(x.size, p=odds / odds.sum())
            start[chosen] = lower[chosen]
        return Variant(start)

    def reprice(self, x: Vector) -> Variant:
        """Give each bar a random price, so that other paths become the cheapest."""
        return Variant(x, cost=self.problem.model.cost * np.exp(self.rng.standard_normal(x.size)))

    def restart(self, x: Vector) -> Variant:
        """Start afresh, with some bars at their least."""
        start = x.mean() * np.exp(self.rng.standard_normal(x.size))
        return Variant(np.where(self.rng.random(x.size) < 0.3, self.problem.lower, start))

    def _redundancy(self, x: Vector) -> Vector:
        """For each variable, from 0 if the truss needs its bars to stand, to 1 if they idle."""
        at, group = self.problem.evaluate(x), self.problem.model.group
        if not at.worst < np.inf:
            return np.zeros(x.size)
        return np.bincount(group, 1 - (at.strain_basis**2).sum(axis=0)) / np.bincount(group)


def _regrown(x: Vector) -> Vector:
    return np.maximum(x, _THIN * x.mean())


Move = Callable[[Moves, Vector], Variant]
MOVES: tuple[Move, ...] = Moves.drop, Moves.prune, Moves.release, Moves.restart, Moves.reprice
