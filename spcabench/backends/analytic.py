"""Backends that take a majorant as it is, in place of its cone program."""

from abc import abstractmethod

from spcabench.core.arrays import Indices, Vector
from spcabench.core.capabilities import Capability
from spcabench.core.errors import Unsupported, require
from spcabench.core.majorant import Majorant
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution


class MajorantSolver(Backend):
    """A solver that knows the structure of one kind of subproblem."""

    @abstractmethod
    def solve_majorant(
        self,
        majorant: Majorant,
        rows: Indices | None,
        settings: ConicSettings,
        memory_limit: float | None,
    ) -> ConicSolution:
        """Solve with at least the constraints ``rows``. The answer's ``x`` is the problem's."""


class HasMinimiser(Capability):
    """A majorant whose subproblem has a solution in closed form."""

    @abstractmethod
    def minimiser(self) -> Vector:
        """That solution."""


class ClosedForm(MajorantSolver):
    """No conic solver: the subproblem's analytical solution, where the problem has one."""

    takes_tolerance = False

    def prepare(self) -> None:
        require("scipy.optimize")

    def solve_majorant(
        self,
        majorant: Majorant,
        rows: Indices | None,
        settings: ConicSettings,
        memory_limit: float | None,
    ) -> ConicSolution:
        if not isinstance(majorant, HasMinimiser):
            raise Unsupported(_NO_CLOSED_FORM)
        return ConicSolution("optimal", majorant.minimiser())

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        raise Unsupported(_NO_CLOSED_FORM)


_NO_CLOSED_FORM = "this problem's subproblem has no closed-form solution"
