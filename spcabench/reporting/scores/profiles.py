"""Performance profiles (Dolan and More) and data profiles, from a ``time_to_target`` frame.

Every instance stays in the denominator, also one that nobody solved. A cell that is missing or
skipped counts as unsolved.
"""

import numpy as np
import pandas as pd

from spcabench.core.errors import unknown

_LEAST = {"seconds": 1e-6, "iterations": 1.0, "evaluations": 1.0}
"""A start that already meets the target costs this much, so that ratios exist."""


def performance_profile(scored: pd.DataFrame, cost: str = "seconds") -> pd.DataFrame:
    """For each solver, the ``share`` of instances solved within ``ratio`` times the best cost."""
    costs = _costs(scored, cost)
    return _shares(costs.div(costs.min(axis=1), axis=0), "ratio", [1.0])


def data_profile(
    scored: pd.DataFrame, cost: str = "seconds", *, per_variable: bool = False
) -> pd.DataFrame:
    """For each solver, the ``share`` of instances solved within a ``budget``.

    With ``per_variable`` the budget is in multiples of the number of variables plus one.
    """
    costs = _costs(scored, cost)
    if per_variable:
        costs = costs.div(scored.groupby("instance")["variables"].max() + 1, axis=0)
    return _shares(costs, "budget", [])


def _costs(scored: pd.DataFrame, cost: str) -> pd.DataFrame:
    if cost not in _LEAST:
        raise unknown("cost", cost, _LEAST)
    table = scored.pivot(index="instance", columns="solver", values=f"{cost}_to_target")
    return table[scored["solver"].unique()].fillna(np.inf).clip(lower=_LEAST[cost])


def _shares(values: pd.DataFrame, name: str, always: list[float]) -> pd.DataFrame:
    """Each solver's step function, at every point where any of them steps."""
    table = values.to_numpy(dtype=float)
    grid = np.unique(np.r_[table[np.isfinite(table)], always])
    solved = [np.searchsorted(np.sort(column), grid, side="right") for column in table.T]
    return pd.DataFrame(
        {
            "solver": np.repeat(values.columns.to_numpy(), grid.size),
            name: np.tile(grid, table.shape[1]),
            "share": np.ravel(solved) / max(len(table), 1),
        }
    )
