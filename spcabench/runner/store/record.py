"""A finished cell as plain data, ready to be stored."""

import math
from datetime import UTC, datetime
from typing import Any, TypedDict

import numpy as np

from spcabench.core.counting import Counts
from spcabench.core.status import Status
from spcabench.runner.cell import Cell
from spcabench.verification.verdict import Verdict


class Record(TypedDict):
    """One row with all that belongs to it. docs/reference/columns.md describes the stored form."""

    key: str
    data: str
    environment: dict[str, Any]
    row: dict[str, Any]
    x: list[float] | None
    history: dict[str, list[Any]]


def summarise(
    cell: Cell, verdicts: list[Verdict], environment: dict[str, Any], memory: int | None = None
) -> Record:
    """The repeat of median time, with the spread of all. A repeat that failed wins."""
    ranked = sorted(verdicts, key=lambda verdict: verdict.columns["seconds"] or 0.0)
    chosen = ranked[len(ranked) // 2]
    if verdicts[-1].columns["status"] == Status.FAILED:
        chosen = verdicts[-1]
    row = cell.settings | chosen.columns
    row |= {
        "seconds_min": ranked[0].columns["seconds"],
        "seconds_max": ranked[-1].columns["seconds"],
        "repeats": len(verdicts),
        "kind": cell.strategy.kind,
        "options": cell.strategy.options,
        "peak_memory": memory,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    steps = chosen.steps
    history = {
        "seconds": [_rounded(step.seconds, 5) for step in steps],
        "objective": [step.objective for step in steps],
        "violation": [_rounded(step.violation, 3) for step in steps],
        "best": [step.best for step in steps],
        "point": [step.point for step in steps if step.point is not None],
        **{name: [step.evaluations[k] for step in steps] for k, name in enumerate(Counts._fields)},
    }
    return Record(
        key=cell.key,
        data=cell.problem.data,
        environment=environment,
        row=plain(row),
        x=chosen.x,
        history=plain(history),
    )


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def plain(value: Any) -> Any:
    """Data that strict JSON can hold: NumPy's types become Python's, and non-finite ``None``."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
