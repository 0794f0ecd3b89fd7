"""The two forms in which IPOPT gets a truss."""

from pathlib import Path

import casadi
import numpy as np
import pytest
from support import in_process, problem_of, random_design, standing_truss

from spcabench import Task, solve
from spcabench.families.truss.design import problem as design
from spcabench.families.truss.design.lifted import lift, pays_to_lift
from spcabench.strategies.rivals.guard import guarded
from spcabench.strategies.rivals.ipopt_forms import form_of

pytestmark = pytest.mark.filterwarnings("ignore:check the units")
REALISTIC = Path(__file__).parents[4] / "problems" / "realistic"


@pytest.mark.parametrize("lifted", [True, False])
@pytest.mark.parametrize("seed", range(7))
def test_the_derivatives_are_those_of_finite_differences(monkeypatch, seed, lifted):
    monkeypatch.setattr(design, "pays_to_lift", lambda model: lifted)
    problem, rng = problem_of(standing_truss(seed)), np.random.default_rng(seed)
    with guarded() as guard:
        form = form_of(casadi, Task(problem, problem.evaluate(random_design(problem, seed))), guard)
        nlp, given = form.lifted.nlp, form.derivatives
        values = casadi.Function("values", [nlp["x"]], [casadi.vertcat(nlp["f"], nlp["g"])])
        z = form.lifted.arguments["x0"] * rng.uniform(1, 1.2, nlp["x"].numel())
        step, multipliers = 1e-6 * rng.standard_normal(z.size), rng.random(nlp["g"].numel())

        def slopes(z):
            return np.vstack([given["grad_f"](z, [])[1].full().T, given["jac_g"](z, [])[1].full()])

        upper = given["hess_lag"](z, [], 1.0, multipliers).full()
        first = (values(z + step) - values(z - step)).full().ravel() / 2
        second = np.r_[1.0, multipliers] @ (slopes(z + step) - slopes(z - step)) / 2
        assert slopes(z) @ step == pytest.approx(first, rel=1e-5, abs=1e-12)
    assert not np.tril(upper, -1).any()
    assert (upper + np.triu(upper, 1).T) @ step == pytest.approx(second, rel=1e-5, abs=1e-11)


@pytest.mark.parametrize("seed", range(7))
def test_the_lifted_limits_are_those_of_the_analysis(seed):
    problem = problem_of(standing_truss(seed))
    at = problem.evaluate(random_design(problem, seed))
    lifted = lift(casadi, at, problem.lower, problem.upper)
    given = lifted.arguments
    rows = casadi.Function("g", [lifted.nlp["x"]], [lifted.nlp["g"]])(given["x0"]).full().ravel()
    excess = np.array([rows - given["ubg"], given["lbg"] - rows])
    equal, sides = given["lbg"] == given["ubg"], at.model.sides
    assert np.abs(excess[:, equal]).max() < 1e-9
    expected = sides.placed(at.constraints) * np.nan_to_num(sides.units / sides.units.min(axis=0))
    limits = excess[np.isfinite(excess) & ~equal]
    assert np.sort(limits) == pytest.approx(np.sort(sides.listed(expected)), rel=1e-6, abs=1e-7)


def test_many_load_vectors_leave_the_volumes_as_the_only_unknowns():
    roof = str(REALISTIC / "howe-roof.json")
    assert pays_to_lift(problem_of("grid11x5").model) and not pays_to_lift(problem_of(roof).model)
    with in_process():
        ipopt, newton = (solve(roof, name, bound=False) for name in ("ipopt", "newton"))
    assert ipopt.status == "converged" and ipopt.iterations < 25
    assert ipopt.objective == pytest.approx(newton.objective, rel=1e-6)
