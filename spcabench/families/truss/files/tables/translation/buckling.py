"""The rule for buckling: each bar's section and its factors."""

from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.truss.buckling import ROUND, SECTIONS, SOLID, SQUARE, tube_factor
from spcabench.families.truss.files.rules import spelled_out
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.names import means
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.translation.factors import (
    length_factors,
    note_shape,
)
from spcabench.families.truss.files.tables.translation.sources import BarValues

_RATIO = "diameter_to_thickness"


def read_buckling(bars: BarValues) -> dict[str, Any]:
    """The key ``buckling`` of format 1; empty if there is no rule."""
    given = [key for key in layout.BUCKLING_NUMBERS if bars.gives(key)]
    # A mere section asks for no check of buckling.
    keys = ["section"] * (bool(given) and "k" not in given and not bars.gives("buckling"))
    rows = [row for row, _ in bars.sources("buckling", *keys)]
    if given and not rows and "k" not in given:
        raise InputError(
            f"{bars.row(given[0]).place}: {given[0]} belongs to a rule for buckling, but "
            "there is none; set buckling to round, square or tube:20, or give k"
            + ". For a factor on stress, divide stress_limit by it"
            * ("safety" in given[0])
        )
    if rows and "k" in given:
        raise InputError(
            f"{rows[0].place}: give a section under buckling, or its shape's k, not both; the "
            "factor on a bar's length is effective_length"
        )
    rule: dict[str, Any] = {key: bars.numbers(key) for key in given if not (rows and key == _RATIO)}
    if "effective_length" in rule:
        rule["effective_length"] = length_factors(bars.sources("effective_length"), bars.geometry)
    elif "k" in rule:
        note_shape(bars.sources("k"))
    return _shape(bars, rows) | rule if rows else rule


def _shape(bars: BarValues, rows: list[Row]) -> dict[str, Any]:
    """The section of all bars. Among tubes, a solid round is one whose wall is its radius."""
    sections = [_section(row, bars.gives(_RATIO)) for row in rows]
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
        if bars.gives(_RATIO):
            raise InputError(
                f"{rows[0].place}: beside {_RATIO}, buckling must be tube, not {names[0]!r}"
            )
        return {"section": names[0]}
    if bars.table.fills(_RATIO):
        rows, sections = bars.table.rows, sections * (len(bars.ids) // len(sections))
    ratios = []
    for name, row, section in zip(bars.ids, rows, sections, strict=False):
        ratio, place = _ratio(bars, row, section)
        ratios.append(ratio)
        bars.places.setdefault(f"buckling.{_RATIO}", f"{place}: {_RATIO}")
        bars.places[f"buckling.{_RATIO}[{name}]"] = f"{place}: {_RATIO}"
    return {"section": "tube", _RATIO: ratios if len(ratios) > 1 else ratios[0]}


def _ratio(bars: BarValues, row: Row, section: dict[str, Any]) -> tuple[float, str]:
    """The diameter over the wall of a round or a tube, and its place."""
    if section["section"] == "round":
        if _RATIO in row and row.number(_RATIO) != SOLID:
            raise InputError(f"{row.place}: a round bar is solid, so leave {_RATIO} empty")
        return SOLID, row.place
    if _RATIO in section:
        return section[_RATIO], row.place
    if (source := row if _RATIO in row else bars.settings.get(_RATIO)) is None:
        raise InputError(f"{row.place}: {_RATIO} is empty, and a tube needs it")
    return source.positive(_RATIO), source.place


def _section(row: Row, has_ratio: bool) -> dict[str, Any]:
    word = row.text("buckling" if "buckling" in row else "section")
    word = next((name for name in SECTIONS if means(word, name)), word)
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
