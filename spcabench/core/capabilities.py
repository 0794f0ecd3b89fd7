"""What only some problems can do. Ask with ``isinstance(problem, HasMajorant)``.

A class has a capability if it derives from it, or merely defines its methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from spcabench.core.arrays import Vector
from spcabench.core.errors import Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.functions import Functions
from spcabench.core.majorant import Majorant
from spcabench.core.problem import Problem
from spcabench.core.products import SparseForm
from spcabench.core.released import is_inherited


class Capability(ABC):  # noqa: B024
    """The base of each small protocol."""

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        if Capability not in cls.__bases__:
            return NotImplemented
        return not all(is_inherited(other, name) for name in cls.__abstractmethods__)


class HasMajorant(Capability):
    """It brings majorants of its own."""

    majorants: tuple[str, ...]
    """The names that ``majorant`` takes. ``paper`` is the G that comes with the problem."""
    lacking: Mapping[str, str]
    """For a majorant that problems of this kind usually have, why this one has not."""
    majorants_proven: bool
    """Whether they are known to meet the paper's assumptions, so that a stall needs no probing."""

    @abstractmethod
    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        """The convex subproblem that touches the problem at ``at``."""


class HasDiagonalMajorant(Capability):
    """One of its majorants is cheap: it is ``Diagonal``, and it is that of the sparse form."""

    @abstractmethod
    def diagonal_majorant(self) -> str:
        """The name of that majorant."""


class Diagonal(Capability):
    """A majorant whose Hessian is diagonal, or has a diagonal that can stand in for it."""

    @abstractmethod
    def curvature(self, multipliers: Vector) -> Vector:
        """That diagonal for ``multipliers @ G``, in scaled steps."""


class HasSparseForm(Capability):
    """Its derivatives may be too large to hold as dense matrices."""

    @abstractmethod
    def sparse_form(self) -> SparseForm | None:
        """Derivatives as products and solves, where those are quicker than dense matrices."""

    @abstractmethod
    def dense_entries(self) -> int:
        """About how many numbers the dense derivatives of one evaluation hold."""


@dataclass(frozen=True)
class Lifted:
    """A sparse restatement of a problem, with extra unknowns, as CasADi expressions."""

    nlp: dict[str, Any]
    """``x``, ``f`` and ``g``, as ``casadi.nlpsol`` takes them."""
    arguments: dict[str, Vector]
    """``x0``, ``lbx``, ``ubx``, ``lbg`` and ``ubg``."""
    decode: Callable[[Vector], Vector]
    derivatives: dict[str, Any] = field(default_factory=dict)
    """The options ``grad_f``, ``jac_g`` and ``hess_lag``, unless CasADi is to derive them."""


class HasLiftedForm(Capability):
    """It can be restated in the form that suits a sparse interior-point solver."""

    @abstractmethod
    def lifted(self, casadi: ModuleType, start: Evaluation) -> Lifted | None:
        """That form, from this start."""


class HasFunctions(Capability):
    """It is smooth, and can be given to a solver of nonlinear programs as it was stated."""

    @abstractmethod
    def functions(self) -> Functions:
        """Its objective and rows, with sparse derivatives."""


class HasSmoothing(Capability):
    """The kinks of its constraints can be rounded off."""

    @abstractmethod
    def rounded(self, at: Evaluation) -> Callable[[Vector], Evaluation] | None:
        """An ``evaluate`` whose constraints are smooth and lie above the true ones.

        The strictly feasible point ``at`` stays strictly feasible.
        """


class HasQuickCheck(Capability):
    """Its ``check`` is too slow to run on every iterate."""

    @abstractmethod
    def check_iterate(self, x: Vector) -> Evaluation:
        """Evaluate for the history."""


class HasUserVariables(Capability):
    """It refers to objects that its user holds and can change."""

    @abstractmethod
    def fresh(self) -> Problem:
        """The problem as it stands now."""

    @abstractmethod
    def deliver(self, answer: Vector) -> None:
        """Leave an answer, in the form that ``expand`` gives, where the user looks for it."""


class ExplainsInfeasibility(Capability):
    """It can say in its user's terms why no feasible point was found."""

    @abstractmethod
    def obstacles(self, at: Evaluation) -> str:
        """What is in the way at the point of least violation."""


class NamesPlaces(Capability):
    """It can name a constraint as its user knows it."""

    @abstractmethod
    def worst_place(self, at: Evaluation) -> str:
        """The constraint that is broken most."""


class HasMetrics(Capability):
    """It adds columns to a row."""

    @abstractmethod
    def metrics(self, x: Vector) -> dict[str, float]:
        """Further figures, computed from the point alone."""


def sparse_form(problem: Problem) -> SparseForm | None:
    """The sparse form of any problem, if it has one."""
    return problem.sparse_form() if isinstance(problem, HasSparseForm) else None


def dense_entries(problem: Problem) -> int:
    """About how many numbers the dense derivatives of any problem hold."""
    return problem.dense_entries() if isinstance(problem, HasSparseForm) else problem.lower.size**2


def with_majorant(problem: Problem, name: str = "paper") -> HasMajorant:
    """The problem, if it has the named majorant. Otherwise ``Unsupported`` says why not."""
    if not isinstance(problem, HasMajorant):
        raise Unsupported("this problem has no majorant")
    if name not in problem.majorants:
        why = f" ({problem.lacking[name]})" if name in problem.lacking else ""
        have = ", ".join(problem.majorants)
        raise Unsupported(f"this problem has no majorant {name!r}{why}, only {have}")
    return problem
