"""The answer of ``solve``: the best of its starts, checked."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.family import DocumentFamily
from spcabench.core.search import SearchReport
from spcabench.core.status import FEASIBILITY, Status
from spcabench.registry.resolving import ResolvedProblem
from spcabench.runner.optima import SAME_OPTIMUM, distinct
from spcabench.runner.store.record import Record
from spcabench.runner.store.results import Results, with_bound

if TYPE_CHECKING:
    import pandas as pd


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
    truss: Any = field(default=None, repr=False)
    """For a truss, the ``Truss`` with the design as its ``areas``; else ``None``."""
    _results: Results | None = field(default=None, repr=False, compare=False)
    values: dict[str, float] = field(default_factory=dict, repr=False)
    """The entries of ``x`` by name, if the problem names its variables."""
    search: SearchReport | None = None
    """What the search for a lighter design did, if there was one."""

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each iterate of each start, with the columns of ``load_history``."""
        return (self._results or Results([])).history

    @property
    def _facts(self) -> dict[str, Any]:
        return next(iter(self._results.facts.values()), {}) if self._results else {}

    @property
    def nominal(self) -> bool:
        """Whether a truss was sized without the uncertainty that it has."""
        return bool(self._facts.get("nominal"))

    @property
    def lower_bound(self) -> float | None:
        """A value that the optimum does not get below; for a truss, a proven one."""
        return self.row.get("lower_bound")

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``solve --json`` prints it."""
        optima = [{"objective": value, "starts": count} for value, count in self.optima]
        counts = {"iterations": self.iterations, "seconds": self.seconds}
        answer: dict[str, Any] = {
            "x": None if self.x is None else self.x.tolist(),
            "optima": optima,
        }
        answer |= {"search": dataclasses.asdict(self.search)} if self.search else {}
        return self.row | counts | answer | ({"values": self.values} if self.values else {})


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during ``solve``. ``solution`` is the best feasible answer so far, or ``None``."""

    def __init__(self, solution: Solution | None = None) -> None:
        super().__init__(*["the best answer so far is this exception's .solution"] * bool(solution))
        self.solution = solution


def best_of(resolved: ResolvedProblem, records: list[Record], accuracy: float) -> Solution:
    """The solution that the records of one problem's starts give."""
    maximize = resolved.facts.get("maximize", False)

    def rank(record: Record) -> float:
        """The objective; a converged start wins a tie."""
        value, violation = record["row"]["objective"], record["row"]["relative_violation"]
        if value is None or violation is None or violation > FEASIBILITY:
            return np.inf
        value = -value if maximize else value
        return value - accuracy * abs(value) * (record["row"]["status"] == Status.CONVERGED)

    best = min(records, key=rank)
    known = {key: resolved.facts.get(key) for key in ("best_known", "lower_bound", "bound_method")}
    row: dict[str, Any] = best["row"] | known
    family, design = resolved.family, None
    x = None if best["x"] is None else np.array(best["x"])
    if x is not None and isinstance(family, DocumentFamily):
        design = family.design(resolved, x)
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
        truss=design,
        _results=Results.of(records, resolved.facts),
        values={} if x is None else dict(zip(resolved.variable_names, x.tolist(), strict=False)),
    )


def with_proof(solution: Solution, proof: dict[str, Any]) -> Solution:
    """The solution with a proven lower bound, and with what that took."""
    row = with_bound(solution.row, proof) | {"bound_seconds": proof.get("seconds")}
    return dataclasses.replace(solution, row=row)
