"""Problem (P) of the paper's section 2, stated by a user in cvxpy."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.conic import ConicProgram, Subproblem
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.problem import Evaluation, Majorant, Problem
from spcabench.general.convex_part import ConvexPart, ensure_only
from spcabench.general.expressions import column, flat, jacobian_at, value_at
from spcabench.general.majorants import Nonconvex


class GeneralProblem(Problem):
    """Minimise a convex cvxpy ``objective`` in one ``variable``, from ``start``.

    ``constraints`` are convex cvxpy constraints, and ``nonconvex`` come with their majorants.
    Tolerances apply in the user's own units, so scale variables and constraints to order one.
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
            if name not in ("nonneg", "nonpos", "pos", "neg", "bounds") and np.any(chosen):
                raise InputError(f"the variable must be real and continuous, not {name}")
        if isinstance(objective, cp.Minimize):
            objective = objective.expr
        if not (isinstance(objective, cp.Expression) and objective.size == 1):
            raise InputError("objective must be one cvxpy expression to minimise")
        if not objective.is_convex():
            raise InputError("the objective is not convex to cvxpy; move it to a Nonconvex")
        ensure_only(variable, objective, "the objective")
        self.variable, self.objective, self.nonconvex = variable, objective, list(nonconvex)
        self.convex = ConvexPart(variable, objective, constraints)
        self.lower, self.upper = self.convex.lower, self.convex.upper
        first = np.asarray(start, dtype=float)
        if first.shape != variable.shape or not np.isfinite(first).all():
            raise InputError(f"start must be finite numbers in the shape {variable.shape}")
        self._start = self.convex.coordinates(first)
        for i, constraint in enumerate(self.nonconvex):
            if not isinstance(constraint, Nonconvex):
                raise InputError(f"nonconvex[{i}] must be a Nonconvex")
        self.bounds_at(self.clip(self._start))

    def start(self) -> Vector:
        return self._start.copy()

    def evaluate(self, x: Vector) -> Evaluation:
        return _Evaluation(self, x, None)

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        return _Subproblem(self, at.x)

    def expand(self, x: Vector) -> Vector:
        return self.convex.point(x).ravel()

    def bounds_at(self, z: Vector) -> list[Any]:
        """G(., psi(x)) of each nonconvex constraint, checked for shape and convexity."""
        from cvxpy.lin_ops.lin_utils import ID_COUNTER

        # A variable that came from another process keeps its number, which must not be reissued.
        ID_COUNTER.count = max(ID_COUNTER.count, self.variable.id + 1)
        x, bounds = self.convex.point(z), []
        for i, constraint in enumerate(self.nonconvex):
            bound = column(constraint.G(self.variable, constraint.psi(x.copy())))
            ensure_only(self.variable, bound, f"nonconvex[{i}].G")
            if not bound.is_convex():
                raise InputError(f"nonconvex[{i}].G is not convex to cvxpy")
            if bound.size != (size := flat(constraint.g(x.copy())).size):
                raise InputError(f"nonconvex[{i}]: g has {size} values, but G has {bound.size}")
            bounds.append(bound)
        return bounds


class _Evaluation(Evaluation):
    """The nonconvex constraints, or their ``bounds``; then the curved and the linear ones."""

    def __init__(self, problem: GeneralProblem, z: Vector, bounds: list[Any] | None) -> None:
        self.problem, self.x, convex = problem, z, problem.convex
        self._point = x = convex.point(z)
        self._functions = problem.nonconvex if bounds is None else []
        self._expressions = [*(bounds or []), *convex.curved]
        self.objective = float(value_at(problem.objective, x)[0])
        values = [flat(constraint.g(x.copy())) for constraint in self._functions]
        values += [_value_in_domain(bound, x) for bound in bounds or []]
        values += [value_at(expression, x) for expression in convex.curved]
        self.constraints = np.concatenate([*values, convex.slopes @ z + convex.offsets])

    def gradient(self) -> Vector:
        return self._gradient

    def jacobian(self) -> Matrix:
        return self._jacobian

    @cached_property
    def _gradient(self) -> Vector:
        return jacobian_at(self.problem.objective, self._point)[0] @ self.problem.convex.basis

    @cached_property
    def _jacobian(self) -> Matrix:
        rows = [constraint.jacobian(self._point.copy()) for constraint in self._functions]
        rows += [jacobian_at(expression, self._point) for expression in self._expressions]
        convex = self.problem.convex
        return np.vstack([*(block @ convex.basis for block in rows), convex.slopes])


def _value_in_domain(bound: Any, x: Matrix) -> Vector:
    values = value_at(bound, x)
    inside = all(np.all(constraint.residual <= 0) for constraint in bound.domain)
    return values if inside else np.full(values.size, np.inf)


class _Subproblem(Majorant):
    def __init__(self, problem: GeneralProblem, z: Vector) -> None:
        self.problem, self.bounds = problem, problem.bounds_at(z)

    def evaluate(self, x: Vector) -> Evaluation:
        return _Evaluation(self.problem, x, self.bounds)

    def conic(self, rows: Indices | None = None) -> Subproblem:
        import cvxpy as cp

        z, constraints = self._constraints(0.0)
        model = cp.Problem(cp.Minimize(self.problem.objective), constraints)
        data = model.get_problem_data(cp.SCS, solver_opts={"use_quad_obj": False})[0]
        cones = data["dims"]
        program = ConicProgram(
            data["c"],
            sparse.csc_matrix(data["A"]),
            data["b"],
            cones.zero,
            cones.nonneg,
            tuple(cones.soc),
            cones.exp,
        )
        if cones.zero + cones.nonneg + sum(cones.soc) + 3 * cones.exp != program.offset.size:
            raise Unsupported("the backends take linear, second-order and exponential cones only")
        first = data["param_prob"].var_id_to_col[z.id]
        return Subproblem(program, lambda solution: solution[first : first + z.size])

    def diagnose(self) -> str | None:
        import cvxpy as cp

        level = cp.Variable()
        model = cp.Problem(cp.Minimize(level), [*self._constraints(level)[1], level >= -1])
        try:
            model.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return None
        if model.value < -1e-7:
            return None
        return (
            "the subproblem has no Slater point (Assumption 2): no point is strictly inside all "
            "its curved constraints; try another start, or a tighter majorant"
        )

    def _constraints(self, level: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        problem, convex = self.problem, self.problem.convex
        z = cp.Variable(problem.lower.size)
        basis = sparse.csr_matrix(convex.basis)
        constraints = [column(problem.variable) == convex.origin + basis @ z]
        constraints += [bound <= level for bound in (*self.bounds, *convex.curved)]
        if convex.offsets.size:
            constraints.append(convex.slopes @ z + convex.offsets <= 0)
        for sign, side in ((-1, problem.lower), (1, problem.upper)):
            if (finite := np.flatnonzero(np.isfinite(side))).size:
                constraints.append(sign * (z[finite] - side[finite]) <= 0)
        return z, constraints
