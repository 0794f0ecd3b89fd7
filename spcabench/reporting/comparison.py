"""What changed between two runs, beyond their noise."""

import os
from typing import Any

import pandas as pd

from spcabench.core.errors import InputError
from spcabench.reporting.scores.success import FINISHED
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.cell import IDENTITY, NO_BACKEND
from spcabench.runner.optima import SAME_OPTIMUM
from spcabench.runner.store.results import load_results

_RANK = {"converged": 0, "stalled": 1, "iteration_limit": 1, "time_limit": 1}
_RESOLUTION = 0.01
"""Seconds. Smaller differences are within the jitter of an operating system."""


def compare(
    old: str | os.PathLike[str], new: str | os.PathLike[str], noise: float = 0.25
) -> pd.DataFrame:
    """A row for each cell of two result folders, with its ``change`` and a ``regression`` flag.

    A time has changed if the ranges of the repeats lie apart, and the medians differ by more
    than the share ``noise`` and by more than 10 ms.
    """
    if not 0 <= noise < float("inf"):
        raise InputError(f"the noise must be a share such as 0.25, not {noise}")
    before, after = (
        {tuple(row[key] for key in IDENTITY): row for row in load_results(f).to_dict("records")}
        for f in (old, new)
    )
    if not before.keys() & after.keys():
        raise InputError(f"{old} and {new} have no cell in common")
    rows = []
    for identity in before | after:
        a, b = before.get(identity, {}), after.get(identity, {})
        change = _change(a, b, noise)
        rows.append(
            dict(zip(IDENTITY, identity, strict=True))
            | {"change": change, "regression": change in ("worse", "slower")}
            | {
                f"{column}_{age}": row.get(column)
                for column in ("status", "objective", "seconds")
                for age, row in (("old", a), ("new", b))
            }
        )
    return pd.DataFrame(rows)


def change_table(changes: pd.DataFrame) -> Table:
    """The rows of ``compare`` that are not the same, each with the figure that decided it."""
    lines = []
    for row in (
        changes[changes["change"] != "same"].sort_values("change", kind="stable").itertuples()
    ):
        cell = f"{row.problem} {row.strategy} {row.backend}".removesuffix(f" {NO_BACKEND}")
        cell += f" @{row.accuracy:g}" * (changes["accuracy"].nunique() > 1)
        shown = row.status_old, row.status_new
        if row.change in ("faster", "slower"):
            shown = f"{row.seconds_old:.3g} s", f"{row.seconds_new:.3g} s"
        elif row.change in ("better", "worse") and row.status_old == row.status_new:
            shown = f"{row.objective_old:.7g}", f"{row.objective_new:.7g}"
        lines.append((row.change, cell + f" #{row.start}" * bool(row.start), *shown))
    return Table(
        "Changes", pd.DataFrame(lines, columns=["change", "cell", "old", "new"]), sections=1
    )


def _change(a: dict[str, Any], b: dict[str, Any], noise: float) -> str:
    if not (a and b):
        return "added" if b else "removed"
    if a["data"] != b["data"] or (a["start"] and a["seed"] != b["seed"]):
        return "not comparable"
    ranks = [_RANK.get(row["status"], 2) for row in (a, b)]
    if ranks[0] != ranks[1]:
        return "better" if ranks[1] < ranks[0] else "worse"
    # Where a clock cut a run short, its objective is as noisy as a time.
    if "time_limit" in (a["status"], b["status"]):
        slack = 1e-3 * abs(a["objective"]) + noise * abs(a["objective"] - a["best_known"])
        slack = noise * abs(a["objective"]) if pd.isna(slack) else slack
    else:
        slack = SAME_OPTIMUM * a["accuracy"] * abs(a["objective"]) + 1e-300
    if abs(b["objective"] - a["objective"]) > slack:
        return "better" if (b["objective"] < a["objective"]) != a["maximize"] else "worse"
    if ranks[0] < 2 and a["status"] != "time_limit" and _slower(a, b, noise):
        return "slower"
    return "faster" if b["status"] in FINISHED and _slower(b, a, noise) else "same"


def _slower(a: dict[str, Any], b: dict[str, Any], noise: float) -> bool:
    apart = b["seconds_min"] > a["seconds_max"]
    return apart and b["seconds"] > max(a["seconds"] * (1 + noise), a["seconds"] + _RESOLUTION)
