"""Collect the problems of cvxpy's own NLP tests, from the installed package.

Each test is run up to its first `solve(nlp=True)`. The problem is kept with the start that cvxpy
would take, so that every solver gets the same.
"""

import pickle
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines, nlp_solving_chain


class Harvest:
    def __init__(self):
        self.found, self.name, self.solve = {}, "", cp.Problem.solve

    def pytest_runtest_setup(self, item):
        self.name = f"{item.path.stem}.{item.name}".replace("test_", "").replace("[IPOPT]", "")
        np.random.seed(0)  # noqa: NPY002

    def intercept(self, problem, *arguments, **settings):
        if not settings.get("nlp"):
            return self.solve(problem, *arguments, **settings)
        if problem.is_dnlp() and "[UNO]" not in self.name:
            if "best_of" in settings:
                nlp_solving_chain._set_random_nlp_initial_point(problem, 0, {})
            nlp_solving_chain._set_nlp_initial_point(problem)
            self.found[self.name] = pickle.dumps(cp.Problem(problem.objective, problem.constraints))
        pytest.skip("collected")


if __name__ == "__main__":
    harvest = Harvest()
    defines.INSTALLED_SOLVERS.append("IPOPT")  # The tests are skipped without it.
    cp.Problem.solve = lambda *arguments, **settings: harvest.intercept(*arguments, **settings)
    folder = Path(cp.__file__).parent / "tests" / "nlp_tests"
    pytest.main([str(folder), "-qq", "--tb=no", "-rN", "-p", "no:cacheprovider"], [harvest])
    Path(sys.argv[1]).write_bytes(pickle.dumps(harvest.found))
