import contextlib
import dataclasses
import pickle
import time

import numpy as np
import pandas as pd
import pytest
from support import bracket, problem_of, random_truss, uncertain_bracket

import spcabench
from spcabench import ConicSolution, register_backend, register_strategy, solve
from spcabench.registry.names import BACKENDS

INTERIOR = ["newton", "fdipa", "spca-fast"]


@pytest.mark.parametrize(("limit", "volume"), [(10, 25), (12, 21), (1100, 1 / 4), (250, 1)])
def test_the_papers_starting_rule(limit, volume):
    assert problem_of(bracket(stress_limit=limit)).start() == pytest.approx([volume, volume])


@pytest.mark.parametrize("strategy", [*INTERIOR, "spca-exact", "slsqp"])
def test_upper_bounds_that_defeat_the_papers_rule(strategy):
    capped = uncertain_bracket(max_volume=[19, 28])
    assert solve(capped, strategy).objective == pytest.approx(45.5, rel=1e-5)


def test_the_search_goes_beyond_scaling():
    free = solve(truss := random_truss(0) | {"groups": []})
    capped = truss | {"max_volume": (free.x * 1.02 + 0.2 * free.x.max() * (free.x < 0.1)).tolist()}
    problem = problem_of(capped)
    assert problem.evaluate(problem.upper).worst > 1e-3
    assert solve(capped).objective == pytest.approx(free.objective, rel=1e-5)


def test_infeasible_is_said_when_no_start_exists():
    solution = solve(bracket(max_area=4.5))
    assert (solution.status, solution.x, solution.objective) == ("infeasible", None, None)
    assert "0.111" in solution.message


@pytest.mark.parametrize("strategy", INTERIOR)
def test_a_bar_of_fixed_size(strategy):
    solution = solve(bracket(min_area=[6, 0.1], max_area=[6, 100]), strategy)
    assert (solution.status, solution.x) == ("converged", pytest.approx([24, 25], rel=1e-5))


def spoiled(spoil):
    @register_backend("spoiled")
    def backend(program, settings):
        solution = BACKENDS.create("clarabel").solve(program, settings)
        calls.append(solution)
        return spoil(solution, len(calls))

    calls = []
    return "spoiled"


@pytest.mark.parametrize("name", ["example1", "toy-a2", "beamforming"])
def test_inaccurate_solves_are_repaired_and_counted(name):
    rng = np.random.default_rng(0)
    backend = spoiled(lambda s, _: dataclasses.replace(s, x=s.x + 0.01 * rng.normal(size=s.x.size)))
    row = solve(name, "spca-exact[max_iterations=25]", backend).row
    assert row["feasible_iterates"] and row["monotone"] and row["repairs"] > 0


@pytest.mark.parametrize(
    "answer",
    [
        lambda s: ConicSolution("failed"),
        lambda s: ConicSolution("optimal", s.x * np.nan),
        lambda s: ConicSolution("limit", s.x * 0 + 1e6),
        lambda s: 1 / 0,
    ],
)
def test_a_failed_solve_keeps_the_last_good_point(answer):
    solution = solve("example1", "spca-exact", spoiled(lambda s, n: s if n <= 3 else answer(s)))
    assert (solution.status, solution.iterations) == ("failed", 3)
    assert solution.objective == solve("example1", "spca-exact[max_iterations=3]").objective


def test_a_strategy_sees_no_name_and_no_optimum():
    seen = []

    @register_strategy("spy")
    def spy(task):
        seen.append(pickle.dumps(task))
        yield task.start.x

    solve(bracket(name="secret-name", reference={"best_known": 41.0625}), "spy")
    assert b"secret-name" not in seen[0]
    assert pickle.dumps(41.0625)[-10:-1] not in seen[0]


def test_a_strategy_cannot_flatter_itself():
    @register_strategy("cheat")
    def cheat(task):
        task.problem.model.limits *= 100
        task.problem.model.cost *= 0.01
        yield task.start.x / 100

    solution = solve(bracket(), "cheat")
    assert solution.objective == pytest.approx(50)
    assert (solution.status, solution.row["feasible_iterates"]) == ("stalled", False)
    assert "last iterate had a relative violation of 99" in solution.message


def test_the_best_point_outlives_worse_ones():
    @register_strategy("wander")
    def wander(task):
        yield from ([17, 26], [30, 30], [np.nan, 1], [-1, 1])

    solution = solve(bracket(), "wander")
    assert (solution.x.tolist(), solution.row["monotone"]) == ([17, 26], False)


@pytest.mark.usefixtures("no_workers")
def test_an_iterate_after_the_time_limit_does_not_count():
    class Late(spcabench.Strategy):
        def steps(self, task):
            while task.remaining > 0:
                pass
            yield [16, 25]

    register_strategy("late")(Late)
    solution = solve(bracket(), "late", time_limit=0.05)
    assert (solution.status, solution.objective) == ("time_limit", 50)


def test_a_feasible_set_without_an_interior():
    pinched = bracket(max_area=5)
    assert "no strictly feasible point" in solve(pinched, "newton").message
    solution = solve(pinched)
    assert (solution.status, solution.objective) == ("converged", pytest.approx(41, rel=1e-6))


def test_building_a_model_is_shown_apart_and_must_come_before_the_first_step():
    @register_strategy("builder")
    def builder(task, late: bool = False):
        for _ in range(2):
            with task.building():
                time.sleep(0.01)
        yield task.start.x
        with task.building() if late else contextlib.nullcontext():
            yield task.start.x

    solution = solve(bracket(), "builder", bound=False)
    assert 0.02 <= solution.row["model_seconds"] <= solution.history["seconds"][1] * 1.001
    assert "must end before" in solve(bracket(), "builder[late=true]", bound=False).row["message"]


def test_only_a_model_that_can_be_told_apart_has_its_seconds():
    def seconds(problem, strategy):
        solution = solve(problem, f"{strategy}[max_iterations=2]", bound=False)
        assert not (solution.row["model_seconds"] or 0) > solution.history["seconds"][1] * 1.001
        return solution.row["model_seconds"]

    assert seconds(bracket(), "newton") == 0
    assert min(seconds(bracket(), "ipopt"), seconds("smooth-warm-up", "uno")) > 0
    assert seconds("spread5", "spca") > 0
    assert pd.isna(seconds("power-control", "cvxpy-nlp"))


def test_the_history_has_the_feasible_start_that_a_strategy_left_at_once():
    @register_strategy("leaver")
    class Leaver(spcabench.Strategy):
        def begin(self, task):
            return task.problem.evaluate(np.zeros_like(task.start.x))

        def steps(self, task):
            yield task.start.x

    solution = solve("beamforming", "leaver")
    assert solution.history["violation"].min() > 1e-3 > solution.row["violation"]
    assert solution.history["best"].tolist() == [solution.objective] * len(solution.history)
