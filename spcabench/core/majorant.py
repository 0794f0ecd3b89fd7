"""The convex subproblem around one point."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.programs.subproblem import Embedding, Subproblem
from spcabench.core.released import ReleasedMajorant


class Majorant(ReleasedMajorant, ABC):
    """The subproblem (P_x): each g is replaced by a convex G above it that touches it at x."""

    @abstractmethod
    def evaluate(self, x: Vector) -> Evaluation:
        """The objective and G at ``x``, in the order of the problem's constraints."""

    @abstractmethod
    def conic(self, rows: Indices | None = None) -> Subproblem:
        """The subproblem as a cone program that holds at least the constraints ``rows``."""

    def with_proximal(self, weight: ArrayLike, centre: Vector) -> "Majorant":
        """The same with ``sum(weight * (x - centre)**2) / 2`` added to the objective."""
        return _Proximal(self, np.asarray(weight, dtype=float), np.array(centre, dtype=float))

    def with_slacks(self, weight: ArrayLike, shared: bool = False) -> "Majorant":
        """The same with G <= s for each nonconvex constraint, where s >= 0 costs ``weight * s``.

        ``weight`` is a number, or one for each constraint. With ``shared``, one slack serves all.
        """
        return _Edited(self, lambda embedding: embedding.with_slacks(weight, shared))

    def bounded(self, at: Evaluation) -> Vector:
        """The values that G lies above and touches: as a rule, the problem's constraints."""
        return at.constraints

    def size(self, rows: Indices | None = None) -> tuple[int, int]:
        """Estimate the nonzeros of ``conic(rows)`` and the bytes that solving it takes."""
        return 0, 0

    def adapted(self, earlier: Vector) -> "Majorant":
        """The majorant that is tightest along the step from ``earlier``, if there is a choice."""
        return self

    def doubtful(self, condition: str) -> Mask | bool:
        """The constraints that can break one of ``check_majorant``'s conditions."""
        return True

    def diagnose(self) -> str | None:
        """Say what is wrong with the subproblem after a step failed, if anything is."""
        return None


class _Edited(Majorant):
    """Another majorant, with a change to its cone program."""

    def __init__(self, plain: Majorant, edit: Callable[[Embedding], Embedding]) -> None:
        self.plain, self.edit = plain, edit

    def evaluate(self, x: Vector) -> Evaluation:
        return self.plain.evaluate(x)

    def conic(self, rows: Indices | None = None) -> Subproblem:
        return self.edit(self.plain.conic(rows).embedding()).subproblem()

    def bounded(self, at: Evaluation) -> Vector:
        return self.plain.bounded(at)

    def size(self, rows: Indices | None = None) -> tuple[int, int]:
        return self.plain.size(rows)

    def doubtful(self, condition: str) -> Mask | bool:
        return self.plain.doubtful(condition)


class _Proximal(_Edited):
    def __init__(self, plain: Majorant, weight: Vector, centre: Vector) -> None:
        super().__init__(plain, lambda embedding: embedding.with_proximal(weight, centre))
        self.weight, self.centre = weight, centre

    def evaluate(self, x: Vector) -> Evaluation:
        return _WithSquares(self.plain.evaluate(x), self.weight, x - self.centre)


class _WithSquares(Evaluation):
    def __init__(self, plain: Evaluation, weight: Vector, move: Vector) -> None:
        self.plain, self.x, self.constraints = plain, plain.x, plain.constraints
        self.slope = weight * move
        self.objective = plain.objective + float(self.slope @ move) / 2

    def gradient(self) -> Vector:
        return self.plain.gradient() + self.slope

    def jacobian(self) -> Matrix:
        return self.plain.jacobian()
