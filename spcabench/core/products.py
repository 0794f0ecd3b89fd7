"""Derivatives as products and solves, for a problem too large to hold them as matrices.

J is the Jacobian of the constraints. The Newton matrix of an interior method is

    J' diag(weights) J  +  the Hessian of multipliers @ g  +  a positive diagonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant


class Factor(ABC):
    """A factorised Newton matrix."""

    @abstractmethod
    def solve(self, right: Vector, pull: Vector | None = None, precise: bool = False) -> Vector:
        """The solution for the right-hand side ``right + J' pull``.

        Near an optimum J' pull is large and the solution small, so it pays to keep the two apart.
        A solution has about four correct digits at least, and a ``precise`` one about eight.
        """


class System(ABC):
    """A Newton matrix that lacks only its diagonal."""

    @abstractmethod
    def factor(self, diagonal: Vector) -> Factor | None:
        """The factor, or ``None`` if the matrix is not positive definite.

        A variable whose entry is infinite does not move.
        """


class Products(ABC):
    """The derivatives of the constraints at one point. The objective must be linear."""

    @abstractmethod
    def times(self, direction: Vector) -> Vector:
        """J d."""

    @abstractmethod
    def transposed(self, weights: Vector) -> Vector:
        """J' w."""

    @abstractmethod
    def system(self, weights: Vector, multipliers: Vector | None = None) -> System:
        """The Newton matrix; without ``multipliers`` it has no Hessian."""

    @abstractmethod
    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        """The product with the Hessian of ``multipliers @ g``."""

    @abstractmethod
    def concavity(self, multipliers: Vector) -> Vector:
        """A diagonal that about makes that Hessian semidefinite, and is small where it may be."""


class SparseForm(ABC):
    """What a problem offers in place of dense derivatives, where that is the quicker way."""

    memory: float
    """About how many bytes a Newton step takes."""

    @abstractmethod
    def products(self, at: Evaluation) -> Products | None:
        """The derivatives at ``at``, or ``None`` if that is no evaluation of the problem itself."""

    @abstractmethod
    def majorant(self, at: Evaluation) -> Majorant:
        """The majorant that ``auto`` stands for. It has values and curvature, but no slopes."""
