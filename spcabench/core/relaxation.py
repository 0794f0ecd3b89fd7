"""Problems that can be worked on from infeasible points, and checked across their kinks.

A constraint is *soft* if it is not convex. A subproblem may break the majorant of a soft
constraint at a price for each unit, and always keeps the others. The two rows of a nonconvex
equality share one price.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.problem import Evaluation, Problem
from spcabench.core.programs.conic import ConicProgram, ConicSolution

Branch = Any
"""A choice of one gradient at each kink that is replaced by a tangent. ``None`` is the first."""


def is_finite(program: ConicProgram) -> bool:
    """Whether a program can be given to a solver. One built outside a domain cannot."""
    return all(np.isfinite(a).all() for a in (program.matrix.data, program.offset, program.cost))


class ConeModel(ABC):
    """A convex model of a problem around one point."""

    program: ConicProgram

    @abstractmethod
    def point(self, solution: ConicSolution) -> Vector:
        """The problem's variables in a solution of ``program``."""

    @abstractmethod
    def other_branches(self, solution: ConicSolution) -> list[Branch]:
        """Further choices at the kinks that hold the solution back: all of them, or a sample."""

    @abstractmethod
    def samples_branches(self, solution: ConicSolution) -> bool:
        """Whether ``other_branches`` leaves some out."""


class Relaxation(ConeModel):
    """The subproblem, in which majorants stand for all that is not convex."""

    @abstractmethod
    def underpriced(self, solution: ConicSolution) -> Mask:
        """For each price, whether the solution chose to pay it and not meet the constraint."""

    @abstractmethod
    def multipliers(self, solution: ConicSolution) -> Vector | None:
        """For each price, the least that would have sufficed, if the backend gave duals."""


class LocalModel(ConeModel):
    """A first-order model in a small box. Its cost is the objective's relative rate of change."""

    @abstractmethod
    def worth_of_room(self, solution: ConicSolution) -> float:
        """The part of the rate that the multipliers ascribe to the model's ``room``."""

    @abstractmethod
    def refined(self, solution: ConicSolution) -> "LocalModel | None":
        """A better model, if the solution's direction crosses a kink that this one did not know."""


class Relaxable(Problem):
    """A problem whose convex parts are known as cones."""

    price_of_row: Indices
    """For each constraint, the number of its price, or -1 if it is convex."""
    partner: Indices
    """For each constraint that is one side of an equality, the other side; else -1."""
    has_convex_objective: bool
    is_convex_concave: bool
    """Whether every majorant is made of convex functions and tangents alone, with no equality."""
    has_roots: bool
    """Whether a tangent can become vertical, so that a variable at zero would stay there."""

    @abstractmethod
    def relax(
        self,
        at: Evaluation,
        prices: Vector | None = None,
        branch: Branch = None,
        nearest: bool = False,
    ) -> Relaxation:
        """The subproblem around any point. Without prices, it keeps every constraint.

        With ``nearest`` it minimises the distance from the point, in place of the objective.
        """

    @abstractmethod
    def convex_part(self, at: Evaluation) -> Relaxation:
        """The program for the nearest point that meets the convex constraints alone."""

    @abstractmethod
    def local_model(
        self, at: Evaluation, radius: float, branch: Branch, curved: bool, room: float = 0.0
    ) -> LocalModel:
        """The model for moves of at most ``radius`` times each variable's size.

        Convex kinks are exact. Smooth parts are tangents, except that with ``curved`` the convex
        ones are exact too. Soft constraints are loosened by ``room`` times their sensitivity.
        """

    @abstractmethod
    def unit(self, at: Evaluation) -> float:
        """The objective's ``magnitude``, or less if most of that is out of the variables' reach.

        Otherwise a large constant, or a far target, would make every point look stationary.
        """

    @abstractmethod
    def sensitivities(self, at: Evaluation) -> tuple[float, Vector]:
        """The lengths of the gradients of the objective and the constraints, in scaled steps."""

    @abstractmethod
    def without_linear_equalities(self) -> "Reduced | None":
        """The problem in fewer variables, if it has such equalities."""

    @abstractmethod
    def worst_place(self, at: Evaluation) -> str:
        """Where the user wrote the constraint that is broken most."""


class Reduced(Problem):
    """A problem in coordinates in which its linear equalities hold by themselves."""

    @abstractmethod
    def lift(self, z: Vector) -> Vector:
        """The variables of the whole problem."""

    @abstractmethod
    def coordinates(self, x: Vector) -> Vector:
        """The coordinates of the nearest point that meets the equalities."""
