"""The supports, from the table of nodes or from their own: as axes, as words, or as 1 and 0."""

import re
from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import Ids
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.structure import AXES

_TICKS = "\u2713\u2714\u2611\u221a\u25cf\u2022"
_REVERSED = re.compile(r"(?i)\b1 ?(=|:|is|for) ?(free|releas)|\b0 ?(=|:|is|for) ?(fix|restr|held)")


def read_supports(tables: list[Table], nodes: Ids, axes: str, places: Places) -> list[Any]:
    """The key ``supports`` of format 1."""
    held: dict[Any, str] = {}
    for table in tables:
        own = "node" if "node" in table.form.columns else "id"
        flags = _flag_columns(table, axes)
        for row in table.rows:
            name = nodes.names[nodes.find(row.id(own), row.place)]
            fixed = _fixed(row, flags, axes)
            if own == "node" and not (fixed or flags or "fixed" in row):
                raise InputError(f"{row.place}: fixed is empty; give the axes held, such as xy")
            if fixed and name not in held:
                places[f"supports[{len(held)}]"] = row.place
            if fixed and held.setdefault(name, fixed) != fixed:
                raise InputError(
                    f"{row.place}: node {name} is held in {fixed} here, but in {held[name]} in "
                    f"{places[f'supports[{list(held).index(name)}]']}; keep one"
                )
    if not held:
        raise InputError(
            f"{tables[-1].label}: there are no supports; give the axes that each one holds, such "
            "as xy, in a column 'fixed'"
        )
    return [{"node": name, "fixed": fixed} for name, fixed in held.items()]


def holds_z(tables: list[Table]) -> bool:
    """Whether a support names the axis z."""
    rows = (row for table in tables for row in table.rows)
    return any("z" in str(row.cells.get("fixed", "")).lower().replace("horiz", "") for row in rows)


def _flag(cell: object) -> bool | None:
    text = str(cell).strip().removesuffix(".0")
    if text in tuple(_TICKS) or (layout.means(text, "held") and not text.startswith("-")):
        return True
    return False if layout.means(text, "released") else None


def _flag_columns(table: Table, axes: str) -> list[str]:
    """Beside a column ``fixed``, those with other numbers than 1 and 0 are results, and unread."""
    keys = [key for key in layout.FLAGS[: len(axes)] if table.fills(key)]
    cells = [row.cells[key] for row in table.rows for key in keys if key in row]
    if table.fills("fixed") and (None in map(_flag, cells) or not any(map(_flag, cells))):
        return []
    remarks = [*table.ledger.general, *(r for column in table.columns for r in column.remarks)]
    remarks += [remark for row in table.rows for remark in row.notes] + table.ledger.shared
    for remark in remarks if keys else ():
        if _REVERSED.search(remark.text):
            raise InputError(f"{remark.place}: 1 must mean that an axis is held, and 0 free")
    return keys


def _fixed(row: Row, flags: list[str], axes: str) -> str:
    flagged = ""
    for key in flags:
        if key in row and (flag := _flag(word := row.text(key))) is not False:
            if flag is None:
                raise InputError(f"{row.cell(key)}: write 1 for held or 0 for free, not {word!r}")
            flagged += key[-1]
    word = row.text("fixed") if "fixed" in row else ""
    if not word or (flagged and (layout.means(word, "roller") or layout.means(word, "yes"))):
        return flagged
    named = _named(row, word, axes)
    if flagged and flagged != named:
        raise InputError(f"{row.cell('fixed')}: {word!r}, but the row holds {flagged}; keep one")
    return named


def _named(row: Row, word: str, axes: str) -> str:
    """A roller in a plane rests on the ground. In space, or beside an axis, it is unclear."""
    if layout.means(word, "none") or (word == "0" and row.table.ledger.grid.separator != ","):
        return ""
    if layout.means(word, "pinned"):
        return axes
    if layout.means(word, "roller") and len(axes) == 2:
        return "y"
    if "roll" in word.lower():
        raise InputError(
            f"{row.cell('fixed')}: {word!r} does not say which axes are held; write those, such "
            f"as {axes[-1]} for a roller on the ground"
        )
    letters = re.sub(r"(?i)\b[ut](?=[xyz]\b)|\band\b|\bonly\b|[+&/;]", " ", word)
    try:
        return "".join(AXES[i] for i in fields.axes(letters, f"{row.place}: fixed", len(axes)))
    except InputError as error:
        split = word.isdigit() and row.table.ledger.grid.separator == ","
        hint = "has a decimal comma split a number in two?" if split else "or pinned, or free"
        raise InputError(f"{error}; {hint} ({row.cell('fixed').rpartition(', ')[2]})") from None
