"""The tables of settings, as one row for each key."""

import re

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.format1 import FORMAT
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.names import is_remark, means, misspelt, plain
from spcabench.families.truss.files.tables.parsing.column import heading
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import Remark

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
        if not (key in ("buckling", "gravity") and means(row.text(key), "none"))
    }


def _add(settings: Settings, key: str, row: Row) -> None:
    first = settings.setdefault(key, row)
    if first is not row and first.columns[key].rank == row.columns[key].rank:
        raise InputError(f"{row.place}: {key} is repeated from {first.place}")
    settings[key] = min(first, row, key=lambda one: one.columns[key].rank)
    if key == "format" and (version := row.number(key)) != FORMAT:
        raise InputError(f"{row.place}: format is {version:g}, but this release reads format 1")


def _setting(row: Row, strict: bool) -> Row | None:
    """A row under its own key, if it has one and a value."""
    text = row.text("key") if "value" in row else str(row.cells.get("key"))
    value, index = row.cells.get("value"), row.columns["value"].index
    if value is None and (both := cells.EQUATION.fullmatch(text)):
        text, value, index = both[1], both[2], row.columns["key"].index
    column = heading(index, text, layout.KEYS, row.cell("key"))
    for note in row.notes if column.key is None and value is not None else ():
        described = heading(index, note.text, layout.KEYS, note.place)
        if described.key and len(text) < 6 < len(note.text):  # A symbol, beside its meaning.
            column = described
    if not column.key or value is None or text.startswith("#") or means(text, "paperwork"):
        _account_for(row, text, bool(column.key), strict)
        return None
    column.remarks += row.columns["value"].remarks
    column.remarks += row.table.ledger.attached(row.at, row.columns["key"].index)
    if "unit" in row and layout.SETTINGS[column.key]:
        column.remarks.append(Remark(row.cell("unit"), row.text("unit"), binding=True))
    return Row(row.table, row.at, {column.key: value}, {column.key: column}, row.notes)


def _account_for(row: Row, text: str, is_key: bool, strict: bool) -> None:
    """A row that sets nothing is a note, or gets a warning, or is refused if it may be a limit."""
    ledger, about_units = row.table.ledger, "unit" in text.lower()
    at = {key: column.index for key, column in row.columns.items() if key in row}
    is_note = is_remark(text) or means(text, "paperwork")
    if is_key and not is_note:
        ledger.read(row.at, at.values())
        ledger.warn(f"{row.place}: {fields.shown(text)} has no value")
    elif about_units:  # As in "Force unit", beside "kN".
        ledger.general.append(ledger.remark(row.at, at.pop("key"), comment=True))
        for remark in [*(ledger.remark(row.at, index) for index in at.values()), *row.notes]:
            remark.text = f"Units: {remark.text}"
            ledger.general.append(remark)
    elif is_note or "value" not in row:
        remarks = [ledger.remark(row.at, index, text.startswith("#")) for index in at.values()]
        ledger.general += remarks * (len(at) == 1)
    elif plain(text) == "uncertainty":
        raise InputError(
            f"{row.place}: {text!r} is no setting; give it in the table uncertainty, or by the "
            "flag --uncertainty"
        )
    elif strict and (misspelt(text, layout.SETTINGS) or _may_be_limit(text, row.cells["value"])):
        error = unknown("key", text[:40], layout.SETTINGS, row.place)
        raise InputError(f"{error} (# begins a comment)")
    else:
        ledger.read(row.at, at.values())
        ledger.warn(
            f"{row.cell('key')}: {fields.shown(text)} is no setting, so its value "
            f"{fields.shown(row.cells['value'])} is not read; if it is a note, begin it with #"
        )


def _may_be_limit(key: str, value: cells.Cell) -> bool:
    is_number = not isinstance(value, cells.Unusable) and re.match(r"(L/|[-+])?[\d.]", str(value))
    return bool(is_number and (not _SHAPE.search(key) or re.search("(?i)limit|defl|/", key)))
