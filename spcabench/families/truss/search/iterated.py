"""Iterated local search: change the problem, solve that, and solve the true one from there."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.saddle import feasible_near
from spcabench.core.search import Search
from spcabench.families.truss.defaults import FINISHERS
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.search.descent import Variant, descend
from spcabench.families.truss.search.moves import MOVES, Move, Moves

_ROUGH, _FAIR, _FINE = 1e-2, 1e-4, 1e-7
"""The tolerances for a changed problem, for the true one, and for a design that is kept."""
_FLOOR = 1e-4
"""A try begins with no bar under this share of the mean volume, as thinner ones regrow slowly."""
_GAIN = 1e-4
"""A design must be lighter by this share to count."""
_DISTINCT = 2e-3
"""Optima are told apart if their weights differ by this share."""


class TrussSearch(Search):
    """It takes its moves in turn. Each further optimum that it meets makes it more patient."""

    finishers = FINISHERS

    def __init__(
        self,
        problem: TrussProblem,
        x: Vector,
        seed: int,
        patience: float,
        moves: Sequence[Move] = MOVES,
    ) -> None:
        self.problem, self.x, self.objective = problem, x, float(problem.model.cost @ x)
        self.opening = 0.0 if problem.model.euler is None else 0.25
        self.tries = self._last_gain = 0
        self._moves, self._turns = (
            Moves(problem, np.random.default_rng(seed)),
            itertools.cycle(moves),
        )
        self._patience, self._optima = patience, [self.objective]

    @property
    def weariness(self) -> float:
        return (self.tries - self._last_gain) / self._patience / min(len(self._optima), 4)

    def step(self, deadline: float) -> None:
        problem, floor = self.problem, np.full(self.x.size, _FLOOR * self.x.mean())
        with np.errstate(all="ignore"):
            variant = next(self._turns)(self._moves, self.x)
            if (floor > problem.lower).any():
                variant = dataclasses.replace(variant, lower=problem.clip(floor))
            x = descend(problem, variant, _ROUGH, deadline)[0] if variant.changed else variant.start
        self.offer(x, deadline)

    def offer(self, x: Vector, deadline: float) -> None:
        self.tries += 1
        with np.errstate(all="ignore"):
            x, weight = descend(self.problem, Variant(x), _FAIR, deadline)
            if all(abs(weight / other - 1) > _DISTINCT for other in self._optima):
                self._optima.append(weight)
            if not weight < (enough := self.objective * (1 - _GAIN)):
                return
            at = feasible_near(self.problem, descend(self.problem, Variant(x), _FINE, deadline)[0])
        if at is not None and at.objective < enough:
            self.x, self.objective, self._last_gain = at.x, at.objective, self.tries
