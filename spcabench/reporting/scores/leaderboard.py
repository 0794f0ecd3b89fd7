"""The leaderboard: each solver of each board against a baseline, with intervals."""

import numpy as np
import pandas as pd

from spcabench.core.errors import unknown
from spcabench.reporting.scores.boards import Board, Race
from spcabench.reporting.scores.intervals import Estimate
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.success import TARGET
from spcabench.runner.store.results import Folders, open_results

_ESTIMATES = ("ratio", "common_ratio", "evaluations", "solved_difference")
_COUNTS = ("instances", "solved", "solved_tight", "skipped")


def leaderboard(
    folder: Folders, baseline: str | None = None, target: float = TARGET
) -> pd.DataFrame:
    """A row for each solver on each set of a result folder, the fastest first.

    ``solved`` counts the instances on which it came within ``target``, and ``solved_tight`` within
    1e-6. ``seconds`` is its geometric mean time to the target, with the time limit for a failure,
    and ``ratio`` is that over the baseline's. ``common_ratio`` and ``evaluations`` are ratios of
    the time and of the evaluations on the instances that both solved. The columns that end in
    ``_low`` and ``_high`` are 95% intervals from a seeded, paired bootstrap over problems.

    The baseline is each set's leader, unless you name a solver. On a set where that solver did not
    run, the comparisons are empty.
    """
    boards = Study(open_results(folder), target).boards
    bases = [
        board.time.order[0] if baseline is None else _find(board, baseline) for board in boards
    ]
    if baseline is not None and not any(bases):
        raise unknown("baseline", baseline, dict.fromkeys(s for b in boards for s in b.kinds))
    columns = ["set", "solver", "kind", *_COUNTS, "seconds", *with_ends(*_ESTIMATES), "baseline"]
    frames = [standings(board, base) for board, base in zip(boards, bases, strict=True)]
    return (
        pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)
    )


def _find(board: Board, name: str) -> str | None:
    """The solver of that name, or else the only one with that strategy."""
    if name in board.kinds:
        return name
    rows = board.block
    fits = (rows["strategy"] == name) | (rows["strategy"] + "/" + rows["backend"] == name)
    solvers = rows.loc[fits, "solver"].unique()
    return solvers[0] if len(solvers) == 1 else None


def with_ends(*columns: str) -> list[str]:
    """Each column, followed by those of its interval."""
    return [column + end for column in columns for end in ("", "_low", "_high")]


def spread(**estimates: Estimate) -> dict[str, float]:
    """Estimates as the columns of a row."""
    return dict(zip(with_ends(*estimates), np.ravel(list(estimates.values())), strict=True))


def standings(board: Board, baseline: str | None) -> pd.DataFrame:
    """The rows of one board."""
    solved, declined = board.matrix("success"), board.declined
    tight = np.isfinite(board.matrix("seconds_to_tight"))
    races = {
        "ratio": board.time,
        "common_ratio": Race(board.matrix("seconds_to_target"), board.bootstrap),
        "evaluations": Race(
            board.matrix("evaluations_to_target").clip(lower=1), board.bootstrap, 0
        ),
    }
    rows = []
    for solver, seconds in board.time.means.items():
        estimates = dict.fromkeys(_ESTIMATES, Estimate(np.nan))
        if baseline is not None:
            estimates = {name: race.ratio(solver, baseline) for name, race in races.items()}
            gained = board.bootstrap.difference(solved[solver], solved[baseline])
            estimates["solved_difference"] = gained
        counts = len(solved), *(int(marks[solver].sum()) for marks in (solved, tight, declined))
        row = {"set": board.name, "solver": solver, "kind": board.kinds[solver]}
        row |= dict(zip(_COUNTS, counts, strict=True)) | {"seconds": seconds, "baseline": baseline}
        rows.append(row | spread(**estimates))
    return pd.DataFrame(rows)


def contrasts(board: Board, solver: str, most: int = 5) -> pd.DataFrame:
    """The problems on which a solver is furthest ahead of the best other one, and furthest behind.

    ``ratio`` is its time over that rival's, with failures charged, as a mean over the starts.
    """
    times = np.exp(np.log(board.time.costs + board.time.shift).groupby(board.problems).mean())
    solved = board.matrix("success").groupby(board.problems).any()
    others = times.drop(columns=solver)
    rival = others.idxmin(axis=1).where(solved.drop(columns=solver).any(axis=1), "none solved it")
    frame = pd.DataFrame(
        {
            "seconds": (times[solver] - board.time.shift).where(solved[solver]),
            "rival": rival,
            "its seconds": (others.min(axis=1) - board.time.shift).where(
                rival.isin(others.columns)
            ),
            "ratio": times[solver] / others.min(axis=1),
        }
    )[solved.any(axis=1)].reset_index()
    won = frame[frame["ratio"] < 1].nsmallest(most, "ratio").assign(outcome="won")
    lost = frame[frame["ratio"] > 1].nlargest(most, "ratio").assign(outcome="lost")
    return pd.concat([won, lost])[["outcome", *frame.columns]]


def disagreement(board: Board) -> pd.Series:
    """For each problem, how widely the solvers' times are spread, with failures charged."""
    return np.log(board.time.costs + board.time.shift).std(axis=1).groupby(board.problems).mean()
