"""The tables of the boards: the leaderboards, early stops, other clocks, and single problems."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spcabench.core.wording import counted
from spcabench.reporting.scores.boards import SHIFT, Board
from spcabench.reporting.scores.clocks import other_clocks
from spcabench.reporting.scores.leaderboard import contrasts, spread, standings, with_ends
from spcabench.reporting.scores.study import Study, only_backend, short
from spcabench.reporting.scores.success import TIGHT
from spcabench.reporting.tables.rendering import FACTOR, Table
from spcabench.reporting.tables.start_phase import marked

_BRACKETS = "In brackets are 95% intervals from a paired bootstrap over problems."
_SHOWN = {
    "ipopt": "its iterates outside restoration",
    "uno": "each accepted step",
    "slsqp": "each accepted step",
    "mma": "every point that it evaluates",
    "dccp": "each subproblem's solution",
    "cvxpy-nlp": "only its last point, so its figures are upper bounds",
}


def labels(board: Board) -> dict[str, str]:
    """What a reader sees of each solver: no backend if all have the same, and no spare words."""
    only = only_backend(board.block)
    return {name: short(name.replace(f"/{only}", "", bool(only))) for name in board.kinds}


def key(study: Study) -> str:
    """What the columns of every leaderboard mean."""
    return (
        f"{study.goal} Time: the geometric mean time to that point over the leader's, where an "
        "unsolved or skipped instance counts as the time limit. Both solved, and evaluations: the "
        "same ratio for the time, and for the evaluations of functions and derivatives, on the "
        f"instances that the leader solved too. {_BRACKETS}"
    )


def leaderboard_table(board: Board) -> Table:
    """Each solver against the leader. The note has only what is special to this board."""
    frame = standings(board, board.time.order[0])
    solvers, names = frame[["solver"]], labels(board)
    ratios = [name for name in ("common_ratio", "evaluations") if frame[name].notna().any()]
    columns = ["solver", "kind", *with_ends("ratio"), "solved", "solved_tight"]
    columns += ["skipped"] * bool(frame["skipped"].any()) + with_ends(*ratios)
    headings = {"ratio": "time", "common_ratio": "both solved", "solved_tight": "to 1e-6"}
    note = f"{board.about} {_timing(board)}".strip()
    formats = dict.fromkeys(("ratio", *ratios), FACTOR)
    frame = frame.assign(solver=frame["solver"].map(names))[columns]
    return marked(Table(board.title, frame, note, formats, 0, headings), board.block, solvers)


def _timing(board: Board) -> str:
    rows, only = board.block, only_backend(board.block)
    solved = rows[rows["success"]]
    limits = " to ".join(dict.fromkeys(f"{rows['time_limit'].agg(f):g}" for f in ("min", "max")))
    text = f"The limit is {limits} s, and the leader's mean is {board.time.means.iloc[0]:.2g} s. "
    text += f"Subproblems are solved by {only}. " * bool(only and board.version is None)
    unsolved = rows["instance"].nunique() - solved["instance"].nunique()
    text += f"Nobody solved {unsolved}. " * bool(unsolved)
    if unknown := rows.loc[rows["best_known"].isna(), "problem"].nunique():
        text += f"On {counted(unknown, 'problem')}, the reference is the best of this run. "
    if (accuracy := rows["accuracy"].max()) >= TIGHT:
        text += f"At an accuracy of {accuracy:g}, a solver may stop short of 1e-6. "
    repeats, jobs = solved["repeats"].max(), rows.reindex(columns=["jobs"])["jobs"].max()
    text += (
        f"Times are medians of {repeats:.0f} runs" if repeats > 1 else "Each cell was timed once"
    )
    if repeats > 1 and (once := (solved["repeats"] == 1).sum()):
        text += f", except for {once} of the solved runs"
    return text + ("." if pd.isna(jobs) else f", with {counted(int(jobs), 'job')}.")


def narrowed(table: Table) -> Table:
    """A leaderboard without the columns for which the terminal has no room."""
    for column in ("common_ratio", "skipped", "evaluations"):
        if not table.fits():
            table = replace(
                table, frame=table.frame.drop(columns=with_ends(column), errors="ignore")
            )
    return table


def anytime_table(study: Study) -> Table | None:
    """The first feasible point and the primal integral, each against the best solver's."""
    rows = []
    for early in study.anytime:
        board, first, integral = early.board, early.first_feasible, early.integral
        found = np.isfinite(board.matrix(early.arrival).loc[early.outside]).sum()
        for solver, name in zip(
            integral.order, map(labels(board).get, integral.order), strict=True
        ):
            row: dict[str, object] = {
                "set": board.name,
                "solver": name,
                "kind": board.kinds[solver],
            }
            row |= {"primal integral": integral.means[solver]}
            row |= spread(integral_ratio=integral.ratio(solver, integral.order[0]))
            row |= {"found": f"{found[solver]} of {len(early.outside)}" if early.outside else None}
            row |= {"first feasible": first.means[solver]}
            rows.append(row | spread(feasible_ratio=first.ratio(solver, first.order[0])))
    note = (
        "The primal gap is 1 until a run has a verified feasible point, and then the relative "
        "distance of its best one from the reference. The primal integral sums it over time, up to "
        "the limit; lower is better. Found: the infeasible starts from which it reached a feasible "
        "point. First feasible: the time that this took, or the limit if it found none. Both are "
        "geometric means in seconds. Every solver is credited with the best feasible iterate that "
        "it has shown, a feasible start included, even if it would not return that point when "
        "stopped. On a truss, an infeasible design counts as scaled up to its limits. "
    )
    ran = {spec.partition("[")[0] for board in study.contested for spec in board.block["strategy"]}
    note += "".join(f"{name} shows {what}. " for name, what in _SHOWN.items() if name in ran)
    note += _BRACKETS
    headings = dict.fromkeys(("integral_ratio", "feasible_ratio"), "over the best")
    formats = dict.fromkeys(headings, FACTOR) | {"primal integral": ".2g", "first feasible": ".2g"}
    title = "If a run is stopped early"
    return Table(title, pd.DataFrame(rows), note, formats, 1, headings) if rows else None


def clocks_table(study: Study) -> Table | None:
    """Each solver's ratio to the leader by other clocks, and the time that goes into its model."""
    frames = []
    for board in study.contested:
        order, solved = board.time.order, board.block[board.block["success"]]
        races = {"as ranked": board.time} | other_clocks(board)
        frame = pd.DataFrame(
            {name: race.means / race.means[order[0]] for name, race in races.items()}
        )
        shares = {
            "model": solved["model_seconds"] / solved["seconds_to_target"].clip(lower=1e-6),
            "spread": (solved["seconds_max"] / solved["seconds_min"] - 1)[solved["repeats"] > 1],
        }
        frame = frame.assign(**{k: v.groupby(solved["solver"]).median() for k, v in shares.items()})
        frames.append(frame.loc[order].rename(index=labels(board)).assign(set=board.name))
    if not frames:
        return None
    frame = pd.concat(frames).rename_axis("solver").reset_index()
    note = (
        f"The time over the leader's. As ranked, the mean is shifted by {1e3 * SHIFT:g} ms; then "
        "come other shifts. Tenfold: a failure counts as ten times the limit. No model: without "
        "the time to build the solver's model. Model: that time as a share of the time to the "
        "target. Spread: how much the slowest repeat exceeds the fastest. Both are medians."
    )
    formats = dict.fromkeys(races, FACTOR) | dict.fromkeys(shares, ".0%")
    columns = ["set", "solver", *formats]
    return Table("The order by other clocks", frame[columns], note, formats, 1)


def contrasts_table(study: Study) -> Table | None:
    """Where the added solvers won and lost most, or without any the best SPCA of each board."""
    frames, added = [], any(board.added for board in study.contested)
    for board in study.contested:
        names = labels(board)
        for solver in board.added if added else [board.focus]:
            frame = contrasts(board, solver).replace({"rival": names})
            frames.append(
                frame.assign(
                    outcome=f"{board.name}: {names[solver]} " + frame["outcome"].astype(str)
                )
            )
    if not any(len(frame) for frame in frames):
        return None
    note = (
        "Its time to the target beside that of the fastest other solver there. A dash means "
        "unsolved, which counts as the time limit in the ratio. One problem proves little."
    )
    formats = {"seconds": ".2g", "its seconds": ".2g", "ratio": FACTOR}
    frame = pd.concat([frame for frame in frames if len(frame)], ignore_index=True)
    return Table("The problems won and lost most", frame, note, formats, 1)
