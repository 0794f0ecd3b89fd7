"""Whole runs on the sparse form, in which any dense derivative is an error."""

import numpy as np
import pytest
from support import problem_of

from spcabench import analyze, load_truss, solve
from spcabench.cli.main import main
from spcabench.core.errors import OutOfTime, TooLarge
from spcabench.core.linear.dense import longest_step
from spcabench.core.system.memory import ensure_fits
from spcabench.families.truss import ground
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.sparse import form
from spcabench.sizing.tables import bar_table
from spcabench.strategies.direct import newton
from spcabench.verification import large, stationarity, verdict

GRID = ground.grid(14, 6)
BARS = len(GRID["bars"])


@pytest.fixture
def no_dense(monkeypatch):
    def refuse(at):
        assert at.x.size < 100, "a dense matrix was built"
        return half.func(at)

    half = TrussEvaluation._half
    monkeypatch.setattr(TrussEvaluation, "_half", property(refuse))
    monkeypatch.setattr(verdict, "_CHEAP", 0)


@pytest.mark.parametrize("strategy", ["newton", "spca-fast"])
def test_a_run_converges_to_the_weight_that_ipopt_finds(no_dense, strategy):
    solution = solve("grid17x7", strategy)
    assert (solution.status, solution.row["feasible_iterates"]) == ("converged", True)
    assert abs(solution.gap) < 1e-6
    assert solution.row["monotone"] or strategy == "newton"


@pytest.mark.parametrize("strategy", ["newton", "fdipa", "spca-fdipa[majorant=separable]"])
def test_the_steps_are_those_of_the_dense_form(monkeypatch, strategy):
    brief = strategy.replace("]", ",") if "[" in strategy else strategy + "["
    pinned = np.arange(BARS) % 50 == 0
    truss = GRID | {
        "min_volume": np.where(pinned, 2.0, 1e-4).tolist(),
        "max_volume": np.where(pinned, 2.0, 1e3).tolist(),
    }
    assert problem_of(truss).sparse_form() is not None
    sparse = solve(truss, brief + "max_iterations=6]")
    monkeypatch.setattr(form, "_SMALL", BARS)
    assert sparse.x == pytest.approx(solve(truss, brief + "max_iterations=6]").x, rel=1e-6)


def test_the_correctors_of_a_very_large_problem_lengthen_its_steps(no_dense, monkeypatch):
    def watched(model, factor, multipliers, mu, direction):
        found, aim = corrected(model, factor, multipliers, mu, direction)
        assert found == pytest.approx(
            model.descent(factor, aim / model.slacks, multipliers), abs=1e-3
        )
        lengths.append([longest_step(model.slacks, -model.times(d), 1) for d in (direction, found)])
        return found, aim

    lengths, corrected = [], newton.corrected
    monkeypatch.setattr(newton, "_LARGE", 0)
    monkeypatch.setattr(newton, "corrected", watched)
    solution = solve("grid17x7", "newton", bound=False)
    assert solution.status == "converged" and abs(solution.gap) < 1e-6
    before, after = np.sum(1 - np.array(lengths), axis=0)
    assert after < before / 2


def test_an_infeasible_start_is_repaired_without_dense_matrices(no_dense):
    thin = np.random.default_rng(0).uniform(0.05, 0.5, BARS)
    truss = GRID | {"areas": thin.tolist(), "max_volume": 1.55}
    problem = problem_of(truss)
    assert problem.evaluate(problem.upper).worst > 0  # So scaling up cannot do it.
    solution = solve(truss, "newton[max_iterations=1]")
    assert (solution.status, solution.violation) == ("iteration_limit", 0)


@pytest.mark.parametrize("iterations", [3, 8, 12, 100])
def test_the_sparse_check_agrees_with_the_dense_one(iterations):
    problem = problem_of(GRID)
    at = problem.check(solve(GRID, f"newton[max_iterations={iterations}]").x)
    dense = stationarity.kkt_residual(problem, at, 1e-3)
    sparse = large.kkt_residual(problem, at, problem.sparse_form().products(at), 1e-3)
    assert (dense <= 1e-3) == (sparse <= 1e-3) == (iterations == 100)
    assert dense - 1e-8 <= sparse <= max(1.05 * dense, 1e-3)


def test_the_sparse_check_sees_a_vanished_bar_that_ought_to_be_thick():
    problem, upper = problem_of("example1"), np.full(12, 1e3)
    upper[4] = 2e-8
    at = problem.check(solve(load_truss("example1").document | {"max_volume": upper}).x)
    products = form.TrussForm(problem.model).products(at)
    assert stationarity._linear_fall(problem, at, 1e-3, np.inf) < 1e-3
    assert large.kkt_residual(problem, at, products, 1e-3) > 1e-2


def test_the_sparse_check_keeps_to_its_deadline():
    problem = problem_of(GRID)
    at = problem.check(problem.start())
    with pytest.raises(OutOfTime):
        large.kkt_residual(problem, at, problem.sparse_form().products(at), 1e-3, deadline=0.0)


def test_a_refusal_says_where_its_limit_comes_from():
    with pytest.raises(TooLarge, match=r"about 12\.4 GB of memory, and the memory limit is 8\.0"):
        ensure_fits(12.3e9, 8e9, "a step", "advice")
    ensure_fits(12.3e9, 9e9, "a step that may fit, as the estimate is rough", "advice")
    with pytest.raises(TooLarge, match=r"may take 80% of the .* that is free; advice"):
        ensure_fits(1e15, None, "a step", "advice")


@pytest.mark.usefixtures("no_workers")
def test_the_command_says_that_memory_is_the_cause_and_what_to_do(capsys):
    assert main(["solve", "grid37x17", "--memory-limit", "70MB"]) != 0
    text = " ".join(capsys.readouterr().out.split())
    assert "not enough memory. Raise --memory-limit" in text and "broke down" not in text


def test_the_check_passes_an_optimum_that_is_far_from_unique():
    truss = ground.grid(37, 17)
    del truss["min_volume"]
    solution = solve(truss, nominal=True, bound=False)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(152, rel=1e-6)


def test_a_large_design_prints_its_heaviest_bars_and_saves_them_all():
    analysis = analyze(GRID | {"areas": np.linspace(1, 2, BARS).tolist()})
    short, whole = bar_table(analysis).frame, bar_table(analysis, complete=True).frame
    assert (len(short), len(whole)) == (30, BARS)
    assert short["weight"].tolist() == sorted(whole["weight"], reverse=True)[:30]
