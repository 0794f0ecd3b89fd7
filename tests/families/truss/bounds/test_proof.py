"""A bound is near the optimum when the backend works, and below it whatever the backend does."""

import dataclasses
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from proofs import AMPLE, Noisy, relaxed, tightened
from relaxed import feasible_design
from support import EXAMPLES, ROOT, bracket, problem_of, random_truss, uncertain_bracket

from spcabench.backends.clarabel import Clarabel
from spcabench.backends.scs import Scs
from spcabench.core.programs.conic import Backend, ConicSolution
from spcabench.core.references import references
from spcabench.core.status import FEASIBILITY
from spcabench.families.truss import ground
from spcabench.families.truss.bounds import prove
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop


class Counting(Clarabel):
    calls = 0

    def solve(self, program, settings):
        self.calls += 1
        return super().solve(program, settings)


@cache
def solved(seed):
    """A random truss and a checked design. Some have bounds that bind, or no stress limit."""
    truss = random_truss(seed)
    if seed % 3 == 1:
        truss |= {"min_volume": 0.05, "max_volume": 4.0}
    if seed % 4 == 2:
        del truss["stress_limit"]
    problem = problem_of(truss)
    at = problem.check(Loop(problem, Newton()).run(problem, problem.start()).x)
    assert problem.violation(at) <= FEASIBILITY
    return problem, at


def sag(limit):
    return {"displacement_limits": [{"nodes": [2], "axes": "y", "limit": limit}]}


def two_cases():
    pull = {"forces": [{"node": 2, "force": [70, 0]}]}
    return bracket(load_cases=[*bracket()["load_cases"], pull])


@pytest.mark.parametrize(
    ("truss", "optimum"),
    [
        (bracket(), 4 * 4 + 5 * 5),
        (bracket(density=[2, 3]), 2 * 16 + 3 * 25),
        (bracket(stress_limit={"tension": 10, "compression": 5}), 4 * 8 + 5 * 5),
        (bracket(groups=[[0, 1]]), 9 * 5),
        (bracket(min_area=4.5), 4 * 4.5 + 5 * 5),
        (two_cases(), 4 * 7 + 5 * 5),
        # A unit force on the node adds at most 5/3 to either bar's force.
        (uncertain_bracket(3), 4 * 4.5 + 5 * 5.5),
        # The least volume for a given work is (sum of |force| length)^2 / (E work).
        (bracket(**sag(0.01)), 410**2 / (1000 * 30 * 0.01)),
    ],
)
def test_closed_forms(truss, optimum):
    assert optimum * (1 - 1e-5) < prove(problem_of(truss), time_limit=AMPLE).value < optimum


def test_a_design_that_uses_the_tolerance_of_the_check_is_not_below_the_bound():
    problem = problem_of(bracket())
    at = problem.check(np.array([16.0, 25.0]) * (1 - 0.99 * FEASIBILITY))
    assert problem.violation(at) <= FEASIBILITY
    assert prove(problem, time_limit=AMPLE).value <= at.objective


@pytest.mark.parametrize("name", [*sorted(set(EXAMPLES) - {"example3"}), "grid7x3", "grid11x5"])
def test_within_half_a_percent_of_the_best_known(name):
    bound = relaxed(problem_of(name))
    # The references are rounded to five or more digits.
    assert 0.995 < bound.value / references()[name]["best_known"] < 1 + 1e-5
    assert bound.progress[-1][1] == bound.value and bound.progress[-1][0] <= bound.seconds


@pytest.mark.parametrize("seed", range(16))
def test_no_checked_design_is_lighter_than_its_bound(seed):
    problem, at = solved(seed)
    assert 0.3 * at.objective < relaxed(problem).value <= at.objective
    for size in (1e-7, 1e-4, 1e-2, 1.0, 1e6):
        bound = relaxed(problem, backend=Noisy(size, seed))
        assert bound is None or bound.value <= at.objective


@pytest.mark.parametrize("name", ["example1-nominal", "example2-nominal", "example3-nominal"])
@pytest.mark.parametrize("size", [1e-9, 1e-6, 1e-3])
def test_noise_never_lifts_a_bound_that_has_no_room(name, size):
    problem = problem_of(name)
    exact = prove(problem, time_limit=AMPLE).value
    for seed in range(3):
        bound = relaxed(problem, backend=Noisy(size, seed))
        assert bound is None or bound.value <= exact * (1 + 1e-6)


def test_slight_noise_costs_little_and_another_backend_serves():
    for backend in (Noisy(1e-7), Scs()):
        bound = prove(problem_of("example1-nominal"), time_limit=AMPLE, backend=backend)
        assert bound.value == pytest.approx(32 / 45, rel=1e-4)


@pytest.mark.parametrize("dual", [None, "short", np.nan, np.inf, 1e300, -1e300, 0.0, "raise"])
def test_a_useless_answer_proves_nothing(dual):
    class Useless(Backend):
        def solve(self, program, settings):
            if dual == "raise":
                raise RuntimeError("the solver broke down")
            if dual in (None, "short"):
                return ConicSolution("optimal", np.ones(1), dual and np.ones(1))
            return ConicSolution("optimal", None, np.full(program.offset.size, dual))

    assert prove(problem_of("example1"), time_limit=AMPLE, backend=Useless()) is None


@pytest.mark.parametrize(("length", "force", "mass"), [(1e3, 1e-3, 1.0), (1e-2, 1e7, 1e-9)])
def test_units_do_not_matter(length, force, mass):
    def truss(length, force, mass):
        document, stress = random_truss(5), force / length**2
        document["nodes"] = (np.array(document["nodes"]) * length).tolist()
        document["youngs_modulus"] = [value * stress for value in document["youngs_modulus"]]
        document["density"] = [value * mass / length**3 for value in document["density"]]
        document["displacement_limits"][0]["limit"] *= length
        for case in document["load_cases"]:
            push = case["forces"][0]
            push["force"] = [value * force for value in push["force"]]
            case["uncertainty"] = {"nodes": [push["node"]], "radius": 0.1 * force}
        return problem_of(document | {"stress_limit": stress, "min_volume": 1e-4 * length**3})

    plain = relaxed(truss(1, 1, 1)).value
    assert relaxed(truss(length, force, mass)).value == pytest.approx(plain * mass)


def test_level_2_is_skipped_only_for_a_design_that_passes_the_check():
    problem, backend = problem_of("example4-nominal"), Counting()
    best = Loop(problem, Newton()).run(problem, problem.start()).x
    bound = prove(problem, time_limit=AMPLE, design=best, backend=backend)
    assert (backend.calls, bound.method) == (1, "level 1 relaxation")

    problem = problem_of("bar10")
    expected = relaxed(problem).value
    for design in (problem.lower, np.full(10, np.nan), np.ones(3)):
        assert relaxed(problem, design=design).value == expected


def test_a_small_budget_falls_back_on_a_cheaper_level():
    problem, backend = problem_of("grid11x5"), Counting()
    methods = [relaxed(problem, memory_limit=limit).method for limit in (1e9, 2e6, 8e5)]
    assert methods == [
        "level 2 relaxation",
        "level 1 relaxation",
        "level 1 relaxation without the uncertainty",
    ]
    assert prove(problem, time_limit=1e-4, backend=backend) is None
    assert prove(problem, time_limit=AMPLE, memory_limit=1e3, backend=backend) is None
    assert backend.calls == 0


def test_perturbations_that_no_limit_holds_do_not_cost_the_whole_bound():
    truss = ground.grid(3, 2)
    del truss["stress_limit"], truss["min_volume"]
    nominal = prove(problem_of(truss, nominal=True), time_limit=AMPLE).value
    truss["load_cases"][0]["uncertainty"]["nodes"] = [2, 3, 4, 5]
    assert prove(problem_of(truss), time_limit=AMPLE).value > 0.999 * nominal


def test_a_solve_that_is_cut_short_still_proves_something():
    class Hasty(Clarabel):
        def solve(self, program, settings):
            return super().solve(program, dataclasses.replace(settings, tolerance=1e-2))

    assert 0.9 < relaxed(problem_of("grid11x5"), backend=Hasty()).value / 46.66 < 1


def test_other_problems_and_impossible_trusses_have_no_bound():
    assert prove(problem_of("toy-a2"), time_limit=AMPLE) is None
    assert prove(problem_of(bracket(max_area=1)), time_limit=AMPLE) is None


def test_a_proof_imports_nothing_heavy():
    code = (
        "import sys; from spcabench.registry.resolving import resolve;"
        "from spcabench.families.truss.bounds import prove;"
        "assert prove(resolve('bar10').build().problem, time_limit=600);"
        "assert not {'cvxpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


def test_branching_proves_bar25_optimal():
    problem = problem_of("bar25")
    bound = tightened(problem, 120, Loop(problem, Newton()).run(problem, problem.start()).x)
    assert 0.999 < bound.value / 545.16271 < 1 and bound.method == "branching"
    assert bound.progress == sorted(bound.progress, key=lambda point: point[1])


def test_branching_from_the_second_minimum_of_bar10_does_not_pass_the_first():
    problem = problem_of("bar10")
    areas = np.array([30.7297, 0.1, 23.9407, 14.7331, 0.1, 0.1, 8.5406, 20.9510, 20.8358, 0.1])
    assert 0.999 < tightened(problem, 2500, areas * problem.truss.lengths).value / 5060.8537 < 1


def test_cuts_raise_the_bound_of_example3():
    assert 0.83 < tightened(problem_of("example3"), 6).value / 5326.045 < 1


@pytest.mark.parametrize("seed", [2, 4, 7, 10])
def test_a_tightened_bound_stays_below_a_design_that_it_was_not_given(seed):
    problem, at = solved(seed)
    heavy = feasible_design(problem, seed)
    assert relaxed(problem).value <= tightened(problem, 30, heavy).value <= at.objective
    for size in (1e-4, 3e-2):
        bound = tightened(problem, 8, heavy, Noisy(size, seed))
        assert bound is None or bound.value <= at.objective


def test_a_box_is_not_dropped_on_the_word_of_the_backend():
    class Denying(Counting):
        def solve(self, program, settings):
            found = super().solve(program, settings)
            return dataclasses.replace(found, status="infeasible") if self.calls > 2 else found

    assert tightened(problem_of("bar10"), 100, backend=Denying()).value < 0.8 * 5060.85
