import numpy as np
import pytest

import spcabench
from spcabench import solve
from spcabench.core.family import Family
from spcabench.registry import plugins, resolving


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
