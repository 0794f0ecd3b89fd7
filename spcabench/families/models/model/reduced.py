"""Eliminate linear equalities, so that interior methods have an interior to work in."""

from functools import cached_property

import numpy as np
from scipy import linalg

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.moves import Moves
from spcabench.core.programs.subproblem import Subproblem
from spcabench.core.relaxation import Reduced, Relaxable


class Eliminated(Reduced):
    """The problem in z, where x = typical * (origin + basis @ z).

    z counts in the variables' typical sizes. A variable that no equality holds is an entry of z
    and keeps its bounds. The bounds of the others become constraints.
    """

    def __init__(self, original: Relaxable, slopes: Matrix, offsets: Vector, kept: Indices) -> None:
        """``slopes @ x + offsets`` must be zero, and ``kept`` lists the remaining constraints."""
        self.original, self.kept = original, kept
        self.has_curved_equality = original.has_curved_equality
        fixed = original.lower == original.upper
        tied = slopes.any(axis=0) & ~fixed
        self.typical = original.moves.typical
        lower, upper = original.lower / self.typical, original.upper / self.typical
        self.origin, slopes = np.where(fixed, lower, 0.0), slopes * self.typical
        self.origin[tied] = np.linalg.lstsq(slopes[:, tied], -offsets - slopes @ self.origin)[0]
        along = linalg.null_space(slopes[:, tied]) if tied.any() else np.zeros((0, 0))
        along[np.abs(along) < 1e-14] = 0.0
        free = np.flatnonzero(~tied & ~fixed)
        self.basis = np.zeros((tied.size, free.size + along.shape[1]))
        self.basis[free, np.arange(free.size)], self.basis[tied, free.size :] = 1.0, along
        if not self.basis.size:
            raise Unsupported("the equalities leave this method nothing to optimise")
        endless = np.full(along.shape[1], np.inf)
        self.lower = np.r_[lower[free], -endless]
        self.upper = np.r_[upper[free], endless]
        moving = tied & self.basis.any(axis=1)
        below, above = (moving & np.isfinite(side) for side in (lower, upper))
        self.slopes = np.vstack([-self.basis[below], self.basis[above]])
        self.offsets = np.r_[(lower - self.origin)[below], (self.origin - upper)[above]]

    def lift(self, z: Vector) -> Vector:
        return self.typical * (self.origin + self.basis @ z)

    def coordinates(self, x: Vector) -> Vector:
        return (x / self.typical - self.origin) @ self.basis

    def start(self) -> Vector:
        return self.coordinates(self.original.start())

    def evaluate(self, x: Vector) -> Evaluation:
        return _Seen(self, x, self.original.evaluate(self.lift(x)))

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        return _SeenMajorant(self, self.original.majorant(self.original.evaluate(self.lift(at.x))))

    def magnitude(self, objective: float) -> float:
        return self.original.magnitude(objective)

    def expand(self, x: Vector) -> Vector:
        return self.original.expand(self.lift(x))

    @cached_property
    def moves(self) -> Moves:
        return _SeenMoves(self)


class _SeenMoves(Moves):
    problem: Eliminated

    @cached_property
    def typical(self) -> Vector:
        return np.ones(self.problem.lower.size)

    def retreat(self, at: Evaluation, margin: float) -> Evaluation:
        original = self.problem.original
        inner = original.moves.retreat(original.evaluate(self.problem.lift(at.x)), margin)
        return self.problem.evaluate(self.problem.coordinates(inner.x))


class _Seen(Evaluation):
    def __init__(self, problem: Eliminated, z: Vector, original: Evaluation) -> None:
        self.problem, self.x, self.original, self.objective = (
            problem,
            z,
            original,
            original.objective,
        )
        bounds = problem.slopes @ z + problem.offsets
        self.constraints = np.concatenate([original.constraints[problem.kept], bounds])

    def gradient(self) -> Vector:
        return self.original.gradient() * self.problem.typical @ self.problem.basis

    def jacobian(self) -> Matrix:
        return self._jacobian

    @cached_property
    def _jacobian(self) -> Matrix:
        problem = self.problem
        slopes = self.original.jacobian()[problem.kept] * problem.typical
        return np.vstack([slopes @ problem.basis, problem.slopes])


class _SeenMajorant(Majorant):
    def __init__(self, problem: Eliminated, original: Majorant) -> None:
        self.problem, self.original = problem, original

    def evaluate(self, x: Vector) -> Evaluation:
        return _Seen(self.problem, x, self.original.evaluate(self.problem.lift(x)))

    def conic(self, rows: Indices | None = None) -> Subproblem:
        original = self.original.conic()
        return Subproblem(original.program, lambda z: self.problem.coordinates(original.decode(z)))
