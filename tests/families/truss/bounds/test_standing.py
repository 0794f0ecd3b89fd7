"""Bounds under buckling, self-weight, independent sets and combinations."""

import math

import numpy as np
import pytest
from proofs import AMPLE, Noisy, relaxed, tightened
from relaxed import awkward_truss, feasible_design
from support import ROOT, bracket, problem_of

from spcabench.core.status import FEASIBILITY
from spcabench.families.truss.bounds import prove
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop

pytestmark = pytest.mark.filterwarnings("ignore:gravity points against")


def without(document, key):
    return {name: value for name, value in document.items() if name != key}


def post(push, **changes):
    """An upright bar, 2 long, whose top bears a force along it and as much weight as its area."""
    return {
        "format": 1,
        "nodes": [[0, 0], [0, 2]],
        "bars": [[0, 1]],
        "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "x"}],
        "youngs_modulus": 1000,
        "density": 1,
        "gravity": [0, -1],
        "load_cases": [{"name": "push", "forces": [{"node": 1, "force": [0, push]}]}],
        "stress_limit": 3,
    } | changes


def two_sets():
    case = bracket()["load_cases"][0] | {"uncertainty": [{"nodes": [2], "radius": 3}] * 2}
    return bracket(load_cases=[case])


STRUT = {"k": 0.01}
"""The bracket's strut then bears 10 A^2 / 16, and so needs the area 8 for its 40."""
UPLIFT = [
    {"name": "light", "factors": {"push": 1.5, "self_weight": 0.5}},
    {"name": "heavy", "factors": {"push": -0.5, "self_weight": 1.5}},
]


@pytest.mark.parametrize(
    ("truss", "optimum"),
    [
        (bracket(buckling=STRUT), 4 * 8 + 5 * 5),
        (bracket(buckling=STRUT, groups=[[0, 1]]), 9 * 8),
        (bracket(buckling={"k": 1}), 4 * 4 + 5 * 5),
        (without(bracket(buckling=STRUT, min_area=0.1), "stress_limit"), 4 * 8 + 5 * 0.1),
        (without(bracket(buckling=STRUT), "stress_limit"), 4 * 8),
        (two_sets(), 4 * 5 + 5 * 6),
        (post(-12), 2 * 12 / (3 - 1)),
        (post(12), 2 * 12 / (3 + 1)),  # Its weight relieves it: without gravity it weighs 8.
        (post(12, gravity=[0, -30]), 2 * 12 / (3 + 30)),
        (post(12, combinations=UPLIFT), 2 * 18 / (3 + 0.5)),
        # It bears 2.5 A^2 / 10, which must be at least 12 + A.
        (post(-12, buckling={"k": 0.001}), 2 * (2 + math.sqrt(52))),
        # Its top moves by 2 (12 - A) / (1000 A).
        (post(12, displacement_limits=[{"nodes": [1], "axes": "y", "limit": 0.002}]), 2 * 6),
    ],
)
def test_closed_forms(truss, optimum):
    assert optimum * (1 - 1e-3) < prove(problem_of(truss), time_limit=AMPLE).value < optimum


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("buckling_round.json", 22.94717),
        ("buckling_tube.json", 9.642987),
        ("buckling_and_weight.json", 23.07649),
        ("hanger.json", 993.72435),
        ("roof_each_load.json", 75.34698),
        ("roof_everything.json", 104.1069),
        ("bar18", 6430.529),
    ],
)
def test_determinate_trusses_are_proven_optimal(name, optimum):
    source = str(ROOT / "tests" / "data" / "trusses" / name) if "." in name else name
    # The optima are rounded to seven digits.
    assert 1 - 1e-4 < prove(problem_of(source), time_limit=AMPLE).value / optimum < 1 + 2e-7


def solved(truss):
    problem = problem_of(truss)
    at = problem.check(Loop(problem, Newton()).run(problem, problem.start()).x)
    assert problem.violation(at) <= FEASIBILITY
    return problem, at


def girder(seed, bays=5):
    """Statically determinate, about as heavy as its loads, and with gravity either way."""
    rng = np.random.default_rng(seed)
    nodes = np.c_[np.arange(2 * bays + 1) / 2, np.arange(2 * bays + 1) % 2]
    forces = [{"node": k, "force": rng.normal([0, -1], 0.5).tolist()} for k in range(1, 2 * bays)]
    sets = [{"nodes": [node], "radius": 0.1} for node in (2, 3)]
    return {
        "format": 1,
        "nodes": (nodes + 0.05 * rng.standard_normal(nodes.shape)).tolist(),
        "bars": [[k, k + step] for step in (1, 2) for k in range(2 * bays + 1 - step)],
        "supports": [{"node": 0, "fixed": "xy"}, {"node": 2 * bays, "fixed": "y"}],
        "youngs_modulus": 1,
        "density": 1,
        "gravity": [0, rng.choice([-0.07, 0.1])],
        "load_cases": [{"forces": forces} | ({"uncertainty": sets} if seed % 2 else {})],
        "groups": [[0, 1, 2]],
        "stress_limit": 1,
        "buckling": {"k": rng.uniform(0.05, 0.5)},
        "min_area": 0.01,
    }


@pytest.mark.parametrize("seed", range(8))
def test_statics_alone_bounds_a_heavy_determinate_truss(seed):
    problem, at = solved(girder(seed))
    bound = tightened(problem, 0, at.x)
    assert bound.method == "statics" and 0.8 * at.objective < bound.value <= at.objective
    assert prove(problem, time_limit=0.5).value <= at.objective


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 7, 8, 9, 10, 11])
def test_no_checked_design_is_lighter_than_a_bound_that_did_not_know_it(seed):
    problem, at = solved(awkward_truss(seed))
    heavy = feasible_design(problem, seed)
    assert 0.2 * at.objective < tightened(problem, 12, heavy).value <= at.objective
    for size in (1e-4, 3e-2):
        bound = tightened(problem, 4, heavy, Noisy(size, seed))
        assert bound is None or bound.value <= at.objective


def test_many_sets_are_bounded_by_a_few_of_their_loads():
    problem = problem_of("tower2x3[uncertainty=1%,each_load=true]")
    at = problem.check(Loop(problem, Newton()).run(problem, problem.start()).x)
    assert relaxed(problem, design=at.x).value < tightened(problem, 6, at.x).value < at.objective


@pytest.mark.parametrize(
    ("name", "solves", "share"),
    [("pratt-bridge", 3, 0.99), ("howe-roof", 4, 0.99), ("footbridge-robust", 4, 0.85)],
)
def test_realistic_trusses_that_their_deflection_governs(name, solves, share):
    problem, at = solved(str(ROOT / "problems" / "realistic" / f"{name}.json"))
    assert share * at.objective < tightened(problem, solves, at.x).value < at.objective
