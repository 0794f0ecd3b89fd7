"""The values of each bar, from a column of bars or else from a setting."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.truss.files.rules import spelled_out
from spcabench.truss.files.tables import layout
from spcabench.truss.files.tables.places import Places
from spcabench.truss.files.tables.settings import Settings
from spcabench.truss.files.tables.table import Row, Table
from spcabench.truss.structure import Id

_RATIO = "diameter_to_thickness"
_PLAIN = ("youngs_modulus", "density", "min_area", "max_area", "min_volume", "max_volume")


class BarValues:
    """Reads the keys of format 1 that may differ between bars."""

    def __init__(self, table: Table, ids: list[Id], settings: Settings, places: Places) -> None:
        self._table, self._ids, self._settings, self._places = table, ids, settings, places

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
        return {key: value for key, value in found.items() if value}

    def _gives(self, key: str) -> bool:
        return key in self._settings or self._table.fills(key)

    def _sources(self, *keys: str) -> list[tuple[Row, str]]:
        """Where each bar's value stands: under the first key that has one, in a column or not."""
        given = [key for key in keys if self._gives(key)]
        shared = next(((self._settings[key], key) for key in given if key in self._settings), None)
        if not any(map(self._table.fills, given)):
            return [shared] if shared else []
        sources = []
        for row in self._table.rows:
            own = next(((row, key) for key in given if key in row), None)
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
        values = [row.positive(key) for row, key in self._sources(*keys)]
        return values if len(values) == len(self._ids) else next(iter(values), None)

    def _stress_limit(self) -> Any:
        sides = {side: f"{side}_limit" for side in ("tension", "compression")}
        if not any(map(self._gives, sides.values())):
            return self._numbers("stress_limit")
        limits = {side: self._numbers(key, "stress_limit") for side, key in sides.items()}
        for side, other in zip(sides, reversed(sides.values()), strict=True):
            if limits[side] is None:
                place = self._sources(other)[0][0].place
                raise InputError(f"{place}: {other} needs {sides[side]} or stress_limit beside it")
        return limits

    def _buckling(self) -> dict[str, Any]:
        rule = {key: self._numbers(key) for key in layout.BUCKLING_NUMBERS if self._gives(key)}
        rows = [row for row, _ in self._sources("buckling")]
        if not rows:
            if rule and "k" not in rule:
                key = next(iter(rule))
                row = self._settings.get(key) or next(r for r in self._table.rows if key in r)
                raise InputError(
                    f"{row.place}: {key} belongs to a rule for buckling, but there is none; set "
                    "buckling to round, square or tube:20, or give k"
                )
            return rule
        if "k" in rule:
            raise InputError(
                f"{rows[0].place}: give a section under buckling, or its shape's k, not both; the "
                "factor on a bar's length is effective_length"
            )
        sections = [_section(row, _RATIO in rule) for row in rows]
        for row, section in zip(rows, sections, strict=True):
            if section["section"] != sections[0]["section"]:
                raise InputError(
                    f"{row.place}: buckling is {section['section']}, but {sections[0]['section']} "
                    f"in {rows[0].place}; for sections of several shapes, give a column k instead"
                )
        if _RATIO in sections[0]:
            ratios = [section[_RATIO] for section in sections]
            rule[_RATIO] = ratios if len(rows) > 1 else ratios[0]
        elif _RATIO in rule:
            rows = [row for row, _ in self._sources(_RATIO)]
        if _RATIO in rule:
            self._places[f"buckling.{_RATIO}"] = f"{rows[0].place}: {_RATIO}"
            for name, row in zip(self._ids, rows, strict=False):
                self._places[f"buckling.{_RATIO}[{name}]"] = f"{row.place}: {_RATIO}"
        return {"section": sections[0]["section"]} | rule

    def _groups(self) -> list[list[Id]]:
        groups: dict[Id, list[Id]] = {}
        for name, row in zip(self._ids, self._table.rows, strict=True):
            if "group" in row and not layout.is_none(row.text("group")):
                groups.setdefault(row.id("group"), []).append(name)
        self._table.note_alike(groups, "groups")
        if 0 < len(groups) == sum(map(len, groups.values())) < len(self._ids):
            self._table.warn(
                f"{self._table.label}: no two bars share a group; name it in each of its rows"
            )
        return list(groups.values())


def _section(row: Row, has_ratio: bool) -> dict[str, Any]:
    word = row.text("buckling")
    if has_ratio:
        if word.lower() != "tube":
            raise InputError(f"{row.place}: beside {_RATIO}, buckling must be tube, not {word!r}")
        return {"section": "tube"}
    name, colon, ratio = word.partition(":")
    if colon and ratio.strip():
        word = f"{name}:{Row(row.table, row.place, {_RATIO: ratio}).positive(_RATIO)!r}"
    try:
        return spelled_out(word)
    except InputError as error:
        raise InputError(f"{row.place}: {error}") from None
