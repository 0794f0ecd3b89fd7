"""From the cheapest proof to the dearest, for as long as the time lasts."""

from functools import cached_property
from time import perf_counter

import numpy as np

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError, MethodFailed, TooLarge
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.core.system import memory
from spcabench.families.truss.bounds.branching import Branching
from spcabench.families.truss.bounds.claims import is_optimal
from spcabench.families.truss.bounds.cuts import useful_directions, with_cuts
from spcabench.families.truss.bounds.levels import proven_weight
from spcabench.families.truss.bounds.narrowing import Narrowing
from spcabench.families.truss.bounds.probing import Probe
from spcabench.families.truss.bounds.ranges import least_stiffness
from spcabench.families.truss.bounds.record import Bound, Record
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.hierarchy import Hierarchy, SolvedLevel, effort
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.families.truss.mechanics.model import Model

_TOLERANCE = 1e-8
_BOXED = 4
"""About how many times the time and the memory of level 2 the program of a box takes."""
_WORTHWHILE = 0.02
"""The share of the gap that two rounds of cuts must close for a third to follow."""
_BRIEF = 1.0
"""The estimated seconds of branching that buckling and self-weight get without ``tighten``."""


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
    ``tighten``, the time that the relaxation leaves goes into cuts and branching.
    """
    if not isinstance(problem, TrussProblem):
        return None
    backend = backend or Clarabel()
    backend.prepare()
    record = Record(problem, time_limit)
    try:
        with np.errstate(all="ignore"):
            record.offer(design)
            search = _Search(problem, record, _Guarded(backend), memory_limit)
            if (solved := search.relax()) and tighten:
                search.tighten(solved)
            elif not problem.model.homogeneous:
                seconds = min(_BRIEF, time_limit / 5)
                if not (solved and search.branch_briefly(solved, seconds)):
                    search.branch_for_exact_loads(seconds)
    except (MethodFailed, TooLarge, MemoryError):
        pass  # What was proven until then still holds.
    return record.bound()


class _Search:
    """The steps of a proof. Each leaves what it finds in the record."""

    def __init__(
        self, problem: TrussProblem, record: Record, backend: Backend, memory_limit: float | None
    ) -> None:
        self.problem, self.record, self.backend = problem, record, backend
        self.memory_limit = memory_limit

    def relax(self) -> SolvedLevel | None:
        """Solve the levels that fit, and return level 2 if it is a base for tightening."""
        record = self.record
        hierarchy = Hierarchy(
            self.problem, self.backend, record.deadline, self.memory_limit, self._narrow
        )
        for level in (1, 2):
            if record.finished:
                return None
            solved = self._count(hierarchy.solve(level, _TOLERANCE))
        if solved is None or (x := solved.design()) is None:
            return None
        if record.value > self.problem.model.cost @ x / 2:
            return solved
        # Most was lost to the residual, as when perturbations act where no limit holds the truss.
        self._count(hierarchy.solve(2, _TOLERANCE, certain=True))
        return None

    def tighten(self, solved: SolvedLevel) -> None:
        """Add cuts while they pay, and then branch."""
        record, backend = self.record, self.backend
        if self._spare_memory <= 0:
            return
        values = [record.value]
        while not record.finished and (cut := with_cuts(solved, backend, record.deadline)):
            self._count(solved := cut)
            values.append(record.value)
            gap = min(record.lightest, 2 * record.value) - record.value
            if len(values) > 2 and values[-1] - values[-3] < _WORTHWHILE * gap:
                break
        self._branch(solved, np.inf)

    def branch_briefly(self, solved: SolvedLevel, seconds: float) -> bool:
        """Branch if the gap is open; false if it is, and no solve fits in the time."""
        if is_optimal(self.record.lightest, self.record.value):
            return True
        if (solves := _solves(self.problem.model, seconds)) >= 1:
            self._branch(solved, solves)
        return solves >= 1

    def branch_for_exact_loads(self, seconds: float) -> None:
        """A robust design also bears the exact loads, whose smaller programs may fit the time."""
        record, model = self.record, self.problem.model
        if record.finished or not any(model.sets):
            return
        if _solves(Model(model.geometry, nominal=True), seconds) < 1:
            return
        try:
            twin = TrussProblem(self.problem.truss, nominal=True)
        except InputError:  # Without its uncertainty, the truss carries nothing.
            return
        twin.lower = np.minimum(twin.lower, self.problem.lower)
        own = Record(twin, record.deadline - perf_counter())
        own.offer(record.design)
        search = _Search(twin, own, self.backend, self.memory_limit)
        if solved := search.relax():
            search.branch_briefly(solved, seconds)
        if bound := own.bound():
            record.proved(bound.value, f"{bound.method} without the uncertainty")

    def _branch(self, solved: SolvedLevel, solves: float) -> None:
        if not self.record.finished and self._spare_memory > 0:
            statics, directions = solved.relaxation.statics, useful_directions(solved)
            probe = Probe(self.backend, self.record.deadline, _BOXED * solved.seconds, solves)
            branching = Branching(statics, directions, self._softest, self.record, probe)
            branching.run(self._spare_memory)

    def _narrow(self, statics: Statics, level: int) -> Statics:
        """Ranges for the designs that are hardly heavier than the lightest one known."""
        record, unit = self.record, statics.weight_unit
        record.offer(statics.design(statics.rough))
        # With no feasible design at hand, any weight will do.
        guess = 10 * record.value / unit if record.value else 1e6 * statics.cost @ statics.rough
        ceiling = 1.001 * record.lightest / unit if record.lightest < np.inf else guess
        deadline = (2 * perf_counter() + record.deadline) / 3  # The rest is for the solver.
        narrowing = Narrowing(statics, self._softest, deadline)
        statics = narrowing.up_to(ceiling, with_sags=level == 2)
        if level == 1 and record.lightest < np.inf:
            record.proved(narrowing.least_weight(statics) * unit * (1 - 1e-9), "statics")
        return statics

    @cached_property
    def _spare_memory(self) -> float:
        return memory.budget(self.memory_limit) - _BOXED * effort(self.problem.model, 2)[1]

    @cached_property
    def _softest(self) -> float:
        return least_stiffness(self.problem.model.geometry)

    def _count(self, solved: SolvedLevel | None) -> SolvedLevel | None:
        if solved is not None:
            value = proven_weight(solved.relaxation, solved.solution.dual, self._softest)
            self.record.proved(value, solved.name)
            if not self.record.finished:
                self.record.offer(solved.design())
        return solved


def _solves(model: Model, seconds: float) -> float:
    """The programs of boxes that fit. They are counted, so that a result can be repeated."""
    return seconds / (2e-3 + _BOXED * 12 * effort(model, 2)[0])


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
