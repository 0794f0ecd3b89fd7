"""Programs written against a release keep working. The files in data/released never change."""

import json

import numpy as np
import pytest
from support import ROOT
from surface import surface

import spcabench

RELEASES = sorted((ROOT / "tests" / "data" / "released").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    from spcabench.registry.names import STRATEGIES

    yield surface()
    STRATEGIES.remove("spy")


def broken_calls(old, new):
    """What a call that the old signature took would meet in the new one."""
    if old is None:
        return []
    if new is None:
        return ["no signature"]
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    faults = [name for name, _, default in new if default == "required"]
    faults = [name for name in faults if name not in {entry[0] for entry in old}]
    for place, (name, kind, default) in enumerate(old):
        if name.startswith("_"):
            continue
        if name not in now:
            faults.append(f"{name} has gone")
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            faults.append(f"{name} has moved")
        elif default not in ("required", now[name][2]) and now[name][2] != "None":
            faults.append(f"{name} has another default")
    return faults


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)
def test_every_released_name_argument_attribute_and_flag_remains(file, today):
    old = json.loads(file.read_text("utf-8"))
    faults = {}
    for name, signature in old["signatures"].items():
        faults[name] = broken_calls(signature, today["signatures"][name])
    for owner, members in old["members"].items():
        for name, signature in members.items():
            now = today["members"][owner]
            faults[owner, name] = broken_calls(signature, now[name]) if name in now else ["gone"]
    for name, options in old["names"].items():
        faults[name] = options.items() - today["names"][name].items()
    faults["flags"] = [flag for flag, form in old["flags"].items() if today["flags"][flag] != form]
    faults["columns"] = set(old["columns"]) - set(today["columns"])
    assert {place: found for place, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    "new",
    [
        [["a", "POSITIONAL_OR_KEYWORD", "required"]],
        [["b", "POSITIONAL_OR_KEYWORD", "1"], ["a", "POSITIONAL_OR_KEYWORD", "0"]],
        [["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "2"]],
    ],
)
def test_a_changed_signature_is_noticed(new):
    old = [["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
    assert broken_calls(old, new) and not broken_calls(old, old)


def test_bounds_at_gives_majorants_that_touch():
    import cvxpy as cp

    x = cp.Variable(2)
    rules = [spcabench.product(x[0], x[1], 1), spcabench.difference(1, cp.sum_squares(x))]
    problem = spcabench.GeneralProblem(x, cp.sum(x), nonconvex=rules, start=[2, 0.25])
    bounds = problem.bounds_at(problem.start())
    assert x.value is None and all(bound.is_convex() for bound in bounds)
    x.value = problem.start()
    assert np.concatenate([bound.value for bound in bounds]) == pytest.approx([-0.5, -3.0625])


class Reciprocals(spcabench.Evaluation):
    def __init__(self, x):
        self.x, self.objective = x, float(x @ [1.0, 4.0])
        self.constraints = np.array([(1 / x).sum() - 1])

    def gradient(self):
        return np.array([1.0, 4.0])

    def jacobian(self):
        return -1 / self.x[None] ** 2

    def hessian(self, multipliers, weight=1.0):
        return np.diag(2 * multipliers[0] / self.x**3)

    def scaled(self, factor):
        return Reciprocals(factor * self.x)


class Springs(spcabench.Problem):
    """As the second release let it be written: flags, overrides, and calls to the defaults."""

    homogeneous = has_hessian = True
    lower, upper = np.full(2, 1e-3), np.full(2, np.inf)

    def start(self):
        return np.array([0.1, 0.1])

    def evaluate(self, x):
        return Reciprocals(x)

    def metrics(self, x):
        return super().metrics(x) | {"ratio": x[0] / x[1]}

    def deliver(self, answer):
        self.answer = answer


@pytest.mark.parametrize("strategy", ["newton", "fdipa", "slsqp", "ipopt"])
def test_a_released_subclass_of_problem(strategy):
    problem = Springs()
    solution = spcabench.solve(problem, strategy)
    assert solution.status == "converged" and solution.objective == pytest.approx(9, rel=1e-5)
    assert solution.row["ratio"] == pytest.approx(2, rel=1e-2)
    assert problem.answer == pytest.approx([3, 1.5], rel=1e-2)
    assert problem.moves.restore(problem.evaluate(problem.start())).x == pytest.approx([2, 2])
    assert spcabench.solve(problem, "spca-exact").message == "this problem has no majorant"


def test_a_released_strategy_may_call_what_any_problem_had():
    class Old(spcabench.Strategy):
        conic = True

        def steps(self, task):
            problem, at = task.problem, task.start
            assert problem.sparse_form() is problem.rounded(at) is None
            assert not (problem.homogeneous or problem.has_curved_equality or problem.lacking)
            for _ in range(40):
                subproblem = problem.fresh().majorant(at).conic()
                at = problem.evaluate(subproblem.decode(task.solve_conic(subproblem.program).x))
                yield at.x

    spcabench.register_strategy("old")(Old)
    assert spcabench.solve("toy-a1.5", "old").status == "converged"
