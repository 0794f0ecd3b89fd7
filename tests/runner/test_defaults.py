import numpy as np
import pytest
from support import sample

import spcabench
from spcabench import solve
from spcabench.core.family import Family
from spcabench.registry import plugins, resolving

PANEL = {
    "nodes": [[0, 0], [0, 21.85], [30, 0], [30, 18.77]],
    "bars": [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "xy"}],
    "youngs_modulus": 2.1e11,
    "density": 7850,
    "stress_limit": 2.35e8,
    "gravity": [0, -9.81],
    "min_area": 1e-5,
    "buckling": "tube:20",
    "load_cases": [
        {"forces": [{"node": 3, "force": [6060, 8301]}, {"node": 2, "force": [8277, 2985]}]},
        {"forces": [{"node": 3, "force": [-5822, -2281]}, {"node": 2, "force": [-3071, 15081]}]},
    ],
}
"""Newton ends 62% above its optimum from nearly every start."""


def starts(solution):
    return solution.history["start"].nunique()


@pytest.mark.parametrize("truss", ["bar10[buckling=round]", PANEL])
def test_buckling_with_redundant_bars_gets_further_starts(truss):
    one, usual = (solve(truss, starts=count, bound=False) for count in (1, None))
    assert (starts(one), starts(usual), usual.status) == (1, 8, "converged")
    assert usual.objective == pytest.approx(usual.optima[0][0]) and len(usual.optima) > 1
    assert usual.objective < 0.95 * one.objective


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("bar10", {}),
        ("bar10", {"buckling": "round", "strategy": "newton"}),
        (sample("buckling_round.json"), {}),
    ],
)
def test_anything_else_gets_one_start(problem, settings):
    assert starts(solve(problem, bound=False, **settings)) == 1


def test_a_lighter_design_that_the_proof_meets_is_not_kept_from_the_user():
    named, free = (solve(PANEL, name, starts=1, bound_time=30) for name in ("newton", None))
    assert free.status == "converged" and free.objective < 0.65 * named.objective
    assert free.objective <= 1.001 * free.lower_bound


class Values(spcabench.Evaluation):
    def __init__(self, x, second):
        self.x, self.objective, self.second = x, x @ x, second
        self.constraints = np.array([1 - x[0] * x[1], second * (x[0] * x[1] - 1) - (second != 1)])

    def gradient(self):
        return 2 * self.x

    def jacobian(self):
        return np.outer([-1, self.second], self.x[::-1])


class Hyperbola(spcabench.Problem):
    lower, upper = np.zeros(2), np.full(2, 10.0)

    def __init__(self, equality):
        self.second = float(equality)
        self.constraint_kinds = spcabench.ConstraintKinds.of(2, equalities=[(0, 1)] * equality)

    def start(self):
        return np.array([1.0, 5.0])

    def evaluate(self, x):
        return Values(x, self.second)


@pytest.mark.parametrize(("equality", "strategy"), [(False, "fdipa"), (True, "slsqp")])
def test_a_problem_without_a_majorant_gets_a_method_that_can_run(equality, strategy):
    solution = solve(Hyperbola(equality))
    assert (solution.row["strategy"], solution.status) == (strategy, "converged")
    assert solution.objective == pytest.approx(2, rel=1e-5)


class Flags(Family):
    """A source is a bool, which reading turns into a plain ``Problem``."""

    noun, warm_up = "flag", "toy-a2"

    def listed(self):
        return {}

    def recognises(self, source):
        return isinstance(source, bool)

    def read(self, source):
        return Hyperbola(source)

    def strategies(self, problem, backend):
        return ["slsqp[max_iterations=77]"]


@pytest.mark.parametrize("target", [False, lambda: False], ids=["object", "function"])
def test_a_new_family_chooses_the_strategy_of_its_named_problems(target, monkeypatch):
    for module in (resolving, plugins):
        monkeypatch.setattr(module, "FAMILIES", (Flags(), *module.FAMILIES))
    spcabench.register_problem("flag")(target)
    assert solve("flag").row["strategy"] == "slsqp[max_iterations=77]"
