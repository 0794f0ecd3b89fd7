"""The backend ``structured``."""

from time import perf_counter

import numpy as np

from spcabench.backends.analytic import MajorantSolver
from spcabench.core.arrays import Indices
from spcabench.core.errors import Unsupported
from spcabench.core.majorant import Majorant
from spcabench.core.programs.conic import ConicProgram, ConicSettings, ConicSolution, ConicStatus
from spcabench.core.version import __version__
from spcabench.families.truss.structured.interior import InteriorPoint
from spcabench.families.truss.structured.program import HasVolumeProgram, VolumeProgram

_ATTEMPTS = ((InteriorPoint.bold_step, 40), (InteriorPoint.cautious_step, 200))
"""Bold steps nearly always arrive within fifteen. If they do not, cautious ones start again."""
_INACCURATE = 1e3
"""An answer within this many times the tolerance is ``inaccurate``, and a worse one ``failed``."""


class Structured(MajorantSolver):
    """Our interior-point solver for a truss's subproblem, in the volumes alone."""

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        raise Unsupported("this backend solves truss subproblems, and no general cone program")

    def solve_majorant(
        self,
        majorant: Majorant,
        rows: Indices | None,
        settings: ConicSettings,
        memory_limit: float | None,
    ) -> ConicSolution:
        if not isinstance(majorant, HasVolumeProgram):
            raise Unsupported(
                "the backend structured is for trusses and their own majorants; use a conic one "
                "such as clarabel"
            )
        return self.solve_volumes(majorant.in_volumes(rows, memory_limit), settings)

    def solve_volumes(self, program: VolumeProgram, settings: ConicSettings) -> ConicSolution:
        """Solve one subproblem. The answer's ``x`` is ``origin * t``."""
        began, tolerance, iterations = perf_counter(), settings.tolerance, 0
        least, best = np.inf, np.zeros(program.cost.size)

        def answer(status: ConicStatus) -> ConicSolution:
            seconds, solver = perf_counter() - began, f"spcabench {__version__}"
            return ConicSolution(
                status, program.origin * (1.0 + best), None, iterations, seconds, solver
            )

        with np.errstate(all="ignore"):
            for step, most in _ATTEMPTS:
                method = InteriorPoint(program, tolerance)
                for _ in range(most):
                    if (error := method.linearise()) < least:
                        least, best = error, method.change
                    if error <= tolerance:
                        return answer("optimal")
                    if perf_counter() - began > settings.time_limit:
                        return answer("limit")
                    if not step(method):
                        break
                    iterations += 1
        return answer("inaccurate" if least < _INACCURATE * tolerance else "failed")
