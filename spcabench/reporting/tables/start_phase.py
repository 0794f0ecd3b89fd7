"""Mark the lines of a table whose figures belong to the start phase."""

from dataclasses import replace

import pandas as pd

from spcabench.reporting.scores.start_phase import never_ran
from spcabench.reporting.tables.rendering import Table

COLUMN = "phase only"
NOTE = "Phase only: runs in which the start phase took every step, so the strategy never ran."


def marked(table: Table, rows: pd.DataFrame, lines: pd.DataFrame) -> Table:
    """With a column that counts such runs, if there are any.

    ``lines`` has, for each line of the table, the columns that its ``rows`` share.
    """
    if not (idle := never_ran(rows)).any():
        return table
    counts = rows[idle].groupby(list(lines)).size().rename(COLUMN)
    column = lines.join(counts, on=list(lines))[COLUMN].fillna(0).astype(int)
    if not column.any():
        return table
    frame = table.frame.assign(**{COLUMN: column.to_numpy()})
    return replace(table, frame=frame, note=f"{table.note} {NOTE}".strip())


def folded(table: Table) -> Table:
    """The marks beside the names, for a terminal, where one more column would not fit."""
    if COLUMN not in table.frame:
        return table
    frame, name = table.frame.drop(columns=COLUMN), table.frame.columns[table.sections]
    marks = [f" ({count} {COLUMN})" * bool(count) for count in table.frame[COLUMN]]
    frame[name] = [f"{cell}{mark}" for cell, mark in zip(frame[name], marks, strict=True)]
    return replace(table, frame=frame)
