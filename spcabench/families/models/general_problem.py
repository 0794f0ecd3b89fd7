"""Problem (P) of the paper's section 2, stated by a user in cvxpy with its majorants."""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.core.variables import holding
from spcabench.families.models.audit import Violation
from spcabench.families.models.compiled import Compiled
from spcabench.families.models.evaluation import Point
from spcabench.families.models.expressions import column, ensure_only, flat
from spcabench.families.models.majorants import Derived, Nonconvex
from spcabench.families.models.reading.statement import Rows, Statement
from spcabench.families.models.terms.basic import Product
from spcabench.families.models.terms.form import Form
from spcabench.families.models.terms.stated import Stated

_PLAIN = ("nonneg", "nonpos", "pos", "neg", "bounds")


class GeneralProblem(Compiled):
    """Minimise a convex cvxpy ``objective`` in one ``variable``, from ``start``.

    ``constraints`` are convex cvxpy constraints, and ``nonconvex`` come with their majorants.
    """

    def __init__(
        self,
        variable: Any,
        objective: Any,
        *,
        nonconvex: Sequence[Nonconvex],
        start: ArrayLike,
        constraints: Sequence[Any] = (),
    ) -> None:
        import cvxpy as cp

        if not isinstance(variable, cp.Variable):
            raise InputError(f"variable must be a cvxpy Variable, not {type(variable).__name__}")
        for name, chosen in variable.attributes.items():
            if name not in _PLAIN and chosen is not False:
                raise InputError(f"the variable must be real and continuous, not {name}")
        if isinstance(objective, cp.Minimize):
            objective = objective.expr
        if not (isinstance(objective, cp.Expression) and objective.size == 1):
            raise InputError("objective must be one cvxpy expression to minimise")
        if not objective.is_convex():
            raise InputError(f"the objective is not convex to cvxpy; {_ADVICE}")
        ensure_only(variable, objective, "the objective")
        self.variable, self.objective = variable, objective
        self.constraints, self.nonconvex = list(constraints), list(nonconvex)
        for i, constraint in enumerate(self.constraints):
            if isinstance(constraint, cp.Constraint):
                ensure_only(variable, constraint, f"constraints[{i}]")
                if not constraint.is_dcp():
                    raise InputError(f"constraints[{i}] is not convex to cvxpy; {_ADVICE}")
        for i, item in enumerate(self.nonconvex):
            if not isinstance(item, Nonconvex):
                raise InputError(f"nonconvex[{i}] must be a Nonconvex")
            if isinstance(item, Derived):
                ensure_only(variable, item.constraint, f"nonconvex[{i}]")
        first = np.array(start, dtype=float)
        if first.shape != variable.shape or not np.isfinite(first).all():
            raise InputError(f"start must be finite numbers in the shape {variable.shape}")
        self._given = [first]
        self.majorants_proven = all(isinstance(item, Derived) for item in self.nonconvex)
        self._compile(as_stated=True)

    @property
    def model(self) -> Any:
        """The whole as a ``cvxpy.Problem``, or ``None`` if some g is a plain function."""
        import cvxpy as cp

        derived = [item.constraint for item in self.nonconvex if isinstance(item, Derived)]
        if len(derived) < len(self.nonconvex):
            return None
        return cp.Problem(cp.Minimize(self.objective), [*derived, *self.constraints])

    @cached_property
    def convex(self) -> SimpleNamespace:
        """The convex constraints, as the first release showed them. A point z is x flattened."""
        z, variable, kinds = self.start(), self.variable, self.constraint_kinds
        at, order = self.evaluate(z), np.arange(z.size).reshape(variable.shape).ravel(order="F")
        slopes = at.jacobian()[kinds.linear]
        plain = [c for c in self.constraints if type(c).__name__ == "Inequality"]
        return SimpleNamespace(
            shape=variable.shape,
            lower=self.lower,
            upper=self.upper,
            origin=np.zeros(z.size),
            basis=np.eye(z.size)[order],
            point=lambda z: np.reshape(z, variable.shape),
            coordinates=np.ravel,
            slopes=slopes,
            offsets=at.constraints[kinds.linear] - slopes @ z,
            curved=[column(c.expr) for c in plain if not c.expr.is_affine()],
        )

    def bounds_at(self, z: Vector) -> list[Any]:
        """The cvxpy expression G(., psi(z)) of each nonconvex constraint, at a flat point."""
        places = enumerate(self.nonconvex)
        with holding([self.variable]):
            return [
                Stated(item, self.variable, f"nonconvex[{i}]").majorant(np.asarray(z, dtype=float))
                for i, item in places
            ]

    def _state(self) -> Statement:
        statement = Statement([self.variable])
        statement.add_all(self.constraints)
        statement.minimise(self.objective)
        statement.ensure_consistent()
        convex, statement.rows = statement.rows, []
        self._stated: list[Stated] = []
        for i, item in enumerate(self.nonconvex):
            self._add(statement, item, f"nonconvex[{i}]")
        # Counterexamples number the nonconvex constraints first.
        statement.rows = sorted(statement.rows, key=lambda rows: rows.domain) + convex
        return statement

    def _add(self, statement: Statement, item: Nonconvex, place: str) -> None:
        read = statement.read
        if not isinstance(item, Derived):
            self._stated.append(kind := Stated(item, self.variable, place))
            x = np.clip(self._given[0].ravel(), read.lower, read.upper)
            form = read.tape.add(kind, Form.unit(np.arange(x.size)), kind.majorant(x).size)
            statement.rows.append(Rows(place, form))
        elif item.factors is None:
            statement.add(item.constraint, place)
        else:
            with statement.reading(place):
                shape = item.constraint.shape
                a, b, limit = (read(part).broadcast(part.shape, shape) for part in item.factors)
                form = read.tape.across(Product(paper=True), [a, b]) - limit
                statement.rows.append(Rows(place, form))
                statement.constraints.append((place, item.constraint))

    def _audit(self, at: Point) -> Violation:
        """A plain function is not read, so only its absolute violation is still to be added."""
        found = super()._audit(at)
        for kind in self._stated:
            values = np.nan_to_num(flat(kind.value(None, at.x)), nan=np.inf, posinf=np.inf)
            found = found._replace(absolute=float(values.max(initial=found.absolute)))
        return found


_ADVICE = "pass the whole cvxpy.Problem to solve, which derives majorants and takes equalities"
