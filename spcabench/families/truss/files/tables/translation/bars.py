"""The values of each bar, from a column of bars or else from a setting."""

from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.truss.buckling import ROUND, SECTIONS, SOLID, SQUARE, tube_factor
from spcabench.families.truss.files.rules import spelled_out
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.factors import (
    is_yield,
    length_factors,
    note_meanings,
    note_shape,
)
from spcabench.families.truss.files.tables.translation.geometry import Geometry
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.files.tables.translation.settings import Settings
from spcabench.families.truss.files.units.quantities import Stated
from spcabench.families.truss.structure import Id

_RATIO = "diameter_to_thickness"
_PLAIN = ("youngs_modulus", "density", "min_area", "max_area", "min_volume", "max_volume")


class BarValues:
    """Reads the keys of format 1 that may differ between bars."""

    def __init__(
        self,
        table: Table,
        shape: Geometry,
        settings: Settings,
        materials: list[Row | None],
        places: Places,
    ) -> None:
        self._table, self._geometry, self._settings, self._places = table, shape, settings, places
        self._ids = shape.bars
        self._own = [
            [row, *filter(None, [of])] for row, of in zip(table.rows, materials, strict=True)
        ]
        self._filled = {key for rows in self._own for row in rows for key in row.cells}

    def read(self) -> dict[str, Any]:
        """Those that the tables give."""
        for side in ("min", "max"):
            area, volume = (self._sources(f"{side}_{size}") for size in ("area", "volume"))
            if area and volume:
                raise InputError(
                    f"{area[0][0].place}: give {side}_area, or the {side}_volume of "
                    f"{volume[0][0].place}, not both"
                )
        found = {key: self._numbers(key) for key in _PLAIN} | {
            "stress_limit": self._stress_limit(),
            "buckling": self._buckling(),
            "groups": self._groups(),
            "areas": self._numbers("area"),
        }
        note_meanings({key: self._row(key) for key in layout.PER_BAR if self._gives(key)})
        return {key: value for key, value in found.items() if value}

    def _gives(self, key: str) -> bool:
        return key in self._settings or key in self._filled

    def _sources(self, *keys: str) -> list[tuple[Row, str]]:
        """Where each bar's value stands: under the first key that has one, in a column or not."""
        given = [key for key in keys if self._gives(key)]
        shared = next(((self._settings[key], key) for key in given if key in self._settings), None)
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

    def _numbers(self, *keys: str) -> float | list[float] | None:
        values: list[float] = [row.positive(key) for row, key in self._sources(*keys)]
        return values if len(values) == len(self._ids) else next(iter(values), None)

    def _stress_limit(self) -> Any:
        sides = {side: f"{side}_limit" for side in ("tension", "compression")}
        if not any(map(self._gives, sides.values())):
            return self._factored(self._numbers("stress_limit"))
        limits = {side: self._numbers(key, "stress_limit") for side, key in sides.items()}
        for side, other in zip(sides, reversed(sides.values()), strict=True):
            if limits[side] is None:
                place = self._sources(other)[0][0].place
                raise InputError(f"{place}: {other} needs {sides[side]} or stress_limit beside it")
        return limits

    def _factored(self, limits: Any) -> Any:
        """A yield stress over its factor. Beside any other limit, such a factor stays unread."""
        if not (limits and self._gives("yield_factor") and is_yield(self._row("stress_limit"))):
            return limits
        given = limits, self._numbers("yield_factor")
        each = [x if isinstance(x, list) else [x] * len(self._ids) for x in given]
        return [Stated(x / factor, x.unit, x.place) for x, factor in zip(*each, strict=True)]

    def _buckling(self) -> dict[str, Any]:
        given = [key for key in layout.BUCKLING_NUMBERS if self._gives(key)]
        # A mere section asks for no check of buckling.
        keys = ["section"] * (bool(given) and "k" not in given and not self._gives("buckling"))
        rows = [row for row, _ in self._sources("buckling", *keys)]
        if given and not rows and "k" not in given:
            raise InputError(
                f"{self._row(given[0]).place}: {given[0]} belongs to a rule for buckling, but "
                "there is none; set buckling to round, square or tube:20, or give k"
                + ". For a factor on stress, divide stress_limit by it"
                * ("safety" in given[0])
            )
        if rows and "k" in given:
            raise InputError(
                f"{rows[0].place}: give a section under buckling, or its shape's k, not both; the "
                "factor on a bar's length is effective_length"
            )
        rule: dict[str, Any] = {
            key: self._numbers(key) for key in given if not (rows and key == _RATIO)
        }
        if "effective_length" in rule:
            rule["effective_length"] = length_factors(
                self._sources("effective_length"), self._geometry
            )
        elif "k" in rule:
            note_shape(self._sources("k"))
        return self._shape(rows) | rule if rows else rule

    def _row(self, key: str) -> Row:
        """That of the setting, or else of the first cell."""
        return self._settings.get(key) or next(r for rows in self._own for r in rows if key in r)

    def _shape(self, rows: list[Row]) -> dict[str, Any]:
        """The section of all bars. Among tubes, a solid round is one whose wall is its radius."""
        sections = [_section(row, self._gives(_RATIO)) for row in rows]
        names = [section["section"] for section in sections]
        for row, name in zip(rows, names, strict=True):
            if (name == "square") != (names[0] == "square"):
                raise InputError(
                    f"{row.place}: buckling is {name}, but {names[0]} in {rows[0].place}; only "
                    "round and tube can be mixed. To mix in squares, give a column k instead: "
                    f"{SQUARE:.4f} for a square, {ROUND:.4f} for a round, "
                    f"{tube_factor(np.array(20.0)):.3f} for tube:20"
                )
        if "tube" not in names:
            if self._gives(_RATIO):
                raise InputError(
                    f"{rows[0].place}: beside {_RATIO}, buckling must be tube, not {names[0]!r}"
                )
            return {"section": names[0]}
        if self._table.fills(_RATIO):
            rows, sections = self._table.rows, sections * (len(self._ids) // len(sections))
        ratios = []
        for name, row, section in zip(self._ids, rows, sections, strict=False):
            ratio, place = self._ratio(row, section)
            ratios.append(ratio)
            self._places.setdefault(f"buckling.{_RATIO}", f"{place}: {_RATIO}")
            self._places[f"buckling.{_RATIO}[{name}]"] = f"{place}: {_RATIO}"
        return {"section": "tube", _RATIO: ratios if len(ratios) > 1 else ratios[0]}

    def _ratio(self, row: Row, section: dict[str, Any]) -> tuple[float, str]:
        """The diameter over the wall of a round or a tube, and its place."""
        if section["section"] == "round":
            if _RATIO in row and row.number(_RATIO) != SOLID:
                raise InputError(f"{row.place}: a round bar is solid, so leave {_RATIO} empty")
            return SOLID, row.place
        if _RATIO in section:
            return section[_RATIO], row.place
        if (source := row if _RATIO in row else self._settings.get(_RATIO)) is None:
            raise InputError(f"{row.place}: {_RATIO} is empty, and a tube needs it")
        return source.positive(_RATIO), source.place

    def _groups(self) -> list[list[Id]]:
        groups: dict[Id, list[Id]] = {}
        for name, row in zip(self._ids, self._table.rows, strict=True):
            if "group" in row and not layout.means(row.text("group"), "none"):
                groups.setdefault(row.id("group"), []).append(name)
        self._table.note_alike(groups, "groups")
        if 0 < len(groups) == sum(map(len, groups.values())) < len(self._ids):
            self._table.warn(
                f"{self._table.label}: no two bars share a group; name it in each of its rows"
            )
        return list(groups.values())


def _section(row: Row, has_ratio: bool) -> dict[str, Any]:
    word = row.text("buckling" if "buckling" in row else "section")
    word = next((name for name in SECTIONS if layout.means(word, name)), word)
    if has_ratio and word.lower() != "round":
        if word.lower() != "tube":
            raise InputError(f"{row.place}: beside {_RATIO}, buckling must be tube, not {word!r}")
        return {"section": "tube"}
    name, colon, ratio = word.partition(":")
    if colon and ratio.strip():
        word = f"{name}:{cells.number(ratio, f'{row.place}: {_RATIO}', row.table.notation)!r}"
    try:
        return spelled_out(word)
    except InputError as error:
        raise InputError(f"{row.place}: {error}") from None
