"""Cone programs, and the protocol of the backends that solve them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from spcabench.core.arrays import Sparse, Vector

ConicStatus = Literal["optimal", "inaccurate", "limit", "infeasible", "unbounded", "failed"]

BASIC_CONES = frozenset({"zero", "nonnegative", "second_order", "exponential"})
ALL_CONES = BASIC_CONES | {"power", "semidefinite"}


@dataclass(frozen=True)
class ConicProgram:
    """Minimise ``cost @ x`` subject to ``offset - matrix @ x`` lying in a product of cones.

    The rows come in the order of the fields: ``zero`` equalities, ``nonnegative`` inequalities,
    second-order cones (t, u) with |u| <= t of the sizes in ``second_order``, ``exponential``
    cones (a, b, c) with b exp(a / b) <= c, ``power`` cones (a, b, c) with a^p b^(1 - p) >= |c| for
    each listed p, and ``semidefinite`` matrices of the listed orders. Such a matrix is given by its
    lower triangle, column by column, with the entries off the diagonal times the root of 2.
    ``matrix`` is a ``scipy.sparse.csc_matrix``. With a ``quadratic`` P, which is sparse, symmetric
    and positive semidefinite, the objective is ``cost @ x + x @ P @ x / 2``.
    """

    cost: Vector
    matrix: Sparse
    offset: Vector
    zero: int = 0
    nonnegative: int = 0
    second_order: tuple[int, ...] = ()
    exponential: int = 0
    power: tuple[float, ...] = ()
    semidefinite: tuple[int, ...] = ()
    quadratic: Sparse | None = None

    @property
    def cones(self) -> frozenset[str]:
        """The kinds of cone that the program has, by the names of their fields."""
        return frozenset(kind for kind in ALL_CONES if getattr(self, kind))


@dataclass(frozen=True)
class ConicSolution:
    """A backend's answer. Strategies check ``x`` themselves, whatever the status says."""

    status: ConicStatus
    x: Vector | None = None
    dual: Vector | None = None
    iterations: int = 0
    seconds: float | None = None
    """Wall time inside the solver, set-up included. ``None`` stands for the whole call."""
    solver: str = ""
    """What solved it, for the row: the solver's version, and any choice that it made itself."""


@dataclass(frozen=True)
class ConicSettings:
    """What a strategy asks of one solve."""

    tolerance: float = 1e-8
    """Applied to feasibility and to the absolute and the relative gap alike."""
    time_limit: float = 1e9
    warm_start: ConicSolution | None = None
    """The solution of an earlier program of the same shape."""


class Backend(ABC):
    """An adapter for one conic solver. It keeps no state between solves."""

    cones: frozenset[str] = BASIC_CONES
    """The kinds of cone that it takes. A cell that needs another is ``skipped``."""
    takes_tolerance: bool = True
    """Whether it applies ``ConicSettings.tolerance``. If not, the row claims no inner tolerance."""
    takes_quadratic: bool = False
    """Whether it reads ``ConicProgram.quadratic``. If not, that reaches it as one more cone."""

    def prepare(self) -> None:  # noqa: B027
        """Import the solver, outside the clock. Raise ``Unsupported`` if it is missing."""

    @abstractmethod
    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        """Solve one program."""
