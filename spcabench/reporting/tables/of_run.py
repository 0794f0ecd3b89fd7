"""The tables of a run."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from spcabench.core.wording import counted, listing
from spcabench.reporting.chapters import chapters
from spcabench.reporting.scores import success
from spcabench.reporting.scores.study import Study, scope
from spcabench.reporting.tables import backends, boards
from spcabench.reporting.tables.rendering import Table
from spcabench.reporting.tables.start_phase import marked
from spcabench.reporting.tables.variants import ablation_table, variants_table
from spcabench.reporting.tables.wins import wins_table
from spcabench.runner.store.results import Folders, open_results

_FORMATS = {"objective": ".7g", "gap": ".1e", "violation": ".0e", "kkt": ".0e", "seconds": ".3g"}
_WRONG, _WRONG_TITLE = ["failed", "infeasible", "skipped"], "Failed, infeasible and skipped"


def tables(folder: Folders, target: float = success.TARGET) -> dict[str, Table]:
    """Every table that the data of one or more result folders allow, by name."""
    return all_tables.__wrapped__(Study(open_results(folder), target))


@lru_cache(maxsize=1)
def all_tables(study: Study) -> dict[str, Table]:
    """The tables of a study. The page and the terminal share them."""
    made = {
        **{
            name: replace(table, note=f"{table.note} {boards.key(study)}")
            for name, table in leaderboards(study).items()
        },
        "contrasts": boards.contrasts_table(study),
        "anytime": boards.anytime_table(study),
        "clocks": boards.clocks_table(study),
        **{name: t for chapter in chapters() for name, t in chapter.tables(study).items()},
        "variants": variants_table(study),
        "ablation": ablation_table(study),
        "subproblems": backends.subproblem_summary(study),
        "backends": backends.strategy_by_backend(study),
        "wins": wins_table(study),
        **{f"ranking-{k}": _ranking(study, block) for k, block in enumerate(study.blocks, 1)},
        "subproblem-answers": backends.subproblem_answers(study),
        "claims": _claims(study),
        "optima": _optima(study),
        "failures": _failures(study),
        "results": results_table("All runs", study.all_rows, ["instance", "solver"]),
    }
    return {name: table for name, table in made.items() if table is not None}


def leaderboards(study: Study) -> dict[str, Table]:
    """The leaderboards, by name, without the key that they share."""
    return {f"leaderboard-{b.name}": boards.leaderboard_table(b) for b in study.boards}


def results_table(title: str, rows: pd.DataFrame, leading: list[str]) -> Table:
    """The checked figures of each run."""
    columns = ["status", "objective", "gap", "violation", "kkt", "iterations", "seconds"]
    if (rows["repeats"] > 1).any():
        columns += ["seconds_min", "seconds_max"]
    formats = _FORMATS | {"seconds_min": ".3g", "seconds_max": ".3g"}
    table = Table(title, rows[[*leading, *columns]], "", formats, len(leading) - 1)
    return marked(table, rows, rows[["instance", "solver"]])


def _members(block: pd.DataFrame) -> str:
    return f"{counted(block['instance'].nunique(), 'instance')}: {listing(block['problem'], 30)}."


def _ranking(study: Study, block: pd.DataFrame) -> Table:
    frame = success.ranking(block)[["solver", "kind", "solved", "finished", "attempted", "seconds"]]
    frame["vs first"] = frame["seconds"] / frame["seconds"].iloc[0]
    solved = block[block["success"]].groupby("solver")["iterations_to_target"]
    frame["iterations"] = frame["solver"].map(solved.median()).astype(float)
    unsolved = block["instance"].nunique() - block.loc[block["success"], "instance"].nunique()
    note = f"{_members(block)} Solved by nobody: {unsolved}. {study.goal} "
    note += success.cost_note(block) + " Iterations: the median when solved."
    title = f"Ranking on {scope(block)}"
    formats = {"seconds": ".3g", "vs first": ".1f", "iterations": ".0f"}
    return marked(Table(title, frame, note, formats), block, frame[["solver"]])


def _claims(study: Study) -> Table | None:
    frame = success.claim_agreement(study.rows)
    note = (
        "A run claims success when the solver or its stopping rule says so. The claim is "
        "confirmed when the point is feasible and stationary by the independent check."
    )
    title = "Claims against the independent check"
    table = Table(title, frame, note, {"agreement": ".0%"})
    return marked(table, success.labelled(study.rows), frame[["solver"]]) if len(frame) else None


def _optima(study: Study) -> Table | None:
    if (restarted := success.restarted(study.rows)).empty:
        return None
    frame = success.local_optima(restarted)
    frame = frame[frame["starts"] > 1]
    note = "Objectives of converged runs, told apart at a relative 2e-5."
    table, rows = Table("Local optima", frame, note, _FORMATS, 1), success.labelled(restarted)
    return marked(table, rows, frame[["problem", "solver"]]) if len(frame) else None


def failure_counts(study: Study) -> Table:
    """A line for each solver, where the table of failures would be too long for a terminal."""
    rows = study.all_rows[study.all_rows["status"].isin(_WRONG)]
    counts = rows.groupby("solver", sort=False)["status"].value_counts().unstack(fill_value=0)
    frame = counts.filter(_WRONG).rename_axis(columns=None).reset_index()
    return Table(_WRONG_TITLE, frame, "The report's table of failures has the problems and causes.")


def _failures(study: Study) -> Table | None:
    rows = study.all_rows[study.all_rows["status"].isin(_WRONG)]
    groups = rows.groupby(["solver", "status", "message"], sort=False)["instance"]
    frame = groups.agg(listing).reset_index().rename(columns={"instance": "on"})
    frame = frame[["solver", "status", "on", "message"]].replace("", np.nan)
    return Table(_WRONG_TITLE, frame, sections=2) if len(frame) else None
