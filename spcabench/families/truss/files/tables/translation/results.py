"""A saved design's table of results is no input, so an area that was edited there would be lost."""

import math

from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.names import plain
from spcabench.families.truss.structure import Truss


def note_edited_results(grid: Grid, truss: Truss, warn: fields.Warn) -> None:
    """Warn of an area that is neither the truss's, nor the one that the weight beside it has.

    The second is what an edit in the table of bars leaves behind, and is as it should be.
    """
    rows = iter(grid.rows.items())
    at = {plain(str(x).partition("(")[0]): i for i, x in next(rows, (0, {}))[1].items()}
    if truss.areas is None or not {"bar", "area", "length", "weight"} <= at.keys():
        return
    bars = {str(truss.bar_id(bar)): bar for bar in range(len(truss.bars))}
    size = truss.units.sizes.get("area", 1.0)
    edited = []
    for number, row in rows:
        name = str(row.get(at["bar"]))
        bar = bars.get(name, bars.get(name.removeprefix("'")))
        area, length, weight = (
            cells.roughly(row.get(at[key]), math.nan) for key in ("area", "length", "weight")
        )
        if bar is not None and not (
            math.isclose(area * size, truss.areas[bar], rel_tol=1e-6)
            or math.isclose(area * size * length * truss.density[bar], weight, rel_tol=1e-6)
        ):
            edited.append(number)
    if edited:
        more = f", as are {len(edited) - 1:,} more" * (len(edited) > 1)
        warn(
            f"{grid.cell(edited[0], at['area'])}: this area seems to be edited{more}, but results "
            "are not read; edit the column area of the table bars instead"
        )
