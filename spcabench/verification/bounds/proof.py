"""From the cheapest proof to the dearest, for as long as the time lasts."""

import numpy as np

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Vector
from spcabench.core.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.core.errors import MethodFailed, TooLarge
from spcabench.core.problem import Problem
from spcabench.truss.design.problem import TrussProblem
from spcabench.truss.design.relaxation.ladder import Ladder
from spcabench.verification.bounds.levels import proven_weight
from spcabench.verification.bounds.ranges import least_stiffness
from spcabench.verification.bounds.record import Bound, Record

_TOLERANCE = 1e-9


def prove(
    problem: Problem,
    *,
    time_limit: float,
    design: Vector | None = None,
    backend: Backend | None = None,
    tighten: bool = False,
    memory_limit: float | None = None,
) -> Bound | None:
    """A weight that no feasible design gets below; ``None`` if there is no truss or no proof.

    ``design`` lets the work stop once the bound meets it. It is checked, and never trusted. With
    ``tighten``, the time that the relaxation leaves goes into branching.
    """
    if not isinstance(problem, TrussProblem):
        return None
    backend = backend or Clarabel()
    backend.prepare()
    record = Record(problem, time_limit)
    try:
        with np.errstate(all="ignore"):
            record.offer(design)
            _search(problem, record, _Guarded(backend), tighten, memory_limit)
    except (MethodFailed, TooLarge, MemoryError):
        pass  # What was proven until then still holds.
    return record.bound()


def _search(
    problem: TrussProblem,
    record: Record,
    backend: Backend,
    tighten: bool,
    memory_limit: float | None,
) -> None:
    softest = least_stiffness(problem.model.geometry)
    ladder = Ladder(problem, backend, record.deadline, memory_limit)
    for level in (1, 2):
        if not record.finished and (rung := ladder.solve(level, _TOLERANCE)):
            record.proved(proven_weight(rung.relaxation, rung.solution.dual, softest), rung.name)
            if not record.finished:
                record.offer(rung.design())


class _Guarded(Backend):
    """A backend whose breakdown is one failed solve, and costs no proof that was found before."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        try:
            return self._backend.solve(program, settings)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # A panic in a Rust solver is no Exception.
            return ConicSolution("failed")
