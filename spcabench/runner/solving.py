"""Solve one problem and return one checked answer."""

import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spcabench.backends import BACKENDS
from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import FEASIBILITY, Status
from spcabench.registry import plugins as extensions
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ProblemSource, ResolvedProblem, load_truss, resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.runner.optima import SAME_OPTIMUM, distinct
from spcabench.runner.settings import checked
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies import STRATEGIES
from spcabench.truss.files.reading import TrussSource, override, reparse
from spcabench.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.truss.structure import Truss

_SPCA = "spca-exact[extrapolate=true,majorant=auto]"


@dataclass(frozen=True)
class Solution:
    """A checked answer. Without a feasible point, ``x`` and its figures are ``None``."""

    status: Status
    objective: float | None
    x: Vector | None
    """For a truss, the volume of each bar; for a cvxpy problem, its variables flattened by rows."""
    iterations: int
    seconds: float
    violation: float | None
    gap: float | None
    message: str
    row: dict[str, Any] = field(repr=False)
    """Every column that ``run`` would store."""
    optima: list[tuple[float, int]] = field(default_factory=list)
    """The distinct objectives at which starts converged, best first, each with its count."""
    truss: Truss | None = field(default=None, repr=False)
    """The truss with the design as its ``areas``."""

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``solve --json`` prints it."""
        optima = [{"objective": value, "starts": count} for value, count in self.optima]
        counts = {"iterations": self.iterations, "seconds": self.seconds}
        return (
            self.row | counts | {"x": None if self.x is None else self.x.tolist(), "optima": optima}
        )


def solve(
    problem: ProblemSource,
    strategy: str | None = None,
    backend: str | None = None,
    *,
    nominal: bool = False,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
    accuracy: float = 1e-6,
    starts: int = 1,
    seed: int = 0,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
    plugins: Sequence[str] = (),
) -> Solution:
    """Solve a named problem, a truss file or dict, a ``cvxpy.Problem``, or a ``Problem``.

    The default strategy keeps its iterates feasible. It is ``newton``; or extrapolated SPCA if a
    backend is named, there are no second derivatives, or ``newton`` gives up. A problem in cvxpy
    gets ``spca-penalty``, and the answer is left in its variables. With a limit, which holds for
    each start, the work is done in a worker process.
    """
    extensions.load(plugins)
    changes = {"stress_limit": stress_limit, "displacement_limit": displacement_limit}
    resolved, runner = resolve(problem, nominal, uncertainty=uncertainty, **changes), CellRunner()
    judged = runner.judge(resolved).problem
    candidates = [strategy or ("spca-penalty" if isinstance(judged, Relaxable) else _SPCA)]
    if strategy is None and backend is None and judged.has_hessian:
        candidates.insert(0, "newton")
    route = Portable.pack(BACKENDS, backend or "clarabel")
    settings = {
        "accuracy": accuracy,
        "seed": seed,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    given = {key: checked(key, value) for key, value in settings.items() if value is not None}
    for spec in candidates:
        method = Portable.pack(STRATEGIES, spec), route if STRATEGIES.create(spec).conic else None
        cells = [
            Cell(resolved, *method, start=k, **given) for k in range(checked("starts", starts))
        ]
        solution = _best(resolved, _run(cells, runner), accuracy)
        if solution.row["cause"] != "method":
            break
    if resolved.is_object and solution.x is not None:
        judged.deliver(solution.x)
    return solution


def _run(cells: list[Cell], runner: CellRunner) -> list[Record]:
    if cells[0].time_limit or cells[0].memory_limit:
        with contextlib.closing(Supervisor()) as supervisor:
            return [supervisor.run(cell.sealed()) for cell in cells]
    with threadpool_limits(1):
        runner.warm_up(cells[0])
        return [summarise(cell, [runner.verify(cell, runner.run(cell))], {}) for cell in cells]


def analyze(
    truss: TrussSource,
    *,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
) -> Analysis:
    """Displacements, forces, reactions and the worst case of the design in a truss's ``areas``."""
    return analyze_truss(override(load_truss(truss), stress_limit, displacement_limit, uncertainty))


def price_of_robustness(solution: Solution) -> float | None:
    """The share of weight that a robust truss has over its nominal twin; 0.2 is 20% more.

    It is ``None`` unless both converge. Both are local optima, so it is an estimate.
    """
    if solution.truss is None or solution.objective is None or solution.status != Status.CONVERGED:
        return None
    document = solution.truss.document
    limits = {key: solution.row[key] for key in ("time_limit", "memory_limit")}
    # If the usual start ends heavier than the robust design, that design is the better start.
    for start in ({key: document[key] for key in document if key != "areas"}, document):
        try:
            twin = solve(reparse(start, "twin"), nominal=True, **limits)
        except InputError:  # Without its uncertainty, the truss carries nothing.
            return None
        price = solution.objective / (twin.objective or np.inf) - 1
        if twin.status == Status.CONVERGED and price > -1e-5:
            return max(price, 0.0)
    return None


def _best(resolved: ResolvedProblem, records: list[Record], accuracy: float) -> Solution:
    maximize = resolved.facts.get("maximize", False)

    def rank(record: Record) -> float:
        """The objective; a converged start wins a tie."""
        value, violation = record["row"]["objective"], record["row"]["violation"]
        if value is None or violation is None or violation > FEASIBILITY:
            return np.inf
        value = -value if maximize else value
        return value - accuracy * abs(value) * (record["row"]["status"] == Status.CONVERGED)

    best = min(records, key=rank)
    row, truss = best["row"] | {k: resolved.facts[k] for k in ("best_known", "lower_bound")}, None
    x = None if best["x"] is None else np.array(best["x"])
    if x is not None and "truss" in resolved.facts:
        bare = reparse(resolved.facts["truss"], resolved.facts["base"])
        areas = x / bare.lengths
        document = bare.document | {"areas": areas.tolist()}
        truss = dataclasses.replace(bare, areas=areas, document=document)
    converged = [r["row"]["objective"] for r in records if r["row"]["status"] == Status.CONVERGED]
    return Solution(
        status=Status(row["status"]),
        objective=row["objective"],
        x=x,
        iterations=row["iterations"] or 0,
        seconds=sum(record["row"]["seconds"] or 0.0 for record in records),
        violation=row["violation"],
        gap=row["gap"],
        message=row["message"],
        row=row,
        optima=distinct(converged, SAME_OPTIMUM * accuracy, maximize),
        truss=truss,
    )
