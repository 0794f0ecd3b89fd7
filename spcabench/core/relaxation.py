"""Problems that can be worked on from infeasible points, and checked across their kinks.

A subproblem may break the majorant of a nonconvex constraint through a slack, which has a penalty
weight. It always keeps the convex ones. The two sides of an equality share one slack.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from spcabench.core.arrays import Mask, Vector
from spcabench.core.capabilities import HasMajorant
from spcabench.core.evaluation import Evaluation
from spcabench.core.problem import Problem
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
    def direction(self, solution: ConicSolution) -> Vector:
        """Their change in a solution, or along the ray of an unbounded program."""

    @abstractmethod
    def other_branches(self, solution: ConicSolution) -> list[Branch]:
        """Further choices at the kinks that hold the solution back: all of them, or a sample."""

    @abstractmethod
    def samples_branches(self, solution: ConicSolution) -> bool:
        """Whether ``other_branches`` leaves some out."""


class Relaxation(ConeModel):
    """The subproblem, in which majorants stand for all that is not convex."""

    @property
    @abstractmethod
    def is_magnified(self) -> bool:
        """Whether it is scaled for a step that is far shorter than the variables' sizes."""

    @abstractmethod
    def uses_slack(self, solution: ConicSolution) -> Mask:
        """For each slack, whether the solution uses it and does not meet the constraint."""

    @abstractmethod
    def multipliers(self, solution: ConicSolution) -> Vector | None:
        """For each slack, the least weight that would have sufficed, if the backend gave duals."""


class LocalModel(ConeModel):
    """A first-order model in a small box. Its cost is the objective's relative rate of change."""

    @property
    @abstractmethod
    def reach(self) -> Vector:
        """How large each variable of ``program`` can get within the box, if that is linear."""

    @abstractmethod
    def gain_from_loosening(self, solution: ConicSolution) -> float:
        """The part of the rate that the multipliers ascribe to the model's ``loosening``."""

    @abstractmethod
    def refined(self, solution: ConicSolution) -> "LocalModel | None":
        """A better model, if the solution's direction crosses a kink that this one did not know."""


class Relaxable(Problem, HasMajorant):
    """A problem whose convex parts are known as cones."""

    has_convex_objective: bool
    is_convex_concave: bool
    """Whether every majorant is made of convex functions and tangents alone, with no equality."""
    least_objective: float
    """A value that the objective is known not to get below, which may be minus infinity."""
    has_roots: bool
    """Whether a tangent can become vertical, so that a variable at zero would stay there."""

    @property
    def is_convex(self) -> bool:
        """Whether the subproblem is the problem itself."""
        return self.has_convex_objective and not self.constraint_kinds.nonconvex.any()

    @abstractmethod
    def subproblem(
        self,
        at: Evaluation,
        penalties: Vector | None = None,
        branch: Branch = None,
        nearest: bool = False,
        unit: float | None = None,
        gain: float = np.inf,
        quadratic: bool = False,
    ) -> Relaxation:
        """The subproblem around any point. Without penalty weights, it keeps every constraint.

        With ``nearest`` it minimises the distance from the point, in place of the objective.
        Its cost counts in ``unit``, and it is scaled for a step that gains about ``gain``.
        Only with ``quadratic`` may the cost be quadratic.
        """

    @abstractmethod
    def convex_part(self, at: Evaluation) -> Relaxation:
        """The program for the nearest point that meets the convex constraints alone."""

    @abstractmethod
    def first_order_model(
        self, at: Evaluation, radius: float, branch: Branch, curved: bool, loosening: float = 0.0
    ) -> LocalModel:
        """The model for moves of at most ``radius`` times each variable's size.

        Convex kinks are exact. Smooth parts are tangents, except that with ``curved`` the convex
        ones are exact too. Nonconvex rows give way by ``loosening`` times their sensitivity.
        """

    @abstractmethod
    def vanished(self, at: Evaluation) -> float:
        """What the objective's distance from its least value counts against, near zero.

        It is large only if a small move could close that distance, which is not so for exp(-x).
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
