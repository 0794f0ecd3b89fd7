"""Barrier steps on the majorant ``energy``: their kind, and where they end."""

import numpy as np
import pytest
from support import bracket, problem_of, random_truss, standing_truss

from spcabench import Task, solve
from spcabench.core.counting import Meter, counting
from spcabench.registry.names import STRATEGIES
from spcabench.spca.iteration import iterate
from spcabench.strategies.start import feasible_start

SPEC = "spca-fdipa[inner=barrier,majorant=energy,acceleration=late-boosting]"


@pytest.mark.parametrize(
    "source, majorant, boosted",
    [
        ("bar10", "energy", True),
        ("grid17x7", "energy", False),  # In the sparse form.
        (standing_truss(6), "energy", False),
        (standing_truss(8), "energy", True),  # At a kink.
        ("bar25", "auto", False),
    ],
)
def test_it_goes_on_from_points_of_the_subproblem_or_beyond_them(source, majorant, boosted):
    problem, strategy = problem_of(source), STRATEGIES.create(SPEC.replace("energy", majorant))
    task = Task(problem, feasible_start(problem, problem.start(), np.inf))
    task.start = strategy.begin(task)
    parts, whole, boosts = strategy.parts(task), Meter(), Meter()
    plain_solve, plain_beyond, allowed = parts.inner.solve, parts.acceleration.beyond, []

    def checked_solve(state, rule):
        if (reached := plain_solve(state, rule)) is not None:
            subproblem = rule.build(state)
            assert subproblem.evaluate(state.at.x).constraints == pytest.approx(
                state.at.constraints
            )
            assert subproblem.evaluate(reached.x.copy()).worst < 0
            allowed[:] = [reached]
        return reached

    def counted_beyond(state, reached):
        with counting(boosts):
            allowed.append(plain_beyond(state, reached))
        return allowed[-1]

    parts.inner.solve, parts.acceleration.beyond = checked_solve, counted_beyond
    weights = [task.start.objective]
    with counting(whole), np.errstate(all="ignore"):
        for at in iterate(task, task.start, parts):
            assert any(at is point for point in allowed)
            assert at.worst < 0 and at.objective < weights[-1]
            weights.append(at.objective)
    assert strategy.kind == "spca" and len(weights) > 10
    assert whole.read().gradient_evaluations > 0 == whole.read().hessian_evaluations
    values, gradients, hessians = boosts.read()
    assert (gradients, hessians) == (0, 0) and (values > 0 or not boosted)


@pytest.mark.parametrize(
    "source", ["example2", "tower6x4", random_truss(8), random_truss(28), standing_truss(8)]
)
def test_it_converges_to_the_weight_of_newton(source):
    ours, newton = (solve(source, name, bound=False) for name in (SPEC, "newton"))
    assert ours.status == "converged"
    assert ours.objective == pytest.approx(newton.objective, rel=1e-5)


def test_a_truss_without_an_interior_is_solved_exactly():
    solution = solve(bracket(max_area=5), SPEC, bound=False)
    assert (solution.status, solution.objective) == ("converged", pytest.approx(41, rel=1e-6))


@pytest.mark.parametrize(
    "source, spec, reason",
    [
        ("toy-a2", SPEC, "is for trusses"),
        ("toy-a2", "spca-fdipa[inner=barrier]", "needs the curvature"),
        ("bar10", "spca-exact[majorant=energy]", "use inner=barrier"),
        ("bar10", SPEC.replace("late-boosting", "momentum"), "at the iterate"),
    ],
)
def test_parts_that_do_not_fit_are_skipped(source, spec, reason):
    solution = solve(source, spec, "clarabel" if "exact" in spec else None, bound=False)
    assert solution.status == "skipped" and reason in solution.message
