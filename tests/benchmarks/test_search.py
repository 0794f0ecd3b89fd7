"""The default search beside random starts: how often each finds the best truss, and how soon."""

import json
from time import perf_counter

import numpy as np
import pytest
from benchmarks.long_search import FILE, SEEDS
from benchmarks.random_trusses import random_truss
from support import ROOT, problem_of, sample

from spcabench import load_truss, solve
from spcabench.families.truss.search.descent import Variant, descend
from spcabench.families.truss.search.iterated import TrussSearch
from spcabench.families.truss.search.moves import MOVES

HARD = (8, 12, 18, 25, 29, 33, 45, 46, 48, 73, 75, 94, 95, 97, 99, 112)
"""The seeds under 130 whose best design few moves reached. The moves were chosen on these."""


def random_starts(truss, **settings):
    """The peer: four starts of newton with the bound, and on a small truss four of slsqp."""
    ours = solve(truss, "newton", starts=4, **settings)
    if len(set(ours.truss.group)) > 50:
        return ours
    theirs = solve(truss, "slsqp[max_iterations=300]", starts=4, bound=False)
    return min(ours, theirs, key=lambda solution: solution.objective or np.inf)


def timed(method, *arguments, **settings):
    began = perf_counter()
    return method(*arguments, **settings), perf_counter() - began


@pytest.mark.parametrize("seeds", [SEEDS[:25], SEEDS[25:]], ids=["quarter", "rest"])
def test_random_trusses(benchmark, show, seeds):
    stored = json.loads(FILE.read_text())

    def measure():
        return [
            [timed(method, random_truss(seed)) for method in (solve, random_starts)]
            for seed in seeds
        ]

    runs = benchmark.pedantic(measure, rounds=1)
    weights = np.array([[solution.objective for solution, _ in pair] for pair in runs])
    seconds = np.array([[taken for _, taken in pair] for pair in runs])
    best = np.minimum(weights.min(axis=1), [min(stored[str(seed)].values()) for seed in seeds])
    assert all(solution.violation <= 1e-7 for pair in runs for solution, _ in pair)
    for name, excess, taken in zip(
        ("search", "starts"), weights.T / best - 1, seconds.T, strict=True
    ):
        show(
            f"{name}, seeds {seeds[0]} to {seeds[-1]}",
            f"{(excess <= 1e-3).sum()} of {len(seeds)} within 0.1%, worst {excess.max():.2%}, "
            f"median {np.median(taken):.2f} s, longest {taken.max():.2f} s",
        )


def test_stretched_bar10(benchmark, show):
    plain = load_truss("bar10").document | {"reference": {}}

    def weights(height):
        truss = plain | {"nodes": [[x, height * y] for x, y in plain["nodes"]]}
        return [solve(truss, name, bound=False).objective for name in (None, "newton", "slsqp")]

    heights = np.linspace(0.7, 1.7, 60)
    found = np.array(benchmark.pedantic(lambda: [*map(weights, heights)], rounds=1))
    above = (found > 1.0002 * found.min(axis=1, keepdims=True)).sum(axis=0)
    show("of 60 stretched bar10, above the best: default, newton, slsqp", above.tolist())


@pytest.mark.parametrize("name", ["pylon-grouped", "mast-triangular", "warren-3span"])
def test_waiting(benchmark, show, name):
    file, shown = ROOT / "problems" / "realistic" / f"{name}.json", []
    began = perf_counter()
    solution, taken = benchmark.pedantic(
        lambda: timed(solve, file, first=lambda _: shown.append(perf_counter() - began)), rounds=1
    )
    peer, waited = timed(random_starts, file)
    show(
        name,
        f"first design after {shown[0]:.2f} s, {solution.objective:.7g} after {taken:.1f} s "
        f"({solution.search.tries} tries, ended by {solution.search.ended_by}); "
        f"random starts {peer.objective:.7g} after {waited:.1f} s",
    )


def random_start(moves, x):
    return Variant(moves.problem.random_start(moves.rng))


def without_buckling(moves, x):
    sides = moves.problem.model.sides
    euler = np.unravel_index(sides.rows, sides.shape)[1] == 2
    return Variant(moves.restart(x).start, ignored=euler)


def falling_minimum(moves, x):
    problem, start = moves.problem, moves.restart(x).start
    for share in (0.4, 0.08):
        floor = problem.clip(np.full(x.size, share * x.mean()))
        start = descend(problem, Variant(start, lower=floor), 1e-2, np.inf)[0]
    return Variant(start)


def test_moves(benchmark, show):
    """Each move alone, the ones that were left out, and all together, for 20 tries."""
    alone = [*MOVES, random_start, without_buckling, falling_minimum]
    choices = {move.__name__: [move] for move in alone} | {"together": MOVES}

    def weights(truss):
        problem = problem_of(truss)
        first = solve(truss, "newton", bound=False).x
        x = np.bincount(problem.model.group, first) / np.bincount(problem.model.group)
        searches = [TrussSearch(problem, x, 0, 1, moves) for moves in choices.values()]
        for search in searches * 20:
            search.step(np.inf)
        return [search.objective for search in searches]

    trusses = [sample("local_optimum.json"), *map(random_truss, HARD)]
    found = np.array(benchmark.pedantic(lambda: [*map(weights, trusses)], rounds=1))
    hits = (found <= 1.001 * found.min(axis=1, keepdims=True)).sum(axis=0)
    show(f"of {len(trusses)} hard trusses", dict(zip(choices, hits.tolist(), strict=True)))
