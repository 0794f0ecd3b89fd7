"""Eliminate linear equalities, so that interior methods have an interior to work in."""

from functools import cached_property

import numpy as np
from scipy import linalg

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import Unsupported
from spcabench.core.moves import Moves
from spcabench.core.problem import Evaluation, Majorant, Problem
from spcabench.core.programs.conic import Subproblem
from spcabench.core.relaxation import Reduced


class Eliminated(Reduced):
    """The problem in z, where x = origin + basis @ z.

    A variable that no equality holds is an entry of z and keeps its bounds. The bounds of the
    others become constraints.
    """

    def __init__(self, whole: Problem, slopes: Matrix, offsets: Vector, kept: Indices) -> None:
        """``slopes @ x + offsets`` must be zero, and ``kept`` lists the remaining constraints."""
        self.whole, self.kept = whole, kept
        self.has_curved_equality = whole.has_curved_equality
        fixed = whole.lower == whole.upper
        tied = slopes.any(axis=0) & ~fixed
        self.origin = np.where(fixed, whole.lower, 0.0)
        self.origin[tied] = np.linalg.lstsq(slopes[:, tied], -offsets - slopes @ self.origin)[0]
        along = linalg.null_space(slopes[:, tied]) if tied.any() else np.zeros((0, 0))
        along[np.abs(along) < 1e-14] = 0.0
        free = np.flatnonzero(~tied & ~fixed)
        self.basis = np.zeros((tied.size, free.size + along.shape[1]))
        self.basis[free, np.arange(free.size)], self.basis[tied, free.size :] = 1.0, along
        if not self.basis.size:
            raise Unsupported("the equalities leave this method nothing to optimise")
        endless = np.full(along.shape[1], np.inf)
        self.lower = np.r_[whole.lower[free], -endless]
        self.upper = np.r_[whole.upper[free], endless]
        moving = tied & self.basis.any(axis=1)
        below, above = (moving & np.isfinite(side) for side in (whole.lower, whole.upper))
        self.slopes = np.vstack([-self.basis[below], self.basis[above]])
        self.offsets = np.r_[(whole.lower - self.origin)[below], (self.origin - whole.upper)[above]]

    def lift(self, z: Vector) -> Vector:
        return self.origin + self.basis @ z

    def coordinates(self, x: Vector) -> Vector:
        return (x - self.origin) @ self.basis

    def start(self) -> Vector:
        return self.coordinates(self.whole.start())

    def evaluate(self, x: Vector) -> Evaluation:
        return _Seen(self, x, self.whole.evaluate(self.lift(x)))

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        return _SeenMajorant(self, self.whole.majorant(self.whole.evaluate(self.lift(at.x))))

    def magnitude(self, objective: float) -> float:
        return self.whole.magnitude(objective)

    def expand(self, x: Vector) -> Vector:
        return self.whole.expand(self.lift(x))

    @cached_property
    def moves(self) -> Moves:
        return _SeenMoves(self)


class _SeenMoves(Moves):
    problem: Eliminated

    def retreat(self, at: Evaluation, margin: float) -> Evaluation:
        whole = self.problem.whole
        inner = whole.moves.retreat(whole.evaluate(self.problem.lift(at.x)), margin)
        return self.problem.evaluate(self.problem.coordinates(inner.x))


class _Seen(Evaluation):
    def __init__(self, problem: Eliminated, z: Vector, whole: Evaluation) -> None:
        self.problem, self.x, self.whole, self.objective = problem, z, whole, whole.objective
        bounds = problem.slopes @ z + problem.offsets
        self.constraints = np.concatenate([whole.constraints[problem.kept], bounds])

    def gradient(self) -> Vector:
        return self.whole.gradient() @ self.problem.basis

    def jacobian(self) -> Matrix:
        return self._jacobian

    @cached_property
    def _jacobian(self) -> Matrix:
        problem = self.problem
        return np.vstack([self.whole.jacobian()[problem.kept] @ problem.basis, problem.slopes])


class _SeenMajorant(Majorant):
    def __init__(self, problem: Eliminated, whole: Majorant) -> None:
        self.problem, self.whole = problem, whole

    def evaluate(self, x: Vector) -> Evaluation:
        return _Seen(self.problem, x, self.whole.evaluate(self.problem.lift(x)))

    def conic(self, rows: Indices | None = None) -> Subproblem:
        whole = self.whole.conic()
        return Subproblem(whole.program, lambda z: self.problem.coordinates(whole.decode(z)))
