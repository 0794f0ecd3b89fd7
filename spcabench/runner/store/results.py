"""Stored runs as DataFrames."""

import os
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spcabench.core.counting import Counts
from spcabench.core.errors import InputError
from spcabench.core.instance import gap_scale
from spcabench.core.kinds import kind_by_name
from spcabench.runner.cell import IDENTITY
from spcabench.runner.store.folder import Store
from spcabench.runner.store.record import Record
from spcabench.runner.store.run_set import RunSet, joined

if TYPE_CHECKING:
    import pandas as pd

Folders = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

KEY = ["run", *IDENTITY]
"""The columns that join a history to its row."""

_NUMBERS = (
    *("objective", "gap", "violation", "kkt", "iterations", "seconds", "seconds_min"),
    *("seconds_max", "build_seconds", "solve_seconds", "check_seconds", "inner_solves"),
    *("inner_iterations", "inner_tolerance", "repairs", "u_max", "sigma_max", "best_known"),
    *("lower_bound", "variables", "bars", "radius", "time_limit", "memory_limit", "peak_memory"),
    *("relative_violation", "published", "gap_floor", *Counts._fields, "model_seconds"),
)
_FLAGS = ("claimed", "feasible_iterates", "monotone", "saddle")
_TEXTS = ("problem", "strategy", "kind", "backend", "status", "cause", "message", "inner_solver")
_FIRST = ("problem", "strategy", "backend", "status", *_NUMBERS, *_FLAGS, "cause", "message")
_LAST = ("accuracy", "start", "seed", "repeats", "options", "inner_solver", "maximize", "kind")
_COLUMNS = (*_FIRST, *_LAST, "bound_method", "set", "part", "x", "data", "run")
_PUBLIC = ("set", "part", "published", "gap_floor")
_FACTS = ("best_known", "lower_bound", "bound_method", "variables", "bars", "radius", *_PUBLIC)


class Results:
    """The records of some folders, or of the ``slots`` in them."""

    def __init__(self, folders: Sequence[Path], slots: Collection[str] | None = None) -> None:
        self.records: list[tuple[str, Record]] = []
        self.facts: dict[str, dict[str, Any]] = {}
        """What is known of each problem, by the digest in the column ``data``."""
        self.plans: list[str] = []
        self.sets: dict[str, RunSet] = {}
        """The named sets that ran, by name."""
        self.missing = 0
        """Cells that were planned and have no row."""
        names = [folder.resolve().name for folder in folders]
        for folder, name in zip(folders, names, strict=True):
            store = Store(folder)
            manifest = store.manifest()
            found = {slot: r for slot, r in store.records() if slots is None or slot in slots}
            self.plans += manifest["plans"]
            self.sets = joined(self.sets, store.sets())
            self.missing += len(set(manifest["planned"] if slots is None else slots) - set(found))
            for record in found.values():
                self.records.append((name if names.count(name) == 1 else str(folder), record))
                if record["data"] not in self.facts:
                    self.facts[record["data"]] = with_bound(
                        store.problem(record["data"]), store.bound(record["data"])
                    )

    @classmethod
    def of(cls, records: Iterable[Record], facts: dict[str, Any]) -> "Results":
        """The records of one problem that were never stored."""
        results = cls([])
        results.records = [("solve", record) for record in records]
        results.facts = {record["data"]: facts for _, record in results.records}
        return results

    @cached_property
    def rows(self) -> "pd.DataFrame":
        """A row for each cell."""
        import pandas as pd

        frame = pd.DataFrame([self._row(run, record) for run, record in self.records])
        frame = frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame.columns])))
        frame = frame.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_FLAGS, "boolean"))
        if frame.empty:  # Nothing tells pandas that these hold text.
            frame = frame.astype(dict.fromkeys(_TEXTS, str))
        frame["iterations"] = frame["iterations"].fillna(0).astype(int)
        return frame

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each iterate."""
        import pandas as pd

        counts = [len(record["history"]["seconds"]) for _, record in self.records]
        frame = self.rows[KEY].loc[self.rows.index.repeat(counts)].reset_index(drop=True)
        frame["iteration"] = np.array([k for count in counts for k in range(count)], dtype=int)
        for column in ("seconds", "objective", "violation", "best"):
            values = [v for _, record in self.records for v in record["history"][column]]
            frame[column] = np.array(values, dtype=float)
        frame["violation"] = frame["violation"].fillna(np.inf)
        known = self.rows["best_known"].to_numpy()
        absolute = [self.facts[data].get("absolute_gap", False) for data in self.rows["data"]]
        scale = np.where(absolute, 1.0, gap_scale(known, self.rows["gap_floor"].to_numpy()))
        scale = np.where(self.rows["maximize"].to_numpy(dtype=bool), -scale, scale)
        frame["gap"] = (frame["best"] - known.repeat(counts)) / scale.repeat(counts)
        points = [
            point
            for (_, record), count in zip(self.records, counts, strict=True)
            for point in record["history"]["point"] or [[None, None]] * count
        ]
        frame[["x1", "x2"]] = pd.DataFrame(np.array(points, dtype=float).reshape(-1, 2))
        for column in Counts._fields:  # Older folders have none.
            values = [
                value
                for (_, record), count in zip(self.records, counts, strict=True)
                for value in record["history"].get(column, [None] * count)
            ]
            frame[column] = np.array(values, dtype=float)
        return frame

    def _row(self, run: str, record: Record) -> dict[str, Any]:
        facts, environment = self.facts[record["data"]], record["environment"]
        versions = {
            f"version_{name}": value for name, value in environment.get("software", {}).items()
        }
        row, extras = record["row"], dict[str, Any]()
        extras |= {"run": run, "data": record["data"], "x": record["x"]}
        known = {key: facts.get(key) for key in _FACTS} | {"maximize": "maximize" in facts}
        extras["kind"] = row.get("kind") or kind_by_name(row["strategy"])
        # Before that column existed, the absolute violation decided.
        extras["relative_violation"] = row.get("relative_violation", row.get("violation"))
        return row | extras | known | environment.get("machine", {}) | versions


def with_bound(facts: dict[str, Any], proof: dict[str, Any] | None) -> dict[str, Any]:
    """A problem's facts, with a proven bound where that is higher than the listed one."""
    if proof and proof.get("value", 0.0) > (facts.get("lower_bound") or 0.0):
        return facts | {"lower_bound": proof["value"], "bound_method": proof["method"]}
    return facts


def open_results(*folders: Folders) -> Results:
    """Open folders that are given one by one or as lists."""
    paths = [
        Path(path)
        for item in folders
        for path in ([item] if isinstance(item, str | os.PathLike) else item)
    ]
    if not paths:
        raise InputError("name at least one result folder")
    return Results(list({path.resolve(): path for path in paths}.values()))


def load_results(*folders: Folders) -> "pd.DataFrame":
    """A row for each cell of one or more result folders; the column ``run`` tells them apart."""
    return open_results(*folders).rows


def load_history(*folders: Folders) -> "pd.DataFrame":
    """A row for each iterate. ``best`` and ``gap`` are those of the best feasible point so far."""
    return open_results(*folders).history
