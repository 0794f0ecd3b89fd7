"""Where each bar's value stands: in its own row, in that of its material, or in a setting."""

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.geometry import Geometry
from spcabench.families.truss.files.tables.translation.keys import Settings
from spcabench.families.truss.files.tables.translation.places import Places


class BarValues:
    """The keys that may differ between bars."""

    def __init__(
        self,
        table: Table,
        shape: Geometry,
        settings: Settings,
        materials: list[Row | None],
        places: Places,
    ) -> None:
        self.table, self.geometry, self.settings, self.places = table, shape, settings, places
        self.ids = shape.bars
        self._own = [
            [row, *filter(None, [of])] for row, of in zip(table.rows, materials, strict=True)
        ]
        self._filled = {key for rows in self._own for row in rows for key in row.cells}

    def gives(self, key: str) -> bool:
        """Whether any bar has a value for this key."""
        return key in self.settings or key in self._filled

    def sources(self, *keys: str) -> list[tuple[Row, str]]:
        """Where each bar's value stands: under the first key that has one, in a column or not."""
        given = [key for key in keys if self.gives(key)]
        shared = next(((self.settings[key], key) for key in given if key in self.settings), None)
        if not self._filled.intersection(given):
            return [shared] if shared else []
        sources = []
        for row, *material in self._own:
            own = next(((r, key) for r in (row, *material) for key in given if key in r), None)
            if own and shared and given.index(shared[1]) < given.index(own[1]):
                raise InputError(
                    f"{row.place}: this bar's {own[1]} and the {shared[1]} for all bars in "
                    f"{shared[0].place} both apply; give the bar its own {shared[1]} too"
                )
            if (source := own or shared) is None:
                raise InputError(
                    f"{row.place}: {given[0]} is empty, though other bars have it; fill it in, or "
                    f"give {given[0]} for the remaining bars in the table settings"
                )
            sources.append(source)
        return sources

    def numbers(self, *keys: str) -> float | list[float] | None:
        """One for each bar, or one for all."""
        values: list[float] = [row.positive(key) for row, key in self.sources(*keys)]
        return values if len(values) == len(self.ids) else next(iter(values), None)

    def row(self, key: str) -> Row:
        """That of the setting, or else of the first cell."""
        return self.settings.get(key) or next(r for rows in self._own for r in rows if key in r)
