"""The solves of a proof, each of which is either whole or ends the proof."""

from typing import Any

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.families.truss.bounds.record import Record
from spcabench.families.truss.design.relaxation.hierarchy import SET_UP


def solve(
    backend: Backend, record: Record, step: float, program: ConicProgram, tolerance: float
) -> ConicSolution:
    """Solve in the time left, given the seconds of one iteration. A breakdown is a failed solve.

    What a solve proves halfway depends on where it was stopped, so that is not used.
    """
    settings = ConicSettings(tolerance, record.time_left(2 * SET_UP * step) - SET_UP * step)
    try:
        solution = backend.solve(program, settings)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in a Rust solver is no Exception.
        return ConicSolution("failed")
    if solution.status not in ("optimal", "infeasible"):
        record.time_left(SET_UP * step)
    return solution


def hasty(backend: Backend) -> Backend:
    """The backend as it serves best for programs whose gap dwarfs any error of the solver."""
    return _Unrefined() if type(backend) is Clarabel else backend


class _Unrefined(Clarabel):
    @staticmethod
    def native(settings: ConicSettings) -> dict[str, Any]:
        return Clarabel.native(settings) | {"iterative_refinement_enable": False}
