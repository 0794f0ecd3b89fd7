"""The units of the columns of a design's tables."""

import dataclasses

import pandas as pd

from spcabench.families.truss.structure import AXES, Truss
from spcabench.families.truss.units import Units
from spcabench.reporting.tables.rendering import Table

_KINDS = {
    **dict.fromkeys(("diameter", "round diameter", "wall", "side"), "section"),
    **{kind: kind for kind in ("length", "area", "weight", "second moment")},
    **{f"{end}{kind}": kind for kind in ("force", "stress") for end in ("", "min ", "max ")},
    "worst load (node:force)": "force",
    "by": "displacement",
}


def headed(frame: pd.DataFrame, truss: Truss, name: str = "") -> pd.DataFrame:
    """For a file: the units follow the columns' names."""
    kinds, units = _kinds(frame, name), _units(truss)
    return frame.rename(columns={c: units.heading(c, kind) for c, kind in kinds.items()})


def titled(table: Table, truss: Truss) -> Table:
    """For a terminal, which has no room for that: the units follow the title."""
    kinds = dict.fromkeys(_kinds(table.frame, table.title).values())
    names = _units(truss).names
    units = ", ".join(f"{kind} in {names[kind]}" for kind in kinds if kind in names)
    return dataclasses.replace(table, title=f"{table.title} ({units})") if units else table


def _units(truss: Truss) -> Units:
    """A section is measured in the unit whose square is that of the areas."""
    names = dict(truss.units.names)
    if names.get("area", "").endswith("2"):
        names |= {"section": names["area"][:-1], "second moment": names["area"][:-1] + "4"}
    return Units(names)


def _kinds(frame: pd.DataFrame, name: str) -> dict[str, str]:
    along = "force" if "reactions" in name.lower().rpartition(":")[2] else "displacement"
    kinds = _KINDS | dict.fromkeys(AXES, along)
    return {column: kinds[column] for column in frame.columns if column in kinds}
