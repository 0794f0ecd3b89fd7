"""A subproblem as a cone program, and terms that can be added to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spcabench.core.arrays import Sparse, Vector
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.programs.conic import ConicProgram


def _no_embedding() -> "Embedding":
    raise Unsupported("this majorant's cone program takes no further terms")


@dataclass(frozen=True)
class Subproblem:
    """A cone program and the way from its solution back to the problem's variables."""

    program: ConicProgram
    decode: Callable[[Vector], Vector]
    embedding: Callable[[], "Embedding"] = _no_embedding


@dataclass(frozen=True)
class Embedding:
    """Where the problem's variables, objective and constraints are in a program with solution z."""

    program: ConicProgram
    origin: Vector
    variables: Sparse
    """x is ``origin + variables @ z``."""
    unit: float
    """The objective changes by this many times the program's cost."""
    right_sides: Sparse
    """A column for each constraint: what G <= 1 in place of G <= 0 adds to the program's offset.

    The column of a convex constraint is zero, since those are always kept.
    """

    def subproblem(self) -> Subproblem:
        """The program with its way back."""
        return Subproblem(self.program, lambda z: self.origin + self.variables @ z, lambda: self)

    def with_proximal(self, weight: ArrayLike, centre: Vector) -> "Embedding":
        """Add ``sum(weight * (x - centre)**2) / 2`` to the objective."""
        weights = _weights(weight, self.origin.size, "variable") / self.unit
        program, variables = self.program, self.variables
        quadratic = variables.T @ sparse.diags(weights) @ variables
        if program.quadratic is not None:
            quadratic = quadratic + program.quadratic
        cost = program.cost + variables.T @ (weights * (self.origin - centre))
        return replace(self, program=replace(program, cost=cost, quadratic=quadratic.tocsc()))

    def with_slacks(self, weight: ArrayLike, shared: bool = False) -> "Embedding":
        """Let the nonconvex constraints be broken, at a cost. The slacks are the last variables."""
        sides = sparse.csc_matrix(self.right_sides)
        if shared:
            columns, weights = sparse.csc_matrix(sides.sum(axis=1)), _weights(weight, 1, "slack")
        else:
            loose = sides.getnnz(axis=0) > 0
            columns, weights = sides[:, loose], _weights(weight, loose.size, "constraint")[loose]
        program, count = self.program, weights.size
        sizes = 1 / np.fmax(abs(columns).max(axis=0).toarray().ravel(), 1e-300)
        quadratic = program.quadratic
        if quadratic is not None:
            quadratic = sparse.block_diag([quadratic, sparse.csc_matrix((count, count))], "csc")
        program = replace(
            program,
            cost=np.r_[program.cost, weights * sizes / self.unit],
            matrix=sparse.hstack([program.matrix, -columns @ sparse.diags(sizes)]),
            quadratic=quadratic,
        )
        variables = sparse.hstack([self.variables, sparse.csr_matrix((self.origin.size, count))])
        floors = -sparse.eye(count, program.cost.size, program.cost.size - count)
        wider = replace(self, program=program, variables=variables.tocsr())
        return wider._with_inequalities(floors, np.zeros(count))

    def _with_inequalities(self, matrix: Sparse, offset: Vector) -> "Embedding":
        """Add the rows ``matrix @ z <= offset``."""
        program, place = self.program, self.program.zero + self.program.nonnegative

        def inserted(old: Sparse, new: Sparse) -> Sparse:
            old = sparse.csr_matrix(old)
            return sparse.vstack([old[:place], new, old[place:]], "csc")

        program = replace(
            program,
            matrix=inserted(program.matrix, matrix),
            offset=np.insert(program.offset, place, offset),
            nonnegative=program.nonnegative + offset.size,
        )
        blank = sparse.csr_matrix((offset.size, self.right_sides.shape[1]))
        return replace(self, program=program, right_sides=inserted(self.right_sides, blank))


def _weights(weight: ArrayLike, count: int, noun: str) -> Vector:
    weights = np.asarray(weight, dtype=float)
    if weights.shape not in ((), (count,)) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(
            f"a weight must be one number, or {count} with one for each {noun}; finite, and not "
            "negative"
        )
    return np.broadcast_to(weights, count)
