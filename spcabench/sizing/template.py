"""``new``: a small truss to edit. The workbook holds the same crane as ``template.yaml``."""

import os
from importlib import resources
from pathlib import Path

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables.storage.encoding import Rows, Verbatim, as_workbook

_SHEETS: dict[str, Rows] = {
    "nodes": [
        ["id", "x (m)", "y (m)", "fixed"],
        ["A", 0, 0, "xy"],
        ["B", 0, 1.5, "xy"],
        ["C", 2, 0],
        ["D", 2, 1.5],
        ["tip", 4, 0],
    ],
    "bars": [
        ["id", "from", "to", "group"],
        ["AC", "A", "C"],
        ["boom", "C", "tip"],
        ["BD", "B", "D"],
        ["stay", "D", "tip"],
        ["CD", "C", "D"],
        ["AD", "A", "D", "braces"],
        ["BC", "B", "C", "braces"],
    ],
    "loads": [
        ["case", "node", "fx (kN)", "fy (kN)"],
        ["dead", "C", 0, -20],
        ["hoist", "tip", 0, -40],
    ],
    "uncertainty": [["case", "node", "radius (kN)"], ["hoist", "tip", 4]],
    "combinations": [
        ["combination", "case", "factor"],
        ["lifting", "dead", 1],
        ["lifting", "hoist", 1.25],
        ["lifting", "self_weight", 1],
        ["idle", "dead", 1],
        ["idle", "self_weight", 1],
    ],
    "settings": [
        ["key", "value", "unit", Verbatim("# notes")],
        ["name", "Wall crane"],
        ["youngs_modulus", 200, "GPa"],
        ["density", 7850, "kg/m3"],
        ["gravity", 9.81, "m/s2", "Delete this row to leave self-weight out"],
        ["stress_limit", 160, "MPa", "Or two rows, tension_limit and compression_limit"],
        ["buckling", "tube", None, "Or round or square: solid, so without the next row"],
        ["diameter_to_thickness", 20, None, "For tubes only"],
        ["effective_length", 1, None, "A factor on each bar's length"],
        ["buckling_safety_factor", 2, None, "It divides Euler's load"],
        ["displacement_limit_y", 16, "mm", "For every node"],
        ["min_area", 100, "mm2"],
        ["max_area", 5000, "mm2"],
    ],
    "# notes": [
        ["sheet", "how to edit it"],
        ["all", "Size the truss with: spcabench solve THIS_FILE"],
        [None, "Change any unit where it is stated. The answers use your units."],
        ["nodes", "The last axis points upwards. For a space truss, add z and fz."],
        [None, "Fixed lists the held axes: xy is a pin, and y is a roller."],
        ["bars", "Bars meet only at their ends, so split a chord at each joint."],
        [None, "The bars of a group get one area."],
        ["loads", "Forces follow the axes, so a weight is negative."],
        ["uncertainty", "The force may be off by the radius in any direction."],
        [None, "Delete the sheet if the loads are exact."],
        ["combinations", "These are checked in place of the cases."],
        [None, "Delete the sheet to check each case alone."],
        ["settings", "Delete any limit that you do not need."],
        [None, "For a value that differs by bar, add its column to the bars."],
    ],
}


def new(path: str | os.PathLike[str]) -> Path:
    """Write a small truss that shows the common settings, as .xlsx or .yaml by the suffix.

    An existing file is never replaced.
    """
    file = Path(path)
    if file.suffix.lower() == ".xlsx":
        content = as_workbook(_SHEETS, replaceable=False)
    elif file.suffix.lower() in (".yaml", ".yml"):
        content = resources.files(__package__).joinpath("template.yaml").read_bytes()
    else:
        raise InputError(
            f"{file}: a new truss is a workbook or YAML; end its name in .xlsx or .yaml"
        )
    try:
        stream = file.open("xb")
    except FileExistsError:
        raise InputError(
            f"{file} exists already, and is left as it is; choose another name"
        ) from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{file}: the folder {file.parent} does not exist") from None
    try:
        with stream:
            stream.write(content)
    except BaseException:
        file.unlink()  # A part of it would stand in the way of the next try.
        raise
    return file
