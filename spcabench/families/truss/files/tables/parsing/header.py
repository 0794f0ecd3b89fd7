"""Find a table's header in a grid of cells, and read its columns."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Grid, column_name
from spcabench.families.truss.files.tables.layout import Layout
from spcabench.families.truss.files.tables.remarks import DIRECTION, Remark
from spcabench.families.truss.files.units import symbols

_ROWS, _CELLS = 100, 1000
"""A header is looked for in this many rows that are not empty, and this many cells of each."""
_MINOR = ("length", "section", "material", "formula", "force", "vertical", "yield_factor")
"""A column whose name is only like one of these is no slip."""
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@dataclass(eq=False)
class Column:
    """A heading, or the key of a setting."""

    index: int
    text: str
    key: str | None = None
    rank: float = 0
    """Of its name among the key's synonyms."""
    remarks: list[Remark] = field(default_factory=list)
    """What the heading says beyond its name, and what stands above and below it."""
    case: str = ""
    """Where cases stand side by side, the one that it belongs to."""
    upper: tuple[int, int] | None = None
    """The cell of the heading above it."""
    unit: str | None = None
    """That of its cells which have no remarks of their own, once it is known."""
    seen: dict[bool, str] = field(default_factory=dict)
    """Its first cell that has a unit of its own, and its first that has none."""


def heading(index: int, text: str, form: Layout, place: str, upper: str = "") -> Column:
    """Part a text such as ``Wind Fy (kN)`` into a name, units, directions and other words."""
    text = cells.tidy(text)[:200].translate({0xFF08: "(", 0xFF09: ")"})
    extras = [piece.strip() for piece in _BRACKETS.findall(text)]
    name = "number" if text == "#" else _BRACKETS.sub(" ", text)
    if ways := DIRECTION.findall(name) + ["minus"] * bool(re.match(r"[-\u2212]\w", name)):
        extras, name = [*extras, " ".join(ways)], DIRECTION.sub(" ", name)
    for gap in itertools.islice(re.finditer(r"\s+in\s+|[\s_,/]+", name), 8):
        unit = re.sub("_(per_)?", "/", name[gap.end() :]).strip()  # As in rho_kg_m3.
        if not form.key(name)[0] and symbols.spelled(unit):
            extras, name = [*extras, unit], name[: gap.start()]
            break
    above = DIRECTION.sub(" ", _BRACKETS.sub(" ", upper))
    first = extras[0] if extras and extras[0].isalpha() and not symbols.spelled(extras[0]) else ""
    if first and form.key(f"{name} {first}")[0]:  # As in "Allowable stress (tension)".
        name, extras = f"{name} {first}", extras[1:]
    column = Column(index, text, *form.key(f"{above} {name}"))
    if column.key is None:
        column.key, column.rank = form.key(name)
    if column.key is None:
        column.key, column.rank, column.case = _among_words(name, form)
    extras += re.findall("%|[\u2e80-\ud7ff]+" if column.key in layout.COMPONENTS else "%", name)
    column.remarks = [Remark(place, extra, binding=True) for extra in extras if extra]
    lines = {sense.line for remark in column.remarks for sense in remark.senses}
    if form.name == "loads" and "vertical" in lines and (column.key == "force" or not name.strip()):
        column.key = "vertical"
    return column


def _among_words(name: str, form: Layout) -> tuple[str | None, float, str]:
    """A force beside the name of its case, or a setting beside its symbol as in ``Density rho``."""
    words = re.findall(r"[^\s_,:/-]+", name)[:12]
    for cut in range(1, len(words)):
        parts = " ".join(words[:cut]), " ".join(words[cut:])
        for own, other in (parts, parts[::-1]):
            key, rank = form.key(own)
            is_symbol = len(own) > 5 and re.fullmatch("[\u03c1\u03c3]\\w{0,3}", other)
            if key and (is_symbol or key == form.key(other)[0]):
                return key, rank, ""
            if form.name == "loads" and key in (*layout.COMPONENTS, "vertical") and len(own) > 1:
                return key, rank, other
    return None, 0, ""


def find_header(grid: Grid, form: Layout) -> tuple[int, list[Column]]:
    """The row that is most like a header, or else 0, and its headings."""
    best: tuple[int, list[Column]] = 0, []
    most = 0, 0, 0
    for number, row in itertools.islice(grid.rows.items(), _ROWS):
        columns = list(_headings(grid, number, form))
        keys = {column.key for column in columns if column.key}
        score = len(keys.intersection(form.required)), len(keys), len(row) > 1
        if score > most and any(column.key and column.index in row for column in columns):
            best, most = (number, columns), score
        elif most[0] == len(form.required) and most[1] > 1 + (not form.required):
            break
    return best


def _headings(grid: Grid, number: int, form: Layout) -> Iterator[Column]:
    """A heading may have another above it, which spans columns, or stand in the upper row alone."""
    row, above = grid.rows[number], grid.rows.get(number - 1, {})
    first = min(row)
    is_title = len(above) == 1 and min(above) <= first and min(above) in row
    if is_title or any(not isinstance(x, str) or cells.readings(x) for x in above.values()):
        above = {}
    for i, index in enumerate(sorted(row.keys() | above.keys())[:_CELLS]):
        start = max((at for at in above if at <= index), default=0)
        upper = str(above.get(start, ""))
        reach = grid.spans.get((number - 1, start), _CELLS * 100)
        if index not in row or row[index] == above.get(index) or index > reach:
            upper = ""
        text = cell if isinstance(cell := row.get(index, above.get(index)), str) else str(cell)
        if (i and text.startswith("#")) or (index not in row and len(above) == 1):
            column = Column(index, text)  # Only the first may begin with #, as NumPy writes it.
        else:
            column = heading(index, text, form, grid.cell(number, index), upper)
        column.upper = (number - 1, start) if upper else None
        if index in row or column.key or layout.is_remark(text):
            yield column


def settle(columns: list[Column], form: Layout, place: str) -> None:
    """Refuse a column that is repeated or misspelt. One with a lesser name loses its key."""
    best: dict[tuple[str, str], Column] = {}
    for column in sorted(columns, key=lambda column: column.rank):
        first = best.setdefault((column.key, column.case), column) if column.key else column
        if first is not column and first.rank == column.rank:
            both = f"{column_name(first.index)} and {column_name(column.index)}"
            raise InputError(f"{place}: columns {both} are both {column.key!r}; keep one")
        column.key = column.key if first is column else None
    absent = form.columns.keys() - {column.key for column in columns} - {*layout.FLAGS, *_MINOR}
    strange = [c.text for c in columns if not (c.key or layout.is_remark(c.text))]
    for text in strange:
        if meant := layout.misspelt(_BRACKETS.sub("", text), absent):
            raise InputError(f"{place}: unknown column {text!r}; did you mean {meant!r}?")
    for key in form.required:
        if key in absent:
            raise missing(key, place, list(map(fields.shown, strange)))


def missing(key: str, place: str, unread: list[str]) -> InputError:
    """The error for a column that is needed."""
    found = f"; is it among {', '.join(unread[:10])}?" if unread else ""
    return InputError(f"{place}: the column {key!r} is missing{found}")
