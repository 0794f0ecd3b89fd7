"""What a strategy may know about problem (P): values, derivatives and majorants.

A problem carries no name and no reference optimum; those live in ``core.instance``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.errors import Unsupported
from spcabench.core.moves import Moves, RayMoves
from spcabench.core.products import SparseForm
from spcabench.core.programs.conic import Subproblem
from spcabench.core.programs.volumes import VolumeProgram


class Evaluation(ABC):
    """The objective f and the constraints g <= 0 at ``x``, with derivatives on demand.

    Bounds are not among the constraints. Where g cannot be computed it is ``inf``.
    """

    x: Vector
    objective: float
    constraints: Vector

    @abstractmethod
    def gradient(self) -> Vector:
        """The gradient of the objective."""

    @abstractmethod
    def jacobian(self) -> Matrix:
        """The gradients of the constraints, one a row. Callers must not write to it."""

    def hessian(self, multipliers: Vector, weight: float = 1.0) -> Matrix:
        """The Hessian of ``weight * f + multipliers @ g``, if the problem ``has_hessian``."""
        raise Unsupported("this problem has no second derivatives")

    def step_hessian(self, multipliers: Vector) -> Matrix:
        """The Hessian to take a step with. Where that is dear, a close estimate may stand in."""
        return self.hessian(multipliers)

    def scaled(self, factor: float) -> "Evaluation":
        """The evaluation at ``factor * x``, at no cost, of a truss or a ``homogeneous`` problem."""
        raise Unsupported("this problem is not homogeneous")

    @property
    def worst(self) -> float:
        """The largest constraint value; not-a-number counts as infinite.

        A problem may first divide each value by a positive size, to make it relative.
        """
        value = float(self.constraints.max(initial=-np.inf))
        return np.inf if np.isnan(value) or not np.isfinite(self.objective) else value


class Majorant(ABC):
    """The convex subproblem (P_x) around one point: each g is replaced by G(., psi(x))."""

    @abstractmethod
    def evaluate(self, x: Vector) -> Evaluation:
        """The objective and G at ``x``, in the order of the problem's constraints."""

    @abstractmethod
    def conic(self, rows: Indices | None = None) -> Subproblem:
        """The subproblem as a cone program that holds at least the constraints ``rows``."""

    def bounded(self, at: Evaluation) -> Vector:
        """The values that G lies above and touches: as a rule, the problem's constraints."""
        return at.constraints

    def size(self, rows: Indices | None = None) -> tuple[int, int]:
        """Estimate the nonzeros of ``conic(rows)`` and the bytes that solving it takes."""
        return 0, 0

    def in_volumes(
        self, rows: Indices | None = None, memory_limit: float | None = None
    ) -> VolumeProgram:
        """The subproblem of a truss, with at least the constraints ``rows``, as it is."""
        raise Unsupported("the backend structured is for trusses; use a conic one such as clarabel")

    def adapted(self, earlier: Vector) -> "Majorant":
        """The majorant that is tightest along the step from ``earlier``, if there is a choice."""
        return self

    def curvature(self, multipliers: Vector) -> Vector:
        """The Hessian of ``multipliers @ G`` in scaled steps, for the majorant ``separable``.

        For ``balanced`` it is a diagonal that stands in for the Hessian.
        """
        raise Unsupported("this majorant has no diagonal Hessian")

    def minimiser(self) -> Vector:
        """The subproblem's solution in closed form."""
        raise Unsupported("this problem's subproblem has no closed-form solution")

    def doubtful(self, condition: str) -> Mask | bool:
        """The constraints that can break one of ``check_majorant``'s conditions."""
        return True

    def diagnose(self) -> str | None:
        """Say what is wrong with the subproblem after a step failed, if anything is."""
        return None


@dataclass(frozen=True)
class Lifted:
    """A sparse restatement of a problem, with extra unknowns, as CasADi expressions."""

    nlp: dict[str, Any]
    """``x``, ``f`` and ``g``, as ``casadi.nlpsol`` takes them."""
    arguments: dict[str, Vector]
    """``x0``, ``lbx``, ``ubx``, ``lbg`` and ``ubg``."""
    decode: Callable[[Vector], Vector]


class Problem(ABC):
    """Minimise a convex f(x) subject to g(x) <= 0 and ``lower <= x <= upper``."""

    lower: Vector
    upper: Vector
    homogeneous: bool = False
    """Whether x > 0, f has degree 1 in x, and every g + 1 has degree -1, as for most trusses."""
    has_hessian: bool = False
    majorants: tuple[str, ...] = ("paper",)
    """The names that ``majorant`` takes. ``paper`` is the G that comes with the problem."""
    lacking: Mapping[str, str] = MappingProxyType({})
    """For a majorant that problems of this kind usually have, why this one has not."""
    majorants_proven: bool = False
    """Whether they are known to meet the paper's assumptions, so that a stall needs no probing."""
    maximize: bool = False
    """Whether the user maximises -f. Strategies minimise f all the same, and rows show -f."""
    has_curved_equality: bool = False
    """Whether some g and -g are both constraints and not linear, which leaves no interior."""
    setup_seconds: float = 0.0
    """What it took to compile the problem. Every run is charged for it."""

    @abstractmethod
    def start(self) -> Vector:
        """The default starting point. If it is infeasible, the loop searches from it."""

    @abstractmethod
    def evaluate(self, x: Vector) -> Evaluation:
        """Evaluate the original problem."""

    def check(self, x: Vector) -> Evaluation:
        """Evaluate for verification: as accurately as possible, whatever it costs."""
        return self.evaluate(x)

    def check_iterate(self, x: Vector) -> Evaluation:
        """Evaluate for the history, which may be quicker than ``check``."""
        return self.check(x)

    def fresh(self) -> "Problem":
        """The problem as it stands now, if it refers to data that its user can change."""
        return self

    def deliver(self, answer: Vector) -> None:  # noqa: B027
        """Leave an answer, in the form that ``expand`` gives, where the user looks for it."""

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        """The convex subproblem that touches the problem at ``at``."""
        raise Unsupported("this problem has no majorant")

    def lifted(self, casadi: ModuleType, start: Evaluation) -> Lifted | None:
        """The form that suits a sparse interior-point solver best, if there is one."""
        return None

    @cached_property
    def moves(self) -> Moves:
        """How to measure steps, extrapolate and restore feasibility in this problem."""
        return RayMoves(self) if self.homogeneous else Moves(self)

    def random_start(self, rng: np.random.Generator) -> Vector:
        """A seeded starting point, which need not be feasible."""
        return self.clip(self.moves.scatter(self.start(), rng))

    def scale(self, x: Vector) -> Vector:
        """The natural size of each variable at ``x``."""
        return self.moves.scale(x)

    def magnitude(self, objective: float) -> float:
        """What a change of the objective is measured against. It is never zero."""
        return self.moves.magnitude(objective)

    def expand(self, x: Vector) -> Vector:
        """The point as users see it; for a truss, the volume of every bar."""
        return x

    def rounded(self, at: Evaluation) -> Callable[[Vector], Evaluation] | None:
        """An ``evaluate`` whose constraints have no kinks and lie above the true ones, if known.

        They keep ``at``, which is strictly feasible, so.
        """
        return None

    def obstacles(self, at: Evaluation) -> str:
        """What is in the way, in the user's terms, when no feasible point beats ``at``."""
        return ""

    def metrics(self, x: Vector) -> dict[str, float]:
        """Further figures for a row, computed from the point alone."""
        return {}

    def sparse_form(self) -> SparseForm | None:
        """Derivatives as products and solves, where those are quicker than dense matrices."""
        return None

    def dense_entries(self) -> int:
        """About how many numbers the dense derivatives of one evaluation hold."""
        return self.lower.size**2

    def clip(self, x: Vector) -> Vector:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def violation(self, at: Evaluation) -> float:
        """The worst violation of a constraint or, relative to its size, of a bound."""
        outside = np.abs(at.x - self.clip(at.x))
        if not np.isfinite(outside).all():
            return np.inf
        return max(0.0, at.worst, float((outside / self.scale(self.clip(at.x))).max()))
