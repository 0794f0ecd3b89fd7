"""A ``cvxpy.Problem`` taken whole."""

import sys
import warnings
from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.models.compiled import Compiled
from spcabench.families.models.reading.statement import Statement
from spcabench.families.models.terms.form import Form


class CvxpyProblem(Compiled):
    """The user's ``model``, with the values that its variables have now as the start.

    ``assign(x)`` puts a point into the model's variables, and ``read()`` takes it out again.
    """

    majorants_proven = True

    def __init__(self, model: Any) -> None:
        import cvxpy as cp

        # A copy has no solver's cache, which could not travel to a worker.
        self.model = cp.Problem(model.objective, model.constraints)
        self.objective = model.objective.expr
        self.maximize = isinstance(model.objective, cp.Maximize)
        if not (variables := model.variables()):
            raise InputError("the problem has no variables")
        with warnings.catch_warnings(action="ignore"):  # cvxpy discourages dense sparse values.
            self._given = [
                None if v.value is None else Form.of(v.value).constant for v in variables
            ]
        self._compile()
        if np.isinf(self.read()).any():
            raise InputError("a variable's value is infinite, so it cannot be a start")

    def _state(self) -> Statement:
        statement = Statement(self.model.variables())
        statement.add_all(self.model.constraints)
        statement.minimise(-self.objective if self.maximize else self.objective)
        return statement


def is_cvxpy_problem(item: object) -> bool:
    """Tell without importing cvxpy, which is slow."""
    return "cvxpy" in sys.modules and isinstance(item, sys.modules["cvxpy"].Problem)
