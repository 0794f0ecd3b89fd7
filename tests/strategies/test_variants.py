import itertools

import numpy as np
import pytest
from support import CLASSICAL, EXAMPLES, bracket, random_truss, uncertain_bracket

from spcabench import solve
from spcabench.registry.names import STRATEGIES

MAJORANTS = ("paper", "balanced", "separable")
SWITCHES = ("false", "true")
COMPOSED = [
    f"spca-exact[majorant={m},extrapolate={e},inexact={i},screen={s},max_iterations=12]"
    for m, e, i, s in itertools.product(MAJORANTS, SWITCHES, SWITCHES, SWITCHES)
] + [
    f"spca-fdipa[majorant={m},extrapolate={e},keep_multipliers={k},inner_steps={n},max_iterations=30]"
    for m, e, (k, n) in itertools.product(MAJORANTS, SWITCHES, [("true", 1), ("false", 3)])
]


@pytest.mark.parametrize(
    "strategy", [name for name in STRATEGIES if name not in ("dccp", "cvxpy-nlp", "uno")]
)
def test_every_strategy_finds_the_closed_forms(strategy):
    assert solve(uncertain_bracket(), strategy).x == pytest.approx([18, 27.5], rel=1e-4)
    assert solve("toy-a1.5", f"{strategy}[stop=relative]").x == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize(("seed", "strategy"), list(enumerate(COMPOSED)))
def test_every_combination_descends_through_feasible_points(seed, strategy):
    truss = random_truss(seed)
    solution = solve(truss, strategy)
    assert solution.row["feasible_iterates"] and solution.row["monotone"]
    assert solution.status in ("converged", "iteration_limit", "stalled")
    assert (
        solution.objective < solve(truss, strategy.split("max_")[0] + "max_iterations=1]").objective
    )


@pytest.mark.parametrize("name", [*EXAMPLES, *CLASSICAL, "grid7x3", "grid11x5", "grid17x7"])
def test_the_default_method_reaches_the_best_known_weight(name):
    solution = solve(name)
    assert (solution.status, solution.row["feasible_iterates"]) == ("converged", True)
    assert abs(solution.gap) < 1e-5


def test_spca_fast_reaches_at_least_seven_examples():
    solutions = [solve(name, "spca-fast") for name in EXAMPLES]
    assert sum(solution.gap < 1e-3 for solution in solutions) >= 7
    assert all(s.row["feasible_iterates"] and s.row["monotone"] for s in solutions)


@pytest.mark.parametrize("strategy", ["ipopt", "slsqp", "mma"])
@pytest.mark.parametrize("name", ["example1", "bar25"])
def test_the_rivals_are_set_up_to_succeed(strategy, name):
    solution = solve(name, f"{strategy}[max_iterations=300]")
    assert (solution.status, abs(solution.gap) < 1e-4) == ("converged", True)


@pytest.mark.parametrize("seed", range(8))
def test_the_default_method_agrees_with_ipopt_on_unlisted_trusses(seed):
    truss = random_truss(seed)
    assert solve(truss).objective == pytest.approx(solve(truss, "ipopt").objective, rel=1e-5)


def test_each_part_does_its_job():
    def run(options):
        return solve("example2", f"spca-exact[max_iterations=8,{options}]")

    paper, balanced = run("majorant=paper"), run("majorant=balanced")
    assert run("majorant=balanced,extrapolate=true").gap < balanced.gap / 10 < paper.gap / 50
    loose = run("majorant=balanced,inexact=true")
    assert loose.row["inner_iterations"] < balanced.row["inner_iterations"]


def test_a_combination_that_makes_no_sense_is_skipped():
    assert "no majorant 'balanced'" in solve("toy-a2", "spca-exact[majorant=balanced]").message
    assert solve(bracket(), "spca-exact", "analytic").status == "skipped"
    assert solve("kink", "newton").status == "skipped"


@pytest.mark.usefixtures("no_workers")
@pytest.mark.usefixtures("no_workers")
def test_a_subproblem_too_large_is_refused_before_it_is_built():
    solution = solve("grid25x11", "spca-exact", memory_limit="2GB", bound=False)
    assert (solution.status, solution.row["cause"]) == ("failed", "memory")
    assert (
        "nonzeros" in solution.message and "GB" in solution.message and "newton" in solution.message
    )
    assert solution.violation == 0


def test_multi_start_is_seeded_and_reports_the_local_optima():
    first, again = (solve("bar10", "slsqp", starts=12, seed=1, bound=False) for _ in range(2))
    assert [value for value, _ in first.optima] == pytest.approx([5060.8537, 5076.669], rel=1e-6)
    assert first.objective == pytest.approx(5060.8537, rel=1e-6)
    assert (first.optima, first.x.tolist()) == (again.optima, again.x.tolist())
    other = solve("bar10", "slsqp[max_iterations=2]", starts=12, seed=2, bound=False)
    assert not np.array_equal(other.x, first.x)
