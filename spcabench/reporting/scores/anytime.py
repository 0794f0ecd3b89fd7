"""What a run has to show if it is stopped early: a feasible point, and how good it is.

The *primal gap* at a moment is 1 while there is no verified feasible point. Then it is the best
objective's distance from the reference, over the larger of their sizes, and at most 1. The *primal
integral* is its integral over time, up to the time limit.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spcabench.core.arrays import Vector
from spcabench.core.instance import gap_scale
from spcabench.reporting.scores.boards import Board, Race
from spcabench.reporting.scores.success import sense
from spcabench.runner.store.results import KEY


@dataclass(frozen=True)
class Anytime:
    """A board, with the history of its runs."""

    board: Board
    history: pd.DataFrame

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The iterates within the limit, each with the ``gain`` by which it cut the primal gap."""
        labels = [*KEY, "solver", "instance", "reference", "maximize", "gap_floor", "time_limit"]
        steps = self.history.merge(self.board.block[labels].reset_index(names="row"), on=KEY)
        steps = steps[(steps["seconds"] <= steps["time_limit"]) | (steps["iteration"] == 0)]
        best, reference = steps["best"], steps["reference"].astype(float)
        scale = np.maximum(best.abs(), gap_scale(reference, steps["gap_floor"]))
        closed = 1 - (sense(steps) * (best - reference) / scale).clip(0, 1).fillna(1.0)
        return steps.assign(gain=closed - closed.groupby(steps["row"]).shift(fill_value=0.0))

    @cached_property
    def integral(self) -> Race:
        """The primal integral, in seconds."""
        steps, rows = self.steps, self.board.block
        remaining = (steps["time_limit"] - steps["seconds"]).clip(lower=0)
        saved = (steps["gain"] * remaining).groupby(steps["row"]).sum()
        integrals = rows["time_limit"] - saved.reindex(rows.index, fill_value=0.0)
        return replace(self.board.time, costs=self.board.matrix(integrals.clip(lower=0)))

    @cached_property
    def arrival(self) -> pd.Series:
        """For each row, the time of its first feasible point; infinite if it has none."""
        first = self.steps.dropna(subset="best").groupby("row")["seconds"].min()
        return first.reindex(self.board.block.index, fill_value=np.inf)

    @cached_property
    def outside(self) -> list[str]:
        """The instances whose start is not feasible. On the others there is nothing to find."""
        starts = self.steps[self.steps["iteration"] == 0]
        return list(starts.loc[starts["best"].isna(), "instance"].unique())

    @cached_property
    def first_feasible(self) -> Race:
        """The time to the first feasible point from outside, with the limit if there is none."""
        times = self.board.charged(self.arrival)
        times.loc[~times.index.isin(self.outside)] = np.nan
        return Race(times, self.board.bootstrap)

    def curves(self, times: Vector) -> pd.DataFrame:
        """Over time, each solver's share of instances with a feasible point, and its mean gap."""
        rows, frames = self.board.block, []
        count = rows["instance"].nunique()
        for solver in self.board.kinds:
            steps = self.steps[self.steps["solver"] == solver].sort_values("seconds")
            closed = np.r_[0.0, steps["gain"].cumsum()][
                steps["seconds"].searchsorted(times, "right")
            ]
            found = np.sort(self.arrival[rows["solver"] == solver]).searchsorted(times, "right")
            shares = {"feasible": found / count, "primal_gap": 1 - closed / count}
            frames.append(pd.DataFrame({"solver": solver, "seconds": times} | shares))
        return pd.concat(frames, ignore_index=True)
