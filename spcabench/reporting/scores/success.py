"""Who reached a target, and how fast. An answer that is not verified is a failure."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spcabench.core.counting import Counts
from spcabench.core.errors import InputError
from spcabench.core.instance import gap_scale
from spcabench.core.kinds import kind_by_name
from spcabench.core.status import FEASIBILITY, Status
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.optima import distinct
from spcabench.runner.store.results import KEY

TARGET = 1e-3
TIGHT = 1e-6
SHIFT = 0.01
FINISHED = (Status.CONVERGED.value, Status.STALLED.value)
LIMITS = (Status.TIME_LIMIT.value, Status.ITERATION_LIMIT.value)
_COSTS = ("seconds", "iterations", "gradient_evaluations", "evaluations")


def labelled(results: pd.DataFrame) -> pd.DataFrame:
    """Add ``solver``, who competes, and ``instance``, on what; and ``kind`` if it is missing."""
    several = {column: results[column].nunique() > 1 for column in ("accuracy", "run")}
    ambiguous = results.groupby("problem")["data"].transform("nunique") > 1
    solvers, instances = [], []
    for row, twin in zip(
        results.filter([*KEY, "seed", "data"]).itertuples(), ambiguous, strict=True
    ):
        solver = row.strategy if row.backend == NO_BACKEND else f"{row.strategy}/{row.backend}"
        solver += f" @{row.accuracy:g}" * several["accuracy"] + f" ({row.run})" * several["run"]
        solvers.append(solver)
        start = f" #{row.seed}.{row.start}" if row.start else ""
        instances.append(row.problem + f" ({row.data[:6]})" * twin + start)
    kinds = results["kind"] if "kind" in results else results["strategy"].map(kind_by_name)
    return results.assign(solver=solvers, instance=instances, kind=kinds)


def time_to_target(
    results: pd.DataFrame, history: pd.DataFrame, target: float = TARGET, *, finished: bool = True
) -> pd.DataFrame:
    """The rows with ``success``, and the seconds, iterations and evaluations that it took.

    The gap is to the best known value or, for want of one, to the best verified objective among
    ``results``. A failure's cost is infinite. With ``finished=False`` a run that reached the
    target and then met a limit is a success too.
    """
    if not 0 < target < np.inf:
        raise InputError(f"the target must be a positive gap such as 0.001, not {target}")
    rows = labelled(results).reset_index(drop=True)
    feasible = is_feasible(rows)
    sign = sense(rows)
    best = sign * (sign * rows["objective"]).where(feasible).groupby(rows["data"]).transform("min")
    rows["reference"] = rows["best_known"].fillna(best)
    endings = [*FINISHED, *(() if finished else LIMITS)]
    steps = history.merge(
        rows.filter([*KEY, "reference", "maximize", "gap_floor"]).reset_index(names="row"), on=KEY
    )
    steps = steps[gap_to_reference(steps) <= target].rename(columns={"iteration": "iterations"})
    steps["evaluations"] = steps.reindex(columns=Counts._fields).sum(axis=1, min_count=1)
    first = steps.reindex(columns=["row", *_COSTS]).groupby("row").min().reindex(rows.index)
    rows["success"] = feasible & rows["status"].isin(endings) & first["seconds"].notna()
    for cost in _COSTS:
        rows[f"{cost}_to_target"] = first[cost].where(rows["success"], np.inf).astype(float)
    return rows


def is_feasible(rows: pd.DataFrame) -> pd.Series:
    """Which rows have a feasible point. A user's own frame may have only the absolute violation."""
    return (
        rows["relative_violation" if "relative_violation" in rows else "violation"] <= FEASIBILITY
    )


def sense(rows: pd.DataFrame) -> pd.Series:
    """1 for each row whose objective is minimised, and -1 for one that is maximised."""
    return 1.0 - 2.0 * rows.get("maximize", pd.Series(False, rows.index)).eq(True)


def gap_to_reference(steps: pd.DataFrame) -> pd.Series:
    """The history's own gap where a best known value exists, and else the gap to ``reference``."""
    scale = sense(steps) * gap_scale(steps["reference"].astype(float), steps.get("gap_floor", 0.0))
    return steps["gap"].fillna((steps["best"] - steps["reference"]) / scale)


def attempted(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that ran."""
    return rows[rows["status"] != Status.SKIPPED.value]


def restarted(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the problems that had several starts."""
    return rows[rows.groupby("data")["start"].transform("nunique") > 1]


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    """exp(mean(log(v + shift))) - shift. The shift damps differences among tiny values."""
    shifted = np.asarray(values, dtype=float) + shift
    if shift < 0 or (shifted < shift).any():
        raise InputError("a shifted geometric mean needs values and a shift that are not negative")
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(shifted).mean()) - shift) if shifted.size else np.nan


def charged_seconds(scored: pd.DataFrame) -> pd.Series:
    """The time to the target, or for a failure the longest limit of any solver on its instance."""
    allowed = scored["time_limit"].fillna(scored["seconds"])
    limit = allowed.groupby(scored["instance"]).transform("max")
    return scored["seconds_to_target"].where(scored["success"], limit)


def ranking(scored: pd.DataFrame, shift: float = SHIFT) -> pd.DataFrame:
    """Success rate and shifted geometric mean time for each solver in a ``time_to_target`` frame.

    A failure is charged the longest time limit that any solver had on that instance. Skipped
    cells are counted apart, so compare means only between solvers that ``attempted`` the same.
    ``finished`` counts the successes whose run also ended by its own rule, and at no limit.
    """
    charged = scored.assign(cost=charged_seconds(scored))
    rows = []
    for solver, group in charged.groupby("solver", sort=False):
        ran = attempted(group)
        rows.append(
            {
                "solver": solver,
                "solved": int(ran["success"].sum()),
                "attempted": len(ran),
                "skipped": len(group) - len(ran),
                "success_rate": ran["success"].mean(),
                "seconds": shifted_geometric_mean(ran["cost"], shift),
                "shift": shift,
                "finished": int((ran["success"] & ran["status"].isin(FINISHED)).sum()),
                "kind": group["kind"].iloc[0] if "kind" in group else kind_by_name(solver),
            }
        )
    columns = ["solver", "solved", "attempted", "skipped", "success_rate", "seconds", "shift"]
    table = pd.DataFrame(rows, columns=[*columns, "finished", "kind"])
    table = table.sort_values(["success_rate", "seconds"], ascending=[False, True], kind="stable")
    return table.reset_index(drop=True)


def claim_agreement(results: pd.DataFrame) -> pd.DataFrame:
    """For each solver, how often its own claim of success passed the independent check."""
    rows = attempted(labelled(results))
    claimed = rows["claimed"].fillna(False).astype(bool)
    confirmed = claimed & (rows["status"] == Status.CONVERGED.value)
    counts = pd.DataFrame({"runs": 1, "claimed": claimed, "confirmed": confirmed})
    table = counts.groupby(rows["solver"], sort=False).sum()
    table["agreement"] = table["confirmed"] / table["claimed"].replace(0, np.nan)
    return table.reset_index()


def local_optima(results: pd.DataFrame, tolerance: float = 2e-5) -> pd.DataFrame:
    """The distinct objectives at which each solver converged, and from how many of its starts."""
    rows = []
    groups = attempted(labelled(results)).groupby(["problem", "solver"], sort=False)
    for (problem, solver), group in groups:
        values = group.loc[group["status"] == Status.CONVERGED.value, "objective"]
        for objective, count in distinct(values, tolerance, sense(group).iloc[0] < 0) or [
            (np.nan, 0)
        ]:
            rows.append((problem, solver, objective, count, len(group)))
    return pd.DataFrame(rows, columns=["problem", "solver", "objective", "found", "starts"])


def comparisons(scored: pd.DataFrame, most: int = 6) -> list[pd.DataFrame]:
    """Split a ragged run into blocks in which every solver ran on every instance."""
    ran = attempted(scored)
    solvers = {
        key: frozenset(group) for key, group in ran.groupby("instance", sort=False)["solver"]
    }
    candidates = list(dict.fromkeys(solvers.values()))
    if any(len(group) > 1 for group in candidates):
        candidates = [group for group in candidates if len(group) > 1]
    masks = [
        ran["solver"].isin(group)
        & ran["instance"].isin([k for k in solvers if solvers[k] >= group])
        for group in candidates[:200]
    ]
    blocks: list[pd.DataFrame] = []
    open_cells = pd.Series(True, ran.index)
    while masks and len(blocks) < most:
        mask = max(masks, key=lambda mask: (mask & open_cells).sum())
        if (mask & open_cells).sum() < mask.sum() / 4:  # It would mostly repeat the others.
            break
        blocks.append(ran[mask])
        open_cells &= ~mask
    return blocks


def cost_note(block: pd.DataFrame) -> str:
    """What the columns of a block's ranking mean, with the limits that it ran under."""
    shortest, longest = block["time_limit"].min(), block["time_limit"].max()
    limit = f"the time limit, {longest:g} s"
    if shortest < longest:
        limit = f"its instance's longest time limit (limits: {shortest:g} to {longest:g} s)"
    return (
        "Finished: solved, and ended by its own rule. Seconds: to that point, as a geometric mean "
        f"shifted by {SHIFT:g} s; an unsolved instance counts as {limit}."
    )
