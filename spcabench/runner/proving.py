"""Lower bounds for a solve, for a run, and on their own. None is on a strategy's clock."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from spcabench.core.programs.conic import Backend
from spcabench.core.status import FEASIBILITY
from spcabench.registry.resolving import ResolvedProblem, bounding
from spcabench.runner.cell import Cell
from spcabench.runner.environment import software
from spcabench.runner.store.folder import Store
from spcabench.runner.store.record import Record

USUAL_SECONDS = 5.0
"""The budget of a bound that nobody asked for by name."""


@dataclasses.dataclass(frozen=True)
class Budget:
    """The time for one bound, and whether the proof goes on for as long as that lasts."""

    seconds: float
    tighten: bool

    @classmethod
    def of(cls, asked: float | None, usual: float = USUAL_SECONDS) -> "Budget":
        """A user who names a time wants it used."""
        return cls(usual, False) if asked is None else cls(asked, True)


def proof(
    resolved: ResolvedProblem,
    budget: Budget,
    answer: ArrayLike | None = None,
    memory_limit: float | None = None,
    backend: Backend | None = None,
    keep: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """What ``BoundedFamily.prove`` gives; nothing if the problem has no such family."""
    if (family := bounding(resolved)) is None:
        return {}
    with threadpool_limits(1):
        return family.prove(
            resolved.build().problem,
            None if answer is None else np.asarray(answer, dtype=float),
            time_limit=budget.seconds,
            tighten=budget.tighten,
            backend=backend,
            memory_limit=memory_limit,
            keep=keep,
        )


def prove_for_run(
    store: Store,
    cells: Iterable[Cell],
    records: Iterable[Record],
    budget: Budget,
    fresh: bool,
    announce: Callable[[str], None] | None = None,
) -> None:
    """Store a bound for each problem that has none from this code and at least this budget."""
    designs: dict[str, Record] = {}
    feasible = [r for r in records if r["x"] and (r["row"]["violation"] or 0.0) <= FEASIBILITY]
    for record in sorted(feasible, key=lambda record: -record["row"]["objective"]):
        designs[record["data"]] = record
    terms = dataclasses.asdict(budget) | {"code": software()["code"]}
    for data, cell in {cell.problem.data: cell for cell in cells}.items():
        stored = None if fresh else store.bound(data)
        if data not in designs or not bounding(cell.problem) or _covers(stored, terms):
            continue
        if announce:
            announce(cell.problem.name)
        found = proof(cell.problem, budget, designs[data]["x"], cell.memory_limit)
        for key in ("better", "polish"):  # No strategy found that point, so no row may have it.
            found.pop(key, None)
        store.add_bound(data, found | {"budget": terms})


def _covers(stored: dict[str, Any] | None, terms: dict[str, Any]) -> bool:
    had = (stored or {}).get("budget")
    if not had or had["code"] != terms["code"]:
        return False
    # A budget for tightening also covers the usual one, however short it was.
    return (had["tighten"], had["seconds"]) >= (terms["tighten"], terms["seconds"])
