"""Remake long_search.json: the lightest checked design that each of three long searches finds.

    PYTHONPATH=tests python tests/benchmarks/long_search.py

It counts local solves and never reads the clock. It takes over ten minutes.
"""

import json
from pathlib import Path

import numpy as np
from benchmarks.random_trusses import random_truss
from support import problem_of

from spcabench.core.errors import SpcabenchError
from spcabench.core.saddle import feasible_near
from spcabench.families.truss import defaults
from spcabench.families.truss.search.iterated import TrussSearch
from spcabench.strategies.base import Task
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.rivals.slsqp import Slsqp
from spcabench.strategies.start import feasible_start

FILE = Path(__file__).with_suffix(".json")
SEEDS = range(1000, 1100)
"""No constant of the search was chosen on these."""


def local(problem, strategy, x):
    """The checked end of at most 150 iterations, or ``None``."""
    try:
        with np.errstate(all="ignore"):
            task = Task(problem, feasible_start(problem, x, np.inf), 1e-5)
            task.start = strategy.begin(task)
            points = [task.start.x]
            strategy.drive(task, lambda x: points.append(x) or len(points) < 150)
            return feasible_near(problem, points[-1])
    except SpcabenchError:
        return None


def by_starts(problem, strategy, count):
    generators = [np.random.default_rng([7, k, isinstance(strategy, Slsqp)]) for k in range(count)]
    starts = [problem.start(), *map(problem.random_start, generators[1:])]
    return min(at.objective for x in starts if (at := local(problem, strategy, x)))


def by_moves(problem):
    """Two searches from random designs, each with its own seed and twice the usual patience."""
    weights = []
    for seed in (1, 2):
        start = feasible_start(problem, problem.random_start(np.random.default_rng(seed)), np.inf)
        search = TrussSearch(problem, start.x, seed, 2 * defaults.patience(problem))
        while search.weariness < 1:
            search.step(np.inf)
        weights.append(search.objective)
    return min(weights)


if __name__ == "__main__":
    found = {}
    for seed in SEEDS:
        problem = problem_of(random_truss(seed))
        weights = (
            by_starts(problem, Newton(), 10),
            by_starts(problem, Slsqp(), 30),
            by_moves(problem),
        )
        found[seed] = dict(zip(("newton", "slsqp", "moves"), weights, strict=True))
    FILE.write_text(json.dumps(found).replace("}, ", "},\n ") + "\n")
