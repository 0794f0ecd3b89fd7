"""The supports, from the table of nodes or from their own: as axes, as words, or as 1 and 0."""

import re
from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import Ids
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import flag, means, words
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.files.tables.translation.geometry import nodes_of
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.structure import Id

_CODE = re.compile(r"[10]{3}|[10]{6}|[FR]{3}|[FR]{6}|[10]([ ,;/][10]){1,2}")
"""A sign for each axis, and perhaps for each rotation: 1 or F for fixed, 0 or R for released."""
_LEVEL = {"horizontal": "x", "vertical": "y", "horizontally": "x", "vertically": "y"}
_OTHERS = {"fixed", "free", "roller", "support", "in", "along", "and", "only", "direction"}
_SUPPORTED = {"support", "pinned", "roller", "fixed"}
_REVERSED = re.compile(
    r"(?i)\b[1F] ?(=|:|is|for) ?(free|releas)|\b[0R] ?(=|:|is|for) ?(fix|restr|held)"
)


def read_supports(tables: list[Table], nodes: Ids, axes: str, places: Places) -> list[Any]:
    """The key ``supports`` of format 1."""
    held: dict[Any, str] = {}
    for table in tables:
        own = "node" if "node" in table.form.columns else "id"
        flags = _flag_columns(table, axes)
        listed: set[Id] = set()
        table.expect(["fixed"] * (own == "node" and not flags))
        for row, name in [(one, id_) for one in table.rows for id_ in nodes_of(one, own, nodes)]:
            fixed = _fixed(row, flags, axes)
            if own == "node" and not (fixed or flags or "fixed" in row):
                raise InputError(f"{row.place}: fixed is empty; give the axes held, such as xy")
            if own == "node" and name in listed and not set(fixed) & set(held[name]):
                held[name] = fixed = "".join(sorted(fixed + held[name]))  # A row for each axis.
            listed |= {name} if fixed else set()
            if fixed and name not in held:
                places[f"supports[{len(held)}]"] = row.place
            if fixed and held.setdefault(name, fixed) != fixed:
                raise InputError(
                    f"{row.place}: node {name} is held in {fixed} here, but in {held[name]} in "
                    f"{places[f'supports[{list(held).index(name)}]']}; keep one"
                )
    for name, row in zip(nodes.names, tables[0].rows, strict=True):
        for note in row.notes if name not in held else ():
            if _SUPPORTED & {*words(note.text[:200])}:
                note.doubt = "speaks of a support at a node that has none"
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


def _flag_columns(table: Table, axes: str) -> list[str]:
    """Beside a column ``fixed``, those with other numbers than 1 and 0 are results, and unread."""
    keys = [key for key in layout.FLAGS[: len(axes)] if table.fills(key)]
    cells = [row.cells[key] for row in table.rows for key in keys if key in row]
    if table.fills("fixed") and (None in map(flag, cells) or not any(map(flag, cells))):
        return []
    for column in table.columns if len(axes) == 3 else ():
        if column.key in keys and _LEVEL.keys() & words(column.text):
            raise InputError(f"{table.label}: in space, name the axis instead of {column.text!r}")
    if keys:
        owners: list[list[Remark]] = [column.remarks for column in table.columns]
        owners += [row.notes for row in table.rows]
        _ensure_one_is_held(table.ledger, [remark for remarks in owners for remark in remarks])
    return keys


def _ensure_one_is_held(ledger: Ledger, near: list[Remark]) -> None:
    for remark in (*ledger.general, *near, *ledger.shared):
        if _REVERSED.search(remark.text):
            raise InputError(f"{remark.place}: 1 must mean that an axis is held, and 0 free")


def _fixed(row: Row, flags: list[str], axes: str) -> str:
    flagged = ""
    for key in flags:
        if key in row and (is_held := flag(word := row.text(key))) is not False:
            if is_held is None:
                raise InputError(f"{row.cell(key)}: write 1 for held or 0 for free, not {word!r}")
            flagged += key[-1]
    word = row.text("fixed") if "fixed" in row else ""
    if not word or (flagged and (means(word, "roller") or means(word, "yes"))):
        return flagged
    named = _named(row, word, axes)
    if flagged and flagged != named:
        raise InputError(f"{row.cell('fixed')}: {word!r}, but the row holds {flagged}; keep one")
    return named


def _named(row: Row, word: str, axes: str) -> str:
    """A roller in a plane rests on the ground. In space, or beside an axis, it is unclear."""
    if means(word, "none") or (word == "0" and row.table.ledger.grid.separator != ","):
        return ""
    if means(word, "pinned"):
        return axes
    if means(word, "roller") and len(axes) == 2:
        return "y"
    if _CODE.fullmatch(word) and len(code := re.sub(r"\W", "", word)) >= len(axes):
        _ensure_one_is_held(row.table.ledger, [*row.columns["fixed"].remarks, *row.notes])
        return "".join(axis for axis, sign in zip(axes, code, strict=False) if sign in "1F")
    said = words(re.sub(r"(?i)\b[ut](?=[xyz]\b)", "", word))
    said = tuple(_LEVEL.get(one, one) for one in said) if len(axes) == 2 else said
    is_held, is_free = "fixed" in said, "free" in said
    if is_held == is_free and (is_held or "roll" in word.lower()):
        raise InputError(
            f"{row.cell('fixed')}: {word!r} does not say which axes are held; write those, such "
            f"as {axes[-1]} for a roller on the ground"
        )
    letters = "".join(one for one in said if one not in _OTHERS)
    is_clear = letters and set(letters) <= set(axes)
    try:
        named = fields.axes(letters if is_clear else word, f"{row.place}: fixed", len(axes))
        return "".join(axis for i, axis in enumerate(axes) if (i in named) != is_free)
    except InputError as error:
        split = word.isdigit() and row.table.ledger.grid.separator == ","
        hint = "has a decimal comma split a number in two?" if split else "or pinned, or free"
        raise InputError(f"{error}; {hint} ({row.cell('fixed').rpartition(', ')[2]})") from None
