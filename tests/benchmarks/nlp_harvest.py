"""Collect the problems of cvxpy's own NLP tests: `python -O nlp_harvest.py OUT`.

The tests of the installed package run with their asserts off, and `solve(nlp=True)` solves nothing.
Each call in a test gives one problem, with the start that cvxpy would take. A sweep in a loop gives
its first, and a test that states one problem twice gives it once.
"""

import pickle
import sys
from pathlib import Path
from unittest import mock

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines, nlp_solving_chain
from cvxpy.tests.nlp_tests import derivative_checker


def fingerprint(problem):
    """What two statements of one problem share, be their data dense, sparse or parameters."""
    variables, values = problem.variables(), []
    starts, rng = [variable.value for variable in variables], np.random.default_rng(0)
    for variable in variables:
        variable.save_value(rng.uniform(0.1, 0.9, variable.shape))
    for part in [problem.objective, *(constraint.expr for constraint in problem.constraints)]:
        values.append(f"{np.sum(part.value):.9g}")
    for variable, start in zip(variables, starts, strict=True):
        variable._value = start
    return problem.objective.NAME, *values


class Harvest:
    def __init__(self):
        self.found, self.solve = {}, cp.Problem.solve

    def pytest_runtest_setup(self, item):
        self.name = f"{item.path.stem}.{item.name}".replace("test_", "").replace("[IPOPT]", "")
        self.lines, self.seen = set(), set()
        np.random.seed(0)  # noqa: NPY002
        if any(f"[{other}]" in self.name for other in ("UNO", "KNITRO", "COPT")):
            pytest.skip("the same problem")

    def intercept(self, line, problem, *arguments, **settings):
        if not settings.get("nlp"):
            return self.solve(problem, *arguments, **settings)
        if line in self.lines or not problem.is_dnlp():
            pytest.skip("collected")
        self.lines.add(line)
        if "best_of" in settings:
            nlp_solving_chain._set_random_nlp_initial_point(problem, 0, {})
        nlp_solving_chain._set_nlp_initial_point(problem)
        kept = pickle.dumps(cp.Problem(problem.objective, problem.constraints))
        if (mark := fingerprint(problem)) not in self.seen:
            self.seen.add(mark)
            self.found[self.name + f".{len(self.seen)}" * (len(self.seen) > 1)] = kept
        problem._status, problem._value = cp.OPTIMAL, 0.0


if __name__ == "__main__":
    harvest = Harvest()
    defines.INSTALLED_SOLVERS.append("IPOPT")  # The tests are skipped without it.
    cp.Problem.solve = lambda *arguments, **settings: harvest.intercept(
        sys._getframe(1).f_lineno, *arguments, **settings
    )
    derivative_checker.DerivativeChecker = np.testing.assert_allclose = mock.Mock()
    folder = Path(cp.__file__).parent / "tests" / "nlp_tests"
    quiet = ["-qq", "--tb=no", "-rN", "--assert=plain", "-p", "no:cacheprovider"]
    pytest.main([str(folder), *quiet], [harvest])
    Path(sys.argv[1]).write_bytes(pickle.dumps(harvest.found))
