import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import bracket, problem_of, random_design, random_truss, standing_truss, truss_for

import spcabench
from spcabench import ConicSettings, solve
from spcabench.families.truss.structured import backend as module
from spcabench.families.truss.structured.terms import ComplianceTerms, SeparableTerms
from spcabench.registry.names import BACKENDS

seeds = st.integers(0, 10**6)
every = pytest.mark.parametrize("name", ["paper", "balanced", "separable"])


def majorant_of(seed, name, family=random_truss):
    """Around a random design, with upper bounds that bind and, for odd seeds, an adapted lambda."""
    problem = problem_of(truss_for(name, family, seed))
    y = random_design(problem, seed, 0.7)
    rng = np.random.default_rng(seed)
    problem.upper = np.where(rng.random(y.size) < 0.4, y * rng.choice([1, 1.05], y.size), np.inf)
    problem.lower = np.where(rng.random(y.size) < 0.2, y * rng.choice([1, 0.9], y.size), 1e-6 * y)
    majorant = problem.majorant(problem.evaluate(y), name)
    return problem, majorant.adapted(random_design(problem, seed + 1)) if seed % 2 else majorant


def structured(majorant, rows=None, **settings):
    program = majorant.in_volumes(rows)
    return BACKENDS.create("structured").solve_volumes(program, ConicSettings(**settings))


def assert_is_as_good_as_clarabel(problem, majorant):
    ours, conic = structured(majorant, tolerance=1e-9), majorant.conic()
    theirs = BACKENDS.create("clarabel").solve(conic.program, ConicSettings(1e-9))
    at, expected = majorant.evaluate(ours.x), majorant.evaluate(conic.decode(theirs.x))
    assert ours.status == "optimal" and problem.violation(at) < 2e-9
    # It is feasible, so it can be lighter only where Clarabel is inexact: with no interior.
    assert -3e-4 < at.objective / expected.objective - 1 < 2e-7


@every
@settings(max_examples=12)
@given(seeds)
def test_it_solves_the_subproblem_that_clarabel_solves(name, seed):
    assert_is_as_good_as_clarabel(*majorant_of(seed, name))


@every
@pytest.mark.parametrize("seed", range(14))
def test_so_it_does_with_buckling_self_weight_and_sets(name, seed):
    assert_is_as_good_as_clarabel(*majorant_of(seed, name, standing_truss))


@every
@pytest.mark.parametrize("seed", range(7))
def test_slack_constraints_may_be_left_out(name, seed):
    problem = problem_of(truss_for(name, standing_truss if seed > 3 else random_truss, seed))
    majorant = problem.majorant(problem.evaluate(random_design(problem, seed)), name)
    full = majorant.evaluate(structured(majorant).x)
    near = majorant.evaluate(structured(majorant, np.flatnonzero(full.constraints > -0.2)).x)
    assert near.objective == pytest.approx(full.objective, rel=1e-7)


@every
def test_the_cautious_steps_get_there_when_the_bold_ones_do_not(name, monkeypatch):
    (bold, _), cautious = module._ATTEMPTS
    monkeypatch.setattr(module, "_ATTEMPTS", ((bold, 2), cautious))
    for seed in (0, 1, 13):  # The last has no interior.
        assert_is_as_good_as_clarabel(*majorant_of(seed, name))


@pytest.mark.parametrize(
    ("name", "kind"), [("paper", ComplianceTerms), ("separable", SeparableTerms)]
)
@pytest.mark.parametrize("family", [random_truss, standing_truss])
@pytest.mark.parametrize("seed", range(4))
def test_the_derivatives_of_the_terms_match_finite_differences(name, kind, family, seed):
    terms, rng = kind(majorant_of(seed, name, family)[1].in_volumes()), np.random.default_rng(seed)
    d, step = 0.2 * rng.uniform(-1, 1, (2, terms.size))
    ahead, behind, here = (terms.move_to(d + h * step) for h in (1e-4, -1e-4, 0.0))
    terms.differentiate()
    slopes, bends = (ahead - behind) / 2e-4, (ahead + behind - 2 * here) / 2e-8
    assert terms.times(step) == pytest.approx(slopes, abs=1e-7)
    assert terms.bend(step) == pytest.approx(bends, abs=1e-5)
    weights = rng.random(here.shape) * (np.arange(here.shape[1]) >= terms.columns)
    assert terms.transposed(weights) @ step == pytest.approx(np.vdot(weights, slopes), abs=1e-6)
    assert step @ terms.hessian(weights) @ step == pytest.approx(2 * np.vdot(weights, bends), 1e-4)
    roots = rng.standard_normal((*here.shape, here.shape[1]))
    expected = ((roots @ slopes[:, :, None]) ** 2).sum()
    assert step @ terms.normal(roots.mT @ roots) @ step == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("problem", ["example1", "example2", "example2-nominal", "bar25"])
def test_it_is_algorithm_1(problem):
    ours, theirs = (
        solve(problem, "spca-exact[max_iterations=12]", backend, bound=False)
        for backend in ("structured", "clarabel")
    )
    assert ours.history["objective"].tolist() == pytest.approx(theirs.history["objective"], 1e-5)
    assert ours.x == pytest.approx(theirs.x, abs=1e-3 * theirs.x.max())


@pytest.mark.parametrize(("problem", "iterations"), [("example1", 200), ("example2", 152)])
def test_algorithm_1_takes_as_many_steps_as_on_clarabel(problem, iterations):
    solution = solve(problem, "spca-exact", "structured", bound=False)
    assert (solution.status, solution.iterations) == ("converged", pytest.approx(iterations, abs=3))
    assert (
        abs(solution.gap) < 1e-6 and solution.row["feasible_iterates"] and solution.row["monotone"]
    )


def test_a_determinate_truss_in_closed_form():
    solution = solve(bracket(min_area=[6, 0.1], max_area=[6, 100]), "spca-exact", "structured")
    assert (solution.status, solution.x) == ("converged", pytest.approx([24, 25], rel=1e-6))


def test_it_does_not_claim_what_it_has_not_solved():
    majorant = majorant_of(2, "paper")[1]
    assert structured(majorant, time_limit=0.0).status == "limit"
    impossible = dataclasses.replace(program := majorant.in_volumes(), limits=-program.limits)
    assert module.Structured().solve_volumes(impossible, ConicSettings()).status == "failed"


def test_other_problems_and_cone_programs_are_skipped():
    @spcabench.register_strategy("conic", conic=True)
    def conic(task):
        yield task.solve_conic(task.problem.majorant(task.start).conic().program).x

    for problem, strategy in (("toy-a2", "spca-exact"), ("kink", None), (bracket(), "conic")):
        solution = solve(problem, strategy, "structured")
        assert solution.status == "skipped" and "truss" in solution.message
