"""The tables of settings, as one row for each key."""

import json
import re
from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.format1 import FORMAT
from spcabench.families.truss.files.limits import MAX_DEPTH, TOO_DEEP
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.parsing.header import heading
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.files.units.quantities import Stated
from spcabench.families.truss.structure import AXES

Settings = dict[str, Row]
"""Each key's row, which holds the value under that key."""

_SHAPE = re.compile("(?i)span|height|width|depth|rise|pitch|spacing|panel|bay|poisson|number of")
"""The tables show all that such a setting can say. Any other with a number may be a limit."""


def read_settings(tables: list[Table]) -> Settings:
    """The settings that have a value. Of two for one key, the later table's stays unread."""
    settings: Settings = {}
    for table in tables:
        own: Settings = {}
        if table.form is layout.MATERIALS and len(table.rows) == 1:
            own = dict.fromkeys(table.rows[0].cells, table.rows[0])
        rows = sorted(table.rows, key=lambda row: str(row.cells.get("key")).lower() != "format")
        for row in rows if table.form is layout.PAIRS else ():
            if setting := _setting(row, strict=table is tables[0]):
                _add(own, next(iter(setting.cells)), setting)
        settings = own | settings
    return {
        key: row
        for key, row in settings.items()
        if not (key in ("buckling", "gravity") and layout.means(row.text(key), "none"))
    }


def _add(settings: Settings, key: str, row: Row) -> None:
    first = settings.setdefault(key, row)
    if first is not row and first.columns[key].rank == row.columns[key].rank:
        raise InputError(f"{row.place}: {key} is repeated from {first.place}")
    settings[key] = min(first, row, key=lambda one: one.columns[key].rank)
    if key == "format" and (version := row.number(key)) != FORMAT:
        raise InputError(f"{row.place}: format is {version:g}, but this release reads format 1")


def _setting(row: Row, strict: bool) -> Row | None:
    """A row under its own key. Any other row is a note, or stays unread."""
    ledger, text = (
        row.table.ledger,
        row.text("key") if "value" in row else str(row.cells.get("key")),
    )
    at = {key: column.index for key, column in row.columns.items() if key in row}
    column = heading(row.columns["value"].index, text, layout.KEYS, row.cell("key"))
    for note in row.notes if column.key is None and "value" in row else ():
        described = heading(column.index, note.text, layout.KEYS, note.place)
        if described.key and len(text) < 6 < len(note.text):  # A symbol, beside its meaning.
            column = described
    if (
        column.key
        and "value" in row
        and not (text.startswith("#") or layout.means(text, "paperwork"))
    ):
        column.remarks += row.columns["value"].remarks + ledger.attached(row.at, at["key"])
        if "unit" in row and layout.SETTINGS[column.key]:
            unit = Remark(row.cell("unit"), row.text("unit"), binding=True)
            column.remarks += [unit] if row.columns["unit"].text else []
        return Row(
            row.table, row.at, {column.key: row.cells["value"]}, {column.key: column}, row.notes
        )
    about_units = "unit" in text.lower()
    is_note = text.startswith("#") or layout.is_remark(text) or layout.means(text, "paperwork")
    if column.key and not is_note:
        ledger.read(row.at, at.values())
        ledger.warn(f"{row.place}: {fields.shown(text)} has no value")
    elif is_note or about_units or "value" not in row:
        for key, index in at.items():
            remark = ledger.remark(
                row.at, index, text.startswith("#") or (about_units and key == "key")
            )
            if about_units or len(at) == 1:
                remark.text = (
                    f"Units: {remark.text}" if about_units and key != "key" else remark.text
                )
                ledger.general.append(remark)
    elif layout.plain(text) == "uncertainty":
        raise InputError(
            f"{row.place}: {text!r} is no setting; give it in the table uncertainty, or by the "
            "flag --uncertainty"
        )
    elif strict and (
        layout.misspelt(text, layout.SETTINGS) or _may_be_limit(text, row.cells["value"])
    ):
        error = unknown("key", text[:40], layout.SETTINGS, row.place)
        raise InputError(f"{error} (# begins a comment)")
    else:
        ledger.read(row.at, at.values())
        ledger.warn(
            f"{row.cell('key')}: {fields.shown(text)} is no setting, so its value "
            f"{fields.shown(row.cells['value'])} is not read; if it is a note, begin it with #"
        )
    return None


def _may_be_limit(key: str, value: cells.Cell) -> bool:
    is_number = not isinstance(value, cells.Unusable) and re.match(r"(L/|[-+])?[\d.]", str(value))
    return bool(is_number and (not _SHAPE.search(key) or re.search("(?i)limit|defl|/", key)))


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
        layout.plain(str(row.id("material"))): row
        for table in tables
        for row in table.rows
        if "material" in row and (bars.fills("material") or len(table.rows) == 1)
    }
    found: list[Row | None] = []
    for row in bars.rows:
        name = layout.plain(str(row.id("material"))) if listed and "material" in row else None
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
    is_switch = layout.means(row.text("gravity"), "yes")
    size = Stated(9.81, "m/s2", row.place) if is_switch else row.number("gravity")
    name = row.columns["gravity"].text
    if size < 0:
        raise InputError(
            f"{row.place}: gravity acts down the last axis, so it must not be negative; write "
            f"{-size:g}, or name the component gravity_{AXES[up]}"
        )
    if size == 0:
        row.table.ledger.warn(f"{row.place}: {name} is 0, so the bars' own weight is left out")
    elif size <= 2 and layout.plain(name) != "gravity":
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
