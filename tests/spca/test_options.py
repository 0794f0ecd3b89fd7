import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import problem_of, random_design, random_truss

from spcabench import solve


def steps_to_target(problem, options):
    history = solve(
        problem, f"spca-exact[{options},max_iterations=150]", "structured", bound=False
    ).history
    return history.query("gap <= 1e-3")["iteration"].min()


@pytest.mark.parametrize("name", ["paper", "balanced", "separable"])
@given(st.integers(0, 10**6))
def test_an_adapted_majorant_still_bounds_and_touches(name, seed):
    problem = problem_of(random_truss(seed))
    y, earlier = (random_design(problem, seed + k, 0.7) for k in range(2))
    at = problem.evaluate(y)
    majorant = problem.majorant(at, name).adapted(earlier)
    assert majorant.evaluate(y).constraints == pytest.approx(at.constraints, abs=1e-11)
    for size in (0.01, 0.3, 2):
        x = y * np.exp(size * np.random.default_rng(seed).standard_normal(y.size))
        assert (majorant.evaluate(x).constraints >= problem.evaluate(x).constraints - 1e-10).all()


@pytest.mark.parametrize("name", ["balanced", "separable"])
def test_it_is_tighter_along_the_last_step(name):
    problem = problem_of("bar10")
    y, direction = random_design(problem, 0), np.random.default_rng(1).standard_normal(10)
    plain, x = problem.majorant(problem.evaluate(y), name), y * np.exp(1e-3 * direction)
    true = problem.evaluate(x).constraints
    loose, tight = (
        majorant.evaluate(x).constraints - true
        for majorant in (plain, plain.adapted(y * np.exp(-0.1 * direction)))
    )
    assert (tight <= loose * 1.01 + 1e-14).all() and tight.sum() < 0.95 * loose.sum()


@pytest.mark.parametrize("problem", ["example1-nominal", "example2", "bar10"])
def test_adaptive_halves_the_iterations(problem):
    adaptive, fixed = (
        steps_to_target(problem, f"majorant=balanced,adaptive={a}") for a in (True, False)
    )
    assert 2 * adaptive <= fixed


def test_adaptive_changes_nothing_where_lambda_is_not_free():
    plain, adaptive = (
        solve("toy-a1.5", f"spca-exact[adaptive={a}]", "analytic") for a in (False, True)
    )
    assert plain.x.tolist() == adaptive.x.tolist()


@pytest.mark.parametrize(
    "options",
    ["majorant=paper", "delta=1", "extrapolate=false", "inner_steps=3", "keep_multipliers=false"],
)
def test_the_released_options_of_spca_fast_still_act(options):
    base = "max_iterations=6" + ",majorant=paper" * options.startswith("delta")
    usual, other = (solve("bar10", f"spca-fast[{base},{o}]", bound=False) for o in ("", options))
    assert other.row["feasible_iterates"] and other.row["backend"] == "none"
    assert other.objective != usual.objective


@pytest.mark.parametrize("strategy", ["spca-exact", "slsqp"])
def test_the_relaxed_start_is_close_and_on_the_clock(strategy):
    usual, relaxed = (
        solve(
            "grid7x3", f"{strategy}[max_iterations=1,relaxed_start={r}]", "structured", bound=False
        )
        for r in (False, True)
    )
    assert relaxed.history["gap"][0] < 0.05 < usual.history["gap"][0]
    assert relaxed.history["violation"][0] <= 1e-7
    assert relaxed.history["seconds"][0] <= relaxed.seconds
    assert solve("toy-a1.5", f"{strategy}[relaxed_start=true]").status == "converged"
