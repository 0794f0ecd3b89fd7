"""A proof is one fixed sequence of steps, from the cheapest to the dearest.

The order rests on estimates and counts, and never on the clock. A time limit only cuts the
sequence short, so more time cannot give a lower bound.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Vector
from spcabench.core.errors import MethodFailed, TooLarge
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend
from spcabench.core.system import memory
from spcabench.families.truss.bounds.branching import SMALL, Branching
from spcabench.families.truss.bounds.claims import is_optimal
from spcabench.families.truss.bounds.levels import proven_weight
from spcabench.families.truss.bounds.narrowing import Narrowing
from spcabench.families.truss.bounds.probing import Probe
from spcabench.families.truss.bounds.ranges import least_stiffness
from spcabench.families.truss.bounds.record import Bound, OutOfTime, Record
from spcabench.families.truss.bounds.scenarios import governing
from spcabench.families.truss.bounds.solving import hasty, solve
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.hierarchy import WHOLE_SOLVE, effort, models
from spcabench.families.truss.design.relaxation.program import Relaxation
from spcabench.families.truss.design.relaxation.statics import Statics, weighed_basis
from spcabench.families.truss.mechanics.model import Model
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop

_TOLERANCE = 1e-8
_DETOUR = 5
"""A level goes after its form without the uncertainty only if that is so many times quicker, and
after branching only until that has had so many times its time."""
_WAIT = 1.5
"""The form without the uncertainty also goes first if it is so many estimated seconds quicker."""
_BOXED_MEMORY = 4
"""About how many times the memory of level 2 the program of a box takes."""
_FORCES, _LOADS = 1000, (4, 8)
"""A box that is not small gets as many governing loads as make so many forces, within these."""
_BRIEF_SECONDS, _BRIEF_SOLVES = 3.0, 30
"""Without ``tighten``, branching stops at either. The seconds are estimates."""


def prove(
    problem: Problem,
    *,
    time_limit: float,
    design: Vector | None = None,
    backend: Backend | None = None,
    tighten: bool = False,
    memory_limit: float | None = None,
    keep: Callable[[Bound], None] | None = None,
) -> Bound | None:
    """A weight that no feasible design gets below; ``None`` if there is no truss or no proof.

    ``design`` lets the work stop once the bound meets it. It is checked, and never trusted. With
    ``tighten``, the work goes on for as long as the time lasts. At Ctrl-C, ``keep`` is given the
    bound so far, before the interrupt goes on its way.
    """
    if not isinstance(problem, TrussProblem):
        return None
    backend = backend or Clarabel()
    backend.prepare()
    record = Record(problem, time_limit)
    try:
        with np.errstate(all="ignore"):
            record.offer(design)
            for _ in _Proof(problem, record, backend, memory_limit).steps(tighten):
                if record.closed:
                    break
    except (OutOfTime, MethodFailed, TooLarge, MemoryError):
        pass  # What was proven until then still holds.
    except KeyboardInterrupt:
        if keep and (bound := record.bound()):
            keep(bound)
        raise
    return record.bound()


class _Proof:
    """The steps of a proof. Each leaves what it finds in the record."""

    def __init__(
        self, problem: TrussProblem, record: Record, backend: Backend, memory_limit: float | None
    ) -> None:
        self.problem, self.record, self.backend = problem, record, backend
        self._memory, self._has_design = memory.budget(memory_limit), record.design is not None
        self._whole = 0
        """The highest level that has been solved with the uncertainty, and lost little."""
        bars, rank = problem.model.group.size, weighed_basis(problem.model)[0].size
        self._governing = 0 if bars * rank <= SMALL else int(np.clip(_FORCES // bars, *_LOADS))
        self._loads = min(self._governing, rank) or rank
        step, size = effort(problem.model, 2, self._governing and self._loads)
        self._box, self._spare = WHOLE_SOLVE * step, self._memory - _BOXED_MEMORY * size
        self._probe = Probe(partial(solve, hasty(backend), record, step))

    def steps(self, tighten: bool) -> Iterator[object]:
        """The levels and then branching, which also goes ahead of a level dearer than a box."""
        branches = self._branch(tighten)
        for seconds, level, model in self._levels():
            if self.record.value and 2 * self._box < seconds:
                while self._solves * self._box < _DETOUR * seconds and next(branches, False):
                    yield None
            if level > self._whole:
                self._relax(level, model)
                yield None
        yield from branches

    @property
    def _solves(self) -> float:
        return self._probe.loads / self._loads

    def _levels(self) -> list[tuple[float, int, Model]]:
        """Those that fit in memory, each with its estimated seconds, in their order."""
        found = []
        for level in (1, 2):
            for model in models(self.problem, level):
                step, size = effort(model, level)
                if size <= self._memory:
                    found.append((WHOLE_SOLVE * step, level, model))

        def place(entry: tuple[float, int, Model]) -> float:
            seconds, _, model = entry
            return (
                seconds if model is self.problem.model else min(_DETOUR * seconds, seconds + _WAIT)
            )

        return sorted(found, key=place)

    def _relax(self, level: int, model: Model) -> None:
        record, step = self.record, effort(model, level)[0]
        record.time_left(WHOLE_SOLVE * step)
        if model.homogeneous:
            statics, backend = Statics(self.problem, model), self.backend
        else:
            statics, backend = self._narrowed(model, with_sags=level == 2), hasty(self.backend)
        relaxation = Relaxation(statics, level)
        solution = solve(backend, record, step, relaxation.program, _TOLERANCE)
        if solution.status in ("infeasible", "unbounded"):
            return
        partly = "" if model is self.problem.model else " without the uncertainty"
        value = proven_weight(relaxation, solution.dual, self._softest)
        record.proved(value, f"level {level} relaxation{partly}")
        if not record.closed:
            record.offer(x := relaxation.design(solution.x))
            # Most is lost to the residual when perturbations act where no limit holds the truss.
            if not partly and x is not None and value > model.cost @ x / 2:
                self._whole = level

    def _branch(self, tighten: bool) -> Iterator[bool]:
        record, brief = self.record, min(_BRIEF_SOLVES, _BRIEF_SECONDS / self._box)
        if self._spare <= 0 or not record.value or (brief < 1 and not tighten):
            return

        def enough() -> bool:
            near = self.problem.homogeneous and record.value > 0.99 * record.lightest
            done = self._solves >= (1 if near else brief)
            return not tighten and (done or is_optimal(record.lightest, record.value))

        if not (self._has_design or enough()):
            seconds = record.time_left(self._box / 3)
            trace = Loop(self.problem, Newton()).run(
                self.problem, self.problem.start, None, seconds
            )
            record.time_left()
            record.offer(trace.x)
            yield True
        if enough():
            return
        record.time_left(self._box / 3)
        statics = self._narrowed(self.problem.model, with_sags=False)
        yield True
        if self._governing:
            design = statics.design(statics.rough) if record.design is None else record.design
            statics = governing(statics, design, self._governing)
        for _ in Branching(statics, self._softest, record, self._probe).steps(self._spare):
            if enough():
                return
            yield True

    def _narrowed(self, model: Model, with_sags: bool) -> Statics:
        """Ranges for the designs that are hardly heavier than the lightest one known."""
        record, statics = self.record, Statics(self.problem, model)
        unit = statics.weight_unit
        record.offer(statics.design(statics.rough))
        # With no feasible design at hand, any weight will do.
        guess = 10 * record.value / unit if record.value else 1e6 * statics.cost @ statics.rough
        ceiling = 1.001 * record.lightest / unit if record.lightest < np.inf else guess
        narrowing = Narrowing(statics, self._softest, record.time_left)
        statics = narrowing.up_to(ceiling, with_sags)
        if not with_sags and record.lightest < np.inf:
            record.proved(narrowing.least_weight(statics) * unit * (1 - 1e-9), "statics")
        return statics

    @cached_property
    def _softest(self) -> float:
        return least_stiffness(self.problem.model.geometry)
