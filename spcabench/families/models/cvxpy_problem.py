"""A ``cvxpy.Problem`` taken whole."""

import sys
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.families.models import starts
from spcabench.families.models.compiled import Compiled
from spcabench.families.models.model.functions import Functions
from spcabench.families.models.model.subproblem import deepest
from spcabench.families.models.model.values import Values
from spcabench.families.models.reading import stand_ins, trees
from spcabench.families.models.reading.statement import Statement
from spcabench.families.models.terms.form import Form


class CvxpyProblem(Compiled):
    """The user's ``model``, with the values that its variables have now as the start.

    ``assign(x)`` puts a point into the model's variables, and ``read()`` takes it out again.
    """

    majorants_proven = True

    def __init__(self, model: Any) -> None:
        import cvxpy as cp

        self._nodes = trees.post_order([model.objective.expr, *model.constraints])
        """Pickled first, these keep pickle from recursing through a deep expression."""
        trees.analyse(self._nodes)
        self._goal, self._constraints = model.objective, model.constraints
        self.objective = model.objective.expr
        self.maximize = isinstance(model.objective, cp.Maximize)
        self._variables = list(
            {v.id: v for v in self._nodes if isinstance(v, cp.Variable)}.values()
        )
        if not self._variables:
            raise InputError("the problem has no variables")
        with warnings.catch_warnings(action="ignore"):  # cvxpy discourages dense sparse values.
            self._given = [
                None if v.value is None else Form.of(v.value).constant for v in self._variables
            ]
        self._compile()
        if np.isinf(self.read()).any():
            raise InputError("a variable's value is infinite, so it cannot be a start")

    @cached_property
    def model(self) -> Any:
        """A copy of the user's, without a solver's cache, which could not travel to a worker."""
        import cvxpy as cp

        return cp.Problem(self._goal, self._constraints)

    def _state(self) -> Statement:
        long = stand_ins.chosen(self._nodes, [self._goal, *self._constraints])
        statement = Statement(self._variables, long)
        statement.add_all(self._constraints)
        statement.minimise(-self.objective if self.maximize else self.objective)
        self._positive = statement.positive_divisors()
        return statement

    @cached_property
    def _start(self) -> Vector:
        """Missing values make divisors positive, as cvxpy's ``nlp=True`` takes them to be."""
        unknowns, values = self.unknowns, self._given
        if self._positive and any(value is None for value in values):
            positive = Functions(self._positive)
            positive.normalise(self._box, unknowns.point(values))
            x = starts.first(positive, unknowns, self._box, values)
            inside = deepest(
                Values(positive, x), self._box, positive.is_domain & positive.kinds.inequalities
            )
            x = inside[0] if inside and inside[1] < 0 else x
            pairs = zip(values, unknowns.values(unknowns.entries(x)), strict=True)
            values = [found if given is None else given for given, found in pairs]
        return starts.first(self.functions, unknowns, self._box, values)


def is_cvxpy_problem(item: object) -> bool:
    """Tell without importing cvxpy, which is slow."""
    return "cvxpy" in sys.modules and isinstance(item, sys.modules["cvxpy"].Problem)
