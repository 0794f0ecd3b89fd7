"""Run one cell once in this process: prepare, run, verify."""

import contextlib
from collections.abc import Callable

import numpy as np

from spcabench.backends import BACKENDS
from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Vector
from spcabench.core.errors import Unsupported, describe, describe_with_place
from spcabench.core.instance import Instance
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import Status
from spcabench.core.system.interrupts import interruptible
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ResolvedProblem, resolve
from spcabench.runner.cell import Cell
from spcabench.strategies import STRATEGIES
from spcabench.strategies.loop import Goal, Loop, Observer
from spcabench.strategies.trace import Trace
from spcabench.truss.design.problem import TrussProblem
from spcabench.truss.design.relaxation import relaxed_design
from spcabench.truss.files.reading import reparse
from spcabench.truss.structure import Truss
from spcabench.verification.verdict import Verdict, unchecked, verify

_WARM: set[tuple[str, Portable | None, str, bool]] = set()


class CellRunner:
    """Runs cells. It remembers the last problem's judge, which no strategy ever touches."""

    def __init__(self) -> None:
        self._data = ""
        self._truss: Truss | None = None

    def judge(self, resolved: ResolvedProblem) -> Instance:
        """The copy of a problem that checks answers."""
        if resolved.data != self._data:
            self._data, document = "", resolved.facts.get("truss")
            self._truss = reparse(document, resolved.name) if document else None
            self._judge, self._data = resolved.build(self._truss), resolved.data
        return self._judge

    def run(
        self,
        cell: Cell,
        observe: Observer | None = None,
        begin: Callable[[], None] = lambda: None,
    ) -> Trace:
        """Run with a fresh problem, strategy and backend. ``begin`` marks the clock's start."""
        try:
            strategy = cell.strategy.create(STRATEGIES)
            backend = cell.backend.create(BACKENDS) if cell.backend else None
            strategy.prepare()
            if backend:
                backend.prepare()
            judge = self.judge(cell.problem)
            if backend is None and isinstance(judge.problem, Relaxable):
                (backend := Clarabel()).prepare()
            problem = cell.problem.build(self._truss).problem
            rng = np.random.default_rng([cell.seed, cell.start])
            start: Vector | Callable[[], Vector]
            start = problem.random_start(rng) if cell.start else problem.start()
            if cell.point is not None:
                start = np.array(cell.point)
            elif strategy.relaxed_start and not cell.start and isinstance(problem, TrussProblem):
                start = _relaxed(problem, start, cell.time_limit or np.inf)
            problem.magnitude(1.0)
        except Unsupported as error:
            return Trace(ending=Status.SKIPPED, message=describe(error))
        except Exception as error:
            return Trace(ending=Status.FAILED, message=describe_with_place(error), cause="error")
        goal = None
        if judge.paper_rule and judge.best_known is not None:
            goal = Goal(judge.best_known, *judge.paper_rule)
        loop = Loop(judge.problem, strategy, cell.accuracy, goal, observe)
        begin()
        with interruptible():  # A user's method may swallow Ctrl-C.
            limits = cell.time_limit or np.inf, cell.memory_limit
            return loop.run(problem, start, backend, *limits, rng)

    def verify(self, cell: Cell, trace: Trace) -> Verdict:
        """Check a trace. If the check itself breaks, the row fails and claims nothing."""
        if trace.x is not None:
            try:
                strategy, judge = cell.strategy.create(STRATEGIES), self.judge(cell.problem)
                with np.errstate(all="ignore"):
                    return verify(
                        judge, strategy, trace, cell.accuracy, cell.memory_limit, cell.time_limit
                    )
            except Exception as error:
                trace.end(Status.FAILED, f"the check failed: {describe_with_place(error)}", "error")
        return unchecked(trace, cell.backend is not None)

    def warm_up(self, cell: Cell) -> bool:
        """Take first-call costs off the clock, on a tiny problem. Say whether that was needed.

        A user's strategy or backend is not run here, as it might hang or crash outside any row.
        """
        if cell.strategy.factory or (cell.backend and cell.backend.factory):
            return False
        with contextlib.suppress(Exception):  # The real run will report it.
            general = isinstance(self.judge(cell.problem).problem, Relaxable)
            name, problem = cell.strategy.spec.partition("[")[0], "kink" if general else "grid2x2"
            relaxed = cell.strategy.create(STRATEGIES).relaxed_start
            if (key := (name, cell.backend, problem, relaxed)) not in _WARM:
                _WARM.add(key)
                brief = Portable(f"{name}[max_iterations=2,relaxed_start={relaxed}]")
                CellRunner().run(Cell(resolve(problem), brief, cell.backend, time_limit=5.0))
                return True
        return False


def _relaxed(problem: TrussProblem, usual: Vector, time_limit: float) -> Callable[[], Vector]:
    """The work of finding the relaxed design, for the loop to do on its clock."""
    backend = Clarabel()
    backend.prepare()

    def find() -> Vector:
        design = relaxed_design(problem, backend, min(time_limit / 2, 1e9))
        return usual if design is None else design

    return find
