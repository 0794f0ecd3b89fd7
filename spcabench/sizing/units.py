"""The units of the columns of a design's tables."""

import dataclasses

import pandas as pd

from spcabench.families.truss.structure import AXES, Truss
from spcabench.reporting.tables.rendering import Table

_KINDS = {
    **dict.fromkeys(("length", "diameter", "round diameter", "wall", "side"), "length"),
    **{kind: kind for kind in ("area", "weight")},
    **{f"{end}{kind}": kind for kind in ("force", "stress") for end in ("", "min ", "max ")},
    "worst load (node:force)": "force",
    "by": "displacement",
}


def headed(frame: pd.DataFrame, truss: Truss, name: str = "") -> pd.DataFrame:
    """For a file: the units follow the columns' names."""
    kinds = _kinds(frame, name)
    return frame.rename(columns={c: truss.units.heading(c, kind) for c, kind in kinds.items()})


def titled(table: Table, truss: Truss) -> Table:
    """For a terminal, which has no room for that: the units follow the title."""
    kinds = dict.fromkeys(_kinds(table.frame, table.title).values())
    names = truss.units.names
    units = ", ".join(f"{kind} in {names[kind]}" for kind in kinds if kind in names)
    return dataclasses.replace(table, title=f"{table.title} ({units})") if units else table


def _kinds(frame: pd.DataFrame, name: str) -> dict[str, str]:
    along = "force" if "reactions" in name.lower().rpartition(":")[2] else "displacement"
    kinds = _KINDS | dict.fromkeys(AXES, along)
    return {column: kinds[column] for column in frame.columns if column in kinds}
