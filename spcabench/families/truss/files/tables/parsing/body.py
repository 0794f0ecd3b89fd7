"""Tell a table's rows from the titles, units and notes that people put round them."""

from collections.abc import Iterator
from dataclasses import dataclass

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout, units
from spcabench.families.truss.files.tables.cells import Cell, Grid
from spcabench.families.truss.files.tables.parsing.commas import check_commas
from spcabench.families.truss.files.tables.parsing.header import Header, column_name

Named = dict[str, Cell]
"""A row's cells by key. An empty cell is absent."""

_TOTALS = ("total", "totals", "sum", "grand_total")


def quantities(named: Named, form: layout.Layout) -> list[str]:
    """The keys of a row's cells that must hold numbers."""
    if "value" not in named:
        return [key for key in named if form.columns[key]]
    setting = layout.known(units.split(str(named.get("key"))[:200])[0], layout.SETTINGS)
    return ["value"] if setting and layout.SETTINGS[setting] else []


def _repeated(key: str, cell: Cell, above: Named, place: str) -> Cell:
    """The cell above for a ditto mark, and else the cell itself."""
    if not cells.is_ditto(cell):
        return cell
    if key not in above:
        raise InputError(f"{place}: {key} is a ditto mark below an empty cell; write its value")
    return above[key]


@dataclass(frozen=True)
class Body:
    """What lies below a header."""

    grid: Grid
    form: layout.Layout
    header: Header
    warn: fields.Warn

    def rows(self) -> Iterator[tuple[int, Named]]:
        """The rows of data, with their numbers. A row of units is added to the header."""
        top, footer = self.header.row, self._footer()
        headings, unnamed, first = self._named(top), set(self.grid.rows[top]), True
        above: Named = {}
        doubted = False
        for number, row in self.grid.rows.items():
            named, place = self._named(number), self.grid.place(number)
            if number < top and self._looks_like_data(named):
                self.warn(f"{place} lies above the header, and is not read")
            if number <= top or named == headings or cells.is_comment(next(iter(row.values()))):
                continue
            if number >= footer:
                self.warn(f"{place} and what follows is taken for a note, and is not read")
                return
            if self.grid.separator == ",":
                doubt = check_commas(self.grid, self.header, number, quantities(named, self.form))
                if doubt and not doubted:
                    self.warn(doubt)
                    doubted = True
            if strays := row.keys() - unnamed:
                self.warn(
                    f"{place}: column {column_name(min(strays))} has no header, and is not read"
                )
                unnamed |= strays
                self.header.unread.append(f"the cells of column {column_name(min(strays))}")
            if named and not (first and self._take_units(named)):
                self._note_totals(number, named)
                above = {key: _repeated(key, cell, above, place) for key, cell in named.items()}
                yield number, above
            first = first and not named

    def units(self, number: int) -> dict[str, str]:
        """Those that the number formats of a row show, by key."""
        shown = self.grid.units.get(number, {})
        return {key: shown[at] for key, at in self.header.columns.items() if at in shown}

    def _named(self, number: int) -> Named:
        row = self.grid.rows[number]
        named = {key: row[column] for key, column in self.header.columns.items() if column in row}
        return {key: cell for key, cell in named.items() if not cells.is_dash(cell)}

    def _footer(self) -> float:
        """Where the last rows begin, if an empty row sets them off and each is one sentence."""
        start = float("inf")
        for number in reversed(self.grid.rows):
            cell, *more = self.grid.rows[number].values()
            if more or not isinstance(cell, str) or len(cell.split()) < 2:
                break
            start = start if number - 1 in self.grid.rows else number
        return start

    def _looks_like_data(self, named: Named) -> bool:
        numbers = [key for key, cell in named.items() if cells.readings(str(cell))]
        likely = len(numbers) > 1 or set(numbers) & set(quantities(named, self.form))
        return bool(likely) and all(key in named for key in self.form.required)

    def _take_units(self, named: Named) -> bool:
        """Whether this is a row of units, in which a dash stands for none."""
        headings = self._named(self.header.row)  # A merged heading reaches into this row.
        texts = {key: str(cell) for key, cell in named.items() if cell != headings[key]}
        given = {key: text for key, text in texts.items() if layout.plain(text)}
        if not given:
            complete = all(key in named for key in self.form.required)
            return len(named) > 1 and (not complete or bool(quantities(named, self.form)))
        for key, text in given.items():
            if not (self.form.columns[key] and units.is_unit(text)) or self.header.units[key]:
                return False
        self.header.units.update({key: text.strip("()[] ") for key, text in given.items()})
        return True

    def _note_totals(self, number: int, named: Named) -> None:
        label = str(next(iter(named.values())))
        if number == next(reversed(self.grid.rows)) and layout.plain(label) in _TOTALS:
            self.warn(
                f"{self.grid.place(number)} is read like the others; if it only adds them up, "
                f"write '# {label}'"
            )
