"""The bars' material, limits, areas and groups."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.names import means
from spcabench.families.truss.files.tables.translation.buckling import read_buckling
from spcabench.families.truss.files.tables.translation.factors import (
    is_yield,
    note_meanings,
)
from spcabench.families.truss.files.tables.translation.sources import BarValues
from spcabench.families.truss.files.units.quantities import Stated
from spcabench.families.truss.structure import Id

_PLAIN = ("youngs_modulus", "density", "min_area", "max_area", "min_volume", "max_volume")


def read_bars(bars: BarValues) -> dict[str, Any]:
    """The keys of format 1 that may differ between bars, as far as the tables give them."""
    for side in ("min", "max"):
        area, volume = (bars.sources(f"{side}_{size}") for size in ("area", "volume"))
        if area and volume:
            raise InputError(
                f"{area[0][0].place}: give {side}_area, or the {side}_volume of "
                f"{volume[0][0].place}, not both"
            )
    found = {key: bars.numbers(key) for key in _PLAIN} | {
        "stress_limit": _stress_limit(bars),
        "buckling": read_buckling(bars),
        "groups": _groups(bars),
        "areas": bars.numbers("area"),
    }
    note_meanings({key: bars.row(key) for key in layout.PER_BAR if bars.gives(key)})
    return {key: value for key, value in found.items() if value}


def _stress_limit(bars: BarValues) -> Any:
    sides = {side: f"{side}_limit" for side in ("tension", "compression")}
    if not any(map(bars.gives, sides.values())):
        return _factored(bars, bars.numbers("stress_limit"))
    limits = {side: bars.numbers(key, "stress_limit") for side, key in sides.items()}
    for side, other in zip(sides, reversed(sides.values()), strict=True):
        if limits[side] is None:
            place = bars.sources(other)[0][0].place
            raise InputError(f"{place}: {other} needs {sides[side]} or stress_limit beside it")
    return limits


def _factored(bars: BarValues, limits: Any) -> Any:
    """A yield stress over its factor. Beside any other limit, such a factor stays unread."""
    if not (limits and bars.gives("yield_factor") and is_yield(bars.row("stress_limit"))):
        return limits
    given = limits, bars.numbers("yield_factor")
    each = [x if isinstance(x, list) else [x] * len(bars.ids) for x in given]
    return [Stated(x / factor, x.unit, x.place) for x, factor in zip(*each, strict=True)]


def _groups(bars: BarValues) -> list[list[Id]]:
    groups: dict[Id, list[Id]] = {}
    for name, row in zip(bars.ids, bars.table.rows, strict=True):
        if "group" in row and not means(row.text("group"), "none"):
            groups.setdefault(row.id("group"), []).append(name)
    bars.table.note_alike(groups, "groups")
    if 0 < len(groups) == sum(map(len, groups.values())) < len(bars.ids):
        bars.table.warn(
            f"{bars.table.label}: no two bars share a group; name it in each of its rows"
        )
    return list(groups.values())
