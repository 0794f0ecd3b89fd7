"""The table of combinations: a row for each factor, a matrix, or formulas such as 1.2D + 1.6L."""

import re
from collections.abc import Iterator
from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Notation
from spcabench.families.truss.files.tables.names import plain
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import COMBINES
from spcabench.families.truss.files.tables.translation.places import Places, named
from spcabench.families.truss.structure import Id

_OWN = "self_weight"
_TERM = re.compile(r"(-?) *(?:(\d*[.,]?\d+) *(?:[*\xd7\xb7]|x )? *)?([^\W\d][^()]*)")


def read_combinations(table: Table, cases: list[Id], places: Places) -> list[dict[str, Any]]:
    """The key ``combinations`` of format 1."""
    own, part, first = "combination", "case", table.rows[0]
    if not table.fills("formula"):
        table.require("case", "factor")
    if not table.fills(own):
        raise InputError(f"{first.place}: combination is empty")
    if part in first and own not in first.columns and not _case(first.id(part), cases):
        own, part = part, own  # A matrix whose corner says "load case" over the combinations.
    combinations = []
    for c, (name, rows) in enumerate(table.blocks(own).items()):
        places[f"combinations[{c}]"] = rows[0].place
        factors: dict[str, float] = {}
        entry = named(name, c) | {"factors": factors}
        for row in rows:
            for note in row.notes:  # It may spell out what its row gives as factors.
                note.used.add(COMBINES)
            for word, factor in _terms(row, part, by_formula=not table.fills("factor")):
                if (case := _case(word, cases)) is None:
                    raise unknown("load case", word, [*map(str, cases), _OWN], row.place)
                if case in factors:
                    raise InputError(f"{row.place}: {case!r} is repeated in its combination")
                factors[case] = factor
            if _OWN in row and entry.setdefault(_OWN, float(row.number(_OWN))) != row.number(_OWN):
                raise InputError(f"{row.place}: {_OWN} differs within one combination")
        combinations.append(entry)
    return combinations


def _terms(row: Row, part: str, by_formula: bool) -> Iterator[tuple[Id, float]]:
    if part in row or "factor" in row:
        yield row.id(part), float(row.number("factor"))
    elif by_formula and "formula" in row:
        text, place = row.text("formula")[:2000].replace("\N{MINUS SIGN}", "-"), row.cell("formula")
        for term in re.split(r"\+| (?=- )|(?=-\d*[.,]\d)", text):
            if not (match := _TERM.fullmatch(term.strip())):
                raise InputError(f"{place} must be a plain sum, such as 1.2 dead + 1.6 live")
            size = cells.number((match[2] or "1").replace(",", "."), place, Notation("."))
            yield match[3], -size if match[1] else size


def _case(name: Id, cases: list[Id]) -> str | None:
    """The case that a cell names, if need be in other letters."""
    if name in cases:
        return str(name)
    if plain(str(name)) == _OWN:
        return _OWN
    alike = [str(case) for case in cases if plain(str(case)) == plain(str(name))]
    if len(alike) == 1:
        return alike[0]
    return _OWN if layout.TABLES["combinations"].key(str(name))[0] == _OWN else None
