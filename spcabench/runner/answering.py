"""The runs that one call of ``solve`` makes, and the best answer among them at any moment."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

from threadpoolctl import threadpool_limits

from spcabench.core.arrays import Vector
from spcabench.core.search import SearchReport
from spcabench.core.status import Status
from spcabench.registry.names import BACKENDS, STRATEGIES
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ResolvedProblem
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.runner.solution import Solution, best_of, with_proof
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies.base import Tally
from spcabench.strategies.loop import Observer
from spcabench.strategies.trace import Step, Trace

Progress = Callable[[str], None]


class Answers:
    """All that has been found for one problem. ``settings`` are those of each cell."""

    def __init__(
        self, resolved: ResolvedProblem, settings: dict[str, Any], progress: Progress | None = None
    ) -> None:
        self.resolved, self.settings, self.runner = resolved, settings, CellRunner()
        self.tell = progress or (lambda _: None)
        self.records: list[Record] = []
        self.proof: dict[str, Any] | None = None
        self.search: SearchReport | None = None
        self.unfinished: tuple[Cell, Trace] | None = None
        """The run that is under way, with the best point that it has."""

    def cell(self, spec: str, route: str | None, start: int, point: Vector | None = None) -> Cell:
        """A run of a strategy, on a backend if it needs one."""
        family, packed = self.resolved.family, Portable.pack(BACKENDS, route or "clarabel")
        method = Portable.pack(STRATEGIES, spec).suited_to(family)
        backend = packed if method.conic else None
        given = None if point is None else tuple(point.tolist())
        return Cell(self.resolved, method, backend, start=start, point=given, **self.settings)

    def run(self, cells: Iterable[Cell], here: bool = False) -> None:
        """Run cells: in a worker if they have a limit to enforce, unless ``here``."""
        limited = self.settings.get("time_limit") or self.settings.get("memory_limit")
        with contextlib.ExitStack() as stack:
            if limited and not here:
                supervisor = stack.enter_context(contextlib.closing(Supervisor()))
                for cell in cells:
                    self._keep(supervisor.run(cell.sealed(), self._observer(cell)))
                return
            stack.enter_context(threadpool_limits(1))
            for cell in cells:
                if cell.point is None:
                    self.runner.warm_up(cell)
                self._keep(self._checked(cell, self.runner.run(cell, self._observer(cell))))

    def best(self) -> Solution:
        """The best answer of the finished runs."""
        solution = best_of(self.resolved, self.records, self.records[0]["row"]["accuracy"])
        if self.search:
            seconds = solution.seconds + self.search.seconds
            solution = dataclasses.replace(solution, search=self.search, seconds=seconds)
        return solution if self.proof is None else with_proof(solution, self.proof)

    def salvage(self) -> Solution | None:
        """After Ctrl-C, the best checked answer, if there is a feasible one."""
        if self.unfinished and self.unfinished[1].x is not None:
            cell, trace = self.unfinished
            trace.end(Status.INTERRUPTED)
            self._keep(self._checked(cell, trace))
        solution = self.best() if self.records else None
        return solution if solution and solution.x is not None else None

    def _checked(self, cell: Cell, trace: Trace) -> Record:
        return summarise(cell, [self.runner.verify(cell, trace)], {})

    def _keep(self, record: Record) -> None:
        self.records.append(record)
        self.unfinished = None

    def _observer(self, cell: Cell) -> Observer:
        """It keeps each iterate, and turns it into a line of news."""
        trace, start = Trace(), f"start {cell.start}, " * bool(cell.start)

        def observe(step: Step, x: Vector | None, tally: Tally) -> None:
            trace.add(step, x, tally)
            if x is not None:
                self.unfinished = cell, trace
            best = "no feasible point yet" if step.best is None else f"best {step.best:.7g}"
            self.tell(f"{start}iteration {len(trace.steps) - 1}, {step.seconds:.1f} s: {best}")

        return observe
