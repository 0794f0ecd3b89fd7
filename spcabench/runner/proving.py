"""Lower bounds for a solve, for a run, and on their own. None is on a strategy's clock."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spcabench.core.programs.conic import Backend
from spcabench.core.status import FEASIBILITY
from spcabench.registry.resolving import ResolvedProblem
from spcabench.runner.cell import Cell
from spcabench.runner.environment import software
from spcabench.runner.store.folder import Store
from spcabench.runner.store.record import Record
from spcabench.truss.design.problem import TrussProblem
from spcabench.verification.bounds import prove
from spcabench.verification.bounds.claims import is_optimal

USUAL_SECONDS = 5.0
"""The budget of a bound that nobody asked for by name."""


@dataclasses.dataclass(frozen=True)
class Budget:
    """The time for one bound, and whether what the relaxation leaves goes into tightening it."""

    seconds: float
    tighten: bool

    @classmethod
    def of(cls, asked: float | None, usual: float = USUAL_SECONDS) -> "Budget":
        """A user who names a time wants it used."""
        return cls(usual, False) if asked is None else cls(asked, True)


def can_be_bounded(resolved: ResolvedProblem) -> bool:
    """Whether the problem is a whole truss."""
    return "truss" in resolved.facts and "subproblem" not in resolved.facts


def proof(
    resolved: ResolvedProblem,
    budget: Budget,
    volumes: Iterable[float] | None = None,
    memory_limit: float | None = None,
    backend: Backend | None = None,
) -> dict[str, Any]:
    """The fields of a ``Bound`` as plain data; none if nothing was proven.

    ``volumes`` is the best design known, with an entry for each bar. If the proof meets a clearly
    lighter one, ``lighter`` has its design variables.
    """
    if not can_be_bounded(resolved):
        return {}
    problem, design = resolved.build().problem, None
    assert isinstance(problem, TrussProblem)
    if volumes is not None:
        group = problem.model.group
        design = np.bincount(group, np.fromiter(volumes, float)) / np.bincount(group)
    with threadpool_limits(1):
        bound = prove(
            problem,
            time_limit=budget.seconds,
            design=design,
            backend=backend,
            tighten=budget.tighten,
            memory_limit=memory_limit,
        )
    if bound is None:
        return {}
    found = dataclasses.asdict(bound)
    if (met := found.pop("design")) is not None and design is not None:
        cost = problem.model.cost
        if not is_optimal(float(cost @ design), float(cost @ met)):
            found["lighter"] = tuple(met.tolist())
    return found


def prove_for_run(
    store: Store,
    cells: Iterable[Cell],
    records: Iterable[Record],
    budget: Budget,
    fresh: bool,
    announce: Callable[[str], None] | None = None,
) -> None:
    """Store a bound for each truss that has none from this code and at least this budget."""
    designs: dict[str, Record] = {}
    feasible = [r for r in records if r["x"] and (r["row"]["violation"] or 0.0) <= FEASIBILITY]
    for record in sorted(feasible, key=lambda record: -record["row"]["objective"]):
        designs[record["data"]] = record
    terms = dataclasses.asdict(budget) | {"code": software()["code"]}
    for data, cell in {cell.problem.data: cell for cell in cells}.items():
        stored = None if fresh else store.bound(data)
        if data not in designs or not can_be_bounded(cell.problem) or _covers(stored, terms):
            continue
        if announce:
            announce(cell.problem.name)
        found = proof(cell.problem, budget, designs[data]["x"], cell.memory_limit)
        found.pop("lighter", None)  # No strategy found it, so it belongs in no row.
        store.add_bound(data, found | {"budget": terms})


def _covers(stored: dict[str, Any] | None, terms: dict[str, Any]) -> bool:
    had = (stored or {}).get("budget")
    if not had or had["code"] != terms["code"]:
        return False
    # A budget for tightening also covers the usual one, however short it was.
    return (had["tighten"], had["seconds"]) >= (terms["tighten"], terms["seconds"])
