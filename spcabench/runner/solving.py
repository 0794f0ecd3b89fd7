"""Solve one problem and return one checked answer."""

import contextlib
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

from spcabench.backends import BACKENDS
from spcabench.core import options
from spcabench.core.arrays import Vector
from spcabench.registry import plugins as extensions
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ProblemSource, ResolvedProblem, changed_truss, resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.runner.defaults import POLISH, further_starts, is_small, usual_strategies
from spcabench.runner.proving import USUAL_SECONDS, Budget, can_be_bounded, proof
from spcabench.runner.settings import checked
from spcabench.runner.solution import Solution, best_of, with_proof
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies import STRATEGIES
from spcabench.strategies.loop import Observer
from spcabench.strategies.trace import Step
from spcabench.truss.files.changes import Changes
from spcabench.truss.files.reading import TrussSource
from spcabench.truss.mechanics.analysis import Analysis, analyze_truss

_LEAST_BOUND_SECONDS = 0.3
_BOUND_ALONE_SECONDS = 60.0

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

    The default strategy keeps its iterates feasible. It is ``newton``; or extrapolated SPCA if a
    backend is named, there are no second derivatives, or ``newton`` gives up. A problem in cvxpy
    gets ``spca-penalty``, and the answer is left in its variables. With a limit, which holds for
    each start, the work is done in a worker process. With no strategy, backend or time limit, a
    small truss may get more than was asked for: several starts if it has buckling and ``starts`` is
    not given, and one from any lighter design that the proof of the bound comes upon.

    The arguments from ``stress_limit`` to ``density`` change a truss as their flags do.
    A truss also gets a proven lower bound, unless ``bound`` is false; ``bound_time`` seconds go
    into tightening it. ``progress`` takes a line of news as the work goes on.
    """
    changes = _changes(locals())
    extensions.load(plugins)
    began, tell = perf_counter(), progress or (lambda _: None)
    bound_time = None if bound_time is None else checked("bound_time", bound_time)
    resolved, runner = resolve(problem, nominal, **changes), CellRunner()
    judged = runner.judge(resolved).problem
    free = strategy is None and backend is None and time_limit is None
    further = further_starts(judged) if free and starts is None else []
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
        method = Portable.pack(STRATEGIES, spec), packed if STRATEGIES.create(spec).conic else None
        return Cell(resolved, *method, start=start, point=point, **given)

    for spec in [strategy] if strategy else usual_strategies(judged, backend):
        records = _run([cell(spec, backend, k) for k in range(starts)], runner, progress)
        solution = best_of(resolved, records, accuracy)
        if solution.row["cause"] != "method":
            break
    if further and solution.x is not None:
        cells = [cell(spec, None, k) for k, spec in enumerate(further, 1)]
        records += _run(cells, runner, progress)
        solution = best_of(resolved, records, accuracy)
    if resolved.is_object and solution.x is not None:
        judged.deliver(solution.x)
    if bound and solution.x is not None and can_be_bounded(resolved):
        usual = USUAL_SECONDS
        if (limit := given.get("time_limit")) is not None:  # Keep to what the limit has left.
            left = limit * starts - (perf_counter() - began)
            usual = min(usual, max(left, limit / 10, _LEAST_BOUND_SECONDS))
        budget = Budget.of(bound_time, usual)
        tell(f"proving a lower bound, for up to {budget.seconds:.3g} s")
        found = proof(resolved, budget, solution.x, given.get("memory_limit"))
        if free and "lighter" in found and is_small(judged):
            records += _run([cell(*POLISH, len(records), found["lighter"])], runner, progress)
            solution = best_of(resolved, records, accuracy)
        solution = with_proof(solution, found)
    return solution


def lower_bound(
    problem: ProblemSource,
    strategy: str | None = None,
    backend: str | None = None,
    *,
    time_limit: float | None = None,
    **settings: Any,
) -> float | None:
    """A weight that no feasible design of a truss gets below; ``None`` if nothing is proven.

    It takes what ``solve`` takes. ``backend`` solves the relaxation, and is not trusted. Without
    a ``time_limit`` it stops at the relaxation, within a minute. With one, ``strategy`` first
    finds a design, and the time that is left goes into tightening the bound towards that.
    """
    given = inspect.signature(solve).bind(problem, strategy, **settings).arguments
    extensions.load(given.get("plugins", ()))
    resolved, began = (
        resolve(problem, given.get("nominal", False), **_changes(given)),
        perf_counter(),
    )
    route = Portable.pack(BACKENDS, backend or "clarabel").create(BACKENDS)
    memory = given.get("memory_limit") and checked("memory_limit", given["memory_limit"])
    budget, design = Budget(_BOUND_ALONE_SECONDS, False), None
    if (asked := given.get("bound_time") if time_limit is None else time_limit) is not None:
        seconds = checked("time_limit", asked)
        if can_be_bounded(resolved):
            design = _quick_design(resolved, given, seconds / 4)
        budget = Budget(max(seconds - (perf_counter() - began), seconds / 2), True)
    return proof(resolved, budget, design, memory, route).get("value")


def _quick_design(
    resolved: ResolvedProblem, given: dict[str, Any], seconds: float
) -> Vector | None:
    """The best design that a strategy finds in a short time, here and not in a new process."""
    spec, starts = given.get("strategy") or "newton", given.get("starts")
    starts = 1 if starts is None else checked("starts", starts)
    route = Portable.pack(BACKENDS, "structured") if STRATEGIES.create(spec).conic else None
    settings = {"seed": checked("seed", given.get("seed", 0)), "time_limit": seconds / starts}
    cells = [
        Cell(resolved, Portable.pack(STRATEGIES, spec), route, start=k, **settings)
        for k in range(starts)
    ]
    return best_of(resolved, _run_here(cells, CellRunner(), None), cells[0].accuracy).x


def _run(cells: list[Cell], runner: CellRunner, progress: Progress | None) -> list[Record]:
    if not (cells[0].time_limit or cells[0].memory_limit):
        return _run_here(cells, runner, progress)
    with contextlib.closing(Supervisor()) as supervisor:
        return [supervisor.run(cell.sealed(), _narrator(cell, progress)) for cell in cells]


def _run_here(cells: list[Cell], runner: CellRunner, progress: Progress | None) -> list[Record]:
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


def analyze(
    truss: TrussSource,
    *,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
    each_load: bool = False,
    buckling: str | None = None,
    self_weight: float | None = None,
    min_area: float | None = None,
    youngs_modulus: float | None = None,
    density: float | None = None,
) -> Analysis:
    """Displacements, forces, reactions and the worst case of the design in a truss's ``areas``."""
    return analyze_truss(changed_truss(truss, Changes(**_changes(locals()))))


def _changes(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a call that change a truss."""
    return {key: arguments[key] for key in options.defaults(Changes) if key in arguments}
