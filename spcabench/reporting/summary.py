"""What a terminal shows of a run: the findings, the leaderboards, and a few more tables."""

from dataclasses import replace

from spcabench.reporting.chapters import chapters
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.variants import has_majorants, variant_block
from spcabench.reporting.tables.backends import turned
from spcabench.reporting.tables.boards import contrasts_table, key, narrowed
from spcabench.reporting.tables.of_run import all_tables, failure_counts, leaderboards
from spcabench.reporting.tables.rendering import Table
from spcabench.reporting.tables.start_phase import folded
from spcabench.reporting.tables.wins import wins_table

_SHOWN_IN_FULL = 40
_MOST_FAILURES = 12


def front_tables(study: Study) -> list[Table]:
    """The leaderboards with their key, and where the user's own solvers won and lost."""
    tables = [narrowed(folded(table)) for table in leaderboards(study).values()]
    tables[-1:] = [replace(last, note=f"{last.note} {key(study)}") for last in tables[-1:]]
    contrasts = contrasts_table(study) if any(board.added for board in study.boards) else None
    return [*tables, contrasts] if contrasts else tables


def has_details(study: Study) -> bool:
    """Whether the run has more than named sets, whose front is all that a terminal needs."""
    in_sets = {problem for named in study.results.sets.values() for problem in named.problems}
    return not set(study.all_rows["problem"]) <= in_sets


def main_tables(study: Study) -> list[Table]:
    """The parts, the backends, the chapters' tables, and what went wrong."""
    tables = dict(all_tables(study))
    if "backends" in tables:
        tables["backends"] = turned(tables["backends"])
    if "failures" in tables and len(tables["failures"].frame) > _MOST_FAILURES:
        tables["failures"] = failure_counts(study)
    names = ["results", "optima"] * (len(study.all_rows) <= _SHOWN_IN_FULL)
    if restarted := wins_table(study, brief=True):
        tables["wins"] = restarted
        names.append("wins")
    block = variant_block(study)
    names += ["variants"] * (block is not None and has_majorants(study, block))
    names += ["ablation", "subproblems", "backends"]
    shown = [tables[name] for name in names if name in tables]
    shown += [table for chapter in chapters() for table in chapter.summary(study)]
    shown += [tables[name] for name in ["failures"] if name in tables]
    return list(map(folded, shown))
