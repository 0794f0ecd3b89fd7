"""Solve one problem and return one checked answer."""

import contextlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

from spcabench.core.capabilities import HasUserVariables
from spcabench.registry import plugins as extensions
from spcabench.registry.names import BACKENDS, DOCUMENT_FAMILIES, STRATEGIES
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ProblemSource, bounding, resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.runner.proving import USUAL_SECONDS, Budget, proof
from spcabench.runner.settings import checked
from spcabench.runner.solution import Solution, best_of, with_proof
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies.loop import Observer
from spcabench.strategies.trace import Step

_LEAST_BOUND_SECONDS = 0.3

Progress = Callable[[str], None]
Point = tuple[float, ...] | None


def solve(
    problem: ProblemSource,
    strategy: str | None = None,
    backend: str | None = None,
    *,
    nominal: bool = False,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
    accuracy: float = 1e-6,
    starts: int | None = None,
    seed: int = 0,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
    each_load: bool = False,
    buckling: str | None = None,
    self_weight: float | None = None,
    min_area: float | None = None,
    youngs_modulus: float | None = None,
    density: float | None = None,
    plugins: Sequence[str] = (),
    bound: bool = True,
    bound_time: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve a named problem, a truss file or dict, a ``cvxpy.Problem``, or a ``Problem``.

    The default strategy keeps its iterates feasible if it can: ``newton``, or boosted SPCA if a
    backend is named, there are no second derivatives, or ``newton`` gives up. A ``Problem``
    with no majorant gets ``fdipa`` in SPCA's place, or ``slsqp`` if it has equalities. One in cvxpy
    gets ``spca-penalty``, and the answer is left in its variables. With a limit, which holds for
    each start, the work is done in a worker process. With no strategy, backend or time limit, a
    small truss may get more than was asked for: several starts if it has buckling and ``starts`` is
    not given, and one from any lighter design that the proof of the bound comes upon.

    The arguments from ``stress_limit`` to ``density`` change a truss as their flags do.
    A truss also gets a proven lower bound, unless ``bound`` is false; ``bound_time`` seconds go
    into tightening it. ``progress`` takes a line of news as the work goes on.
    """
    changes = changes_in(locals())
    extensions.load(plugins)
    began, tell = perf_counter(), progress or (lambda _: None)
    bound_time = None if bound_time is None else checked("bound_time", bound_time)
    resolved, runner = resolve(problem, **changes), CellRunner()
    stated = runner.checker(resolved).problem
    free = strategy is None and backend is None and time_limit is None
    further = resolved.family.further_starts(stated) if free and starts is None else []
    starts = 1 if starts is None else checked("starts", starts)
    settings = {
        "accuracy": accuracy,
        "seed": seed,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    given = {key: checked(key, value) for key, value in settings.items() if value is not None}

    def cell(spec: str, route: str | None, start: int, point: Point = None) -> Cell:
        packed = Portable.pack(BACKENDS, route or "clarabel")
        method = Portable.pack(STRATEGIES, spec).suited_to(resolved.family)
        used = packed if method.conic else None
        return Cell(resolved, method, used, start=start, point=point, **given)

    for spec in [strategy] if strategy else resolved.family.strategies(stated, backend):
        records = _run([cell(spec, backend, k) for k in range(starts)], runner, progress)
        solution = best_of(resolved, records, accuracy)
        if solution.row["cause"] != "method":
            break
    if further and solution.x is not None:
        cells = [cell(spec, None, k) for k, spec in enumerate(further, 1)]
        records += _run(cells, runner, progress)
        solution = best_of(resolved, records, accuracy)
    if resolved.is_object and solution.x is not None and isinstance(stated, HasUserVariables):
        stated.deliver(solution.x)
    if bound and solution.x is not None and bounding(resolved):
        usual = USUAL_SECONDS
        if (limit := given.get("time_limit")) is not None:  # Keep to what the limit has left.
            left = limit * starts - (perf_counter() - began)
            usual = min(usual, max(left, limit / 10, _LEAST_BOUND_SECONDS))
        budget = Budget.of(bound_time, usual)
        tell(f"proving a lower bound, for up to {budget.seconds:.3g} s")
        found = proof(resolved, budget, solution.x, given.get("memory_limit"))
        if free and found.get("polish"):
            spec, route = found["polish"]
            records += _run([cell(spec, route, len(records), found["better"])], runner, progress)
            solution = best_of(resolved, records, accuracy)
        solution = with_proof(solution, found)
    return solution


def _run(cells: list[Cell], runner: CellRunner, progress: Progress | None) -> list[Record]:
    if not (cells[0].time_limit or cells[0].memory_limit):
        return run_here(cells, runner, progress)
    with contextlib.closing(Supervisor()) as supervisor:
        return [supervisor.run(cell.sealed(), _narrator(cell, progress)) for cell in cells]


def run_here(cells: list[Cell], runner: CellRunner, progress: Progress | None) -> list[Record]:
    """Run cells in this process, where no limit is enforced from outside."""
    with threadpool_limits(1):
        runner.warm_up(cells[0])
        traces = ((cell, runner.run(cell, _narrator(cell, progress))) for cell in cells)
        return [summarise(cell, [runner.verify(cell, trace)], {}) for cell, trace in traces]


def _narrator(cell: Cell, progress: Progress | None) -> Observer | None:
    """An observer that turns each iterate into a line of news."""
    if progress is None:
        return None
    iterations, start = itertools.count(), f"start {cell.start}, " * bool(cell.start)

    def observe(step: Step, *_: Any) -> None:
        best = "no feasible point yet" if step.best is None else f"best {step.best:.7g}"
        progress(f"{start}iteration {next(iterations)}, {step.seconds:.1f} s: {best}")

    return observe


def changes_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a call that are options of a family."""
    keys = [key for family in DOCUMENT_FAMILIES for key in family.options]
    return {key: arguments[key] for key in keys if key in arguments}
