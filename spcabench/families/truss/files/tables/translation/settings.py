"""What the settings say of the whole truss: its name, its materials and its gravity."""

import json
from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files.limits import MAX_DEPTH, TOO_DEEP
from spcabench.families.truss.files.tables.names import means, plain
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.keys import Settings
from spcabench.families.truss.files.units.quantities import Stated
from spcabench.families.truss.structure import AXES


def read_texts(settings: Settings) -> dict[str, Any]:
    """The keys that describe the truss."""
    texts: dict[str, Any] = {
        key: settings[key].text(key)
        for key in ("name", "description", "reference")
        if key in settings
    }
    if "reference" in texts:
        texts["reference"] = _reference(texts["reference"], settings["reference"].place)
    return texts


def read_materials(tables: list[Table], bars: Table) -> list[Row | None]:
    """For each bar, the row of the material that it names."""
    listed = {
        plain(str(row.id("material"))): row
        for table in tables
        for row in table.rows
        if "material" in row and (bars.fills("material") or len(table.rows) == 1)
    }
    if not listed and len({row.cells.get("material") for row in bars.rows}) == 1:
        for row in filter(lambda row: "material" in row, bars.rows):  # All bars are of one.
            bars.ledger.remark(row.at, row.columns["material"].index)
    found: list[Row | None] = []
    for row in bars.rows:
        name = plain(str(row.id("material"))) if listed and "material" in row else None
        if name is not None and name not in listed:
            raise unknown("material", row.id("material"), listed, row.cell("material"))
        found.append(None if name is None else listed[name])
    return found


def read_vertical(settings: Settings, axes: str) -> int | None:
    """The axis that points up, if it is named."""
    if (row := settings.get("vertical_axis")) is None:
        return None
    if (word := row.text("vertical_axis").lower().lstrip("+")) not in [*axes[1:]]:
        raise InputError(f"{row.cell('vertical_axis')}: write {' or '.join(axes[1:])}")
    return axes.index(word)


def read_gravity(settings: Settings, dimension: int, up: int) -> dict[str, Any]:
    """``gravity`` acts down the axis ``up``, and ``gravity_x`` and the like along their own."""
    given = {key: row for key, row in settings.items() if key.startswith("gravity")}
    if "gravity" not in given:
        keys = [f"gravity_{axis}" for axis in AXES]
        vector = [given[key].number(key) if key in given else 0.0 for key in keys]
        if any(vector[dimension:]):
            raise InputError(f"{given[keys[-1]].place}: gravity_z is given, but the truss is plane")
        return {"gravity": vector[:dimension]} if given else {}
    row = given["gravity"]
    if len(given) > 1:
        raise InputError(f"{row.place}: give gravity or its components, not both")
    is_switch = means(row.text("gravity"), "yes")
    size = Stated(9.81, "m/s2", row.place) if is_switch else row.number("gravity")
    name = row.columns["gravity"].text
    if size < 0:
        raise InputError(
            f"{row.place}: gravity acts down the last axis, so it must not be negative; write "
            f"{-size:g}, or name the component gravity_{AXES[up]}"
        )
    if size == 0:
        row.table.ledger.warn(f"{row.place}: {name} is 0, so the bars' own weight is left out")
    elif size <= 2 and plain(name) != "gravity":
        row.table.ledger.warn(
            f"{row.place}: {name} is an acceleration such as 9.81, but is {size:g}; a factor on "
            "it goes in the table combinations"
        )
    down = Stated(0.0 - size, size.unit, size.place)
    return {"gravity": [down if axis == up else 0.0 for axis in range(dimension)]}


def _reference(text: str, place: str) -> Any:
    """Free text, or JSON if it holds more than that."""
    try:
        data = json.loads(text)
    except ValueError:
        return text
    except RecursionError:
        raise InputError(f"{place}: {TOO_DEEP}") from None
    if json.dumps(data, indent=1).count("\n" + " " * (MAX_DEPTH + 1)):
        raise InputError(f"{place}: {TOO_DEEP}")
    return data
