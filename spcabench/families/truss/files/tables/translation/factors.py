"""The factors whose names mean one thing here and another in design codes."""

import math

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.units import symbols
from spcabench.families.truss.files.units.quantities import Stated

_LARGEST = 2.5
"""Of the factors on a bar's length that design codes give."""


def length_factors(
    sources: list[tuple[Row, str]], ends: list[list[list[Stated]]]
) -> float | list[float]:
    """An effective length is a factor, unless it has a unit or is each bar's own length."""
    given = [row.positive(key) for row, key in sources]
    row, key = sources[0]
    unit = next((x.unit for pair in ends for point in pair for x in point if x.unit), "")

    def scaled(value: Stated) -> float:
        if value.unit and not unit:
            raise InputError(f"{value.place} is in {value.unit}, but the coordinates have no unit")
        return value * symbols.ratio(value.unit or unit, unit)

    lengths = [math.dist(*(list(map(scaled, point)) for point in pair)) for pair in ends]
    pairs = list(zip(given * (len(ends) // len(given)), lengths, strict=True))
    if any(value.unit for value in given):
        return [scaled(value) / length if value.unit else float(value) for value, length in pairs]
    if len(set(given)) > 1 and all(math.isclose(a, b, rel_tol=0.005) for a, b in pairs):
        row.table.ledger.warn(
            f"{row.cell(key)}: this column holds the bars' own lengths, so it is read as lengths "
            "and not as factors; to confirm that, state its unit in the header"
        )
        return [value / length for value, length in pairs]
    name = row.columns[key].text
    if max(given) > (_LARGEST if key in name or "factor" in name.lower() else 1):
        row = sources[given.index(max(given))][0]
        row.table.ledger.warn(
            f"{row.cell(key)}: {max(given):g} is read as a factor on the bar's length; if it is a "
            "length, state its unit in the header, and otherwise call it effective length factor"
        )
    return list(map(float, given)) if len(given) == len(ends) else float(given[0])


def note_shape(sources: list[tuple[Row, str]]) -> None:
    """Design codes call the factor on a bar's length K, and give it in steps of 0.05."""
    values, row = {row.positive(key) for row, key in sources}, sources[0][0]
    if all(0.5 <= value <= _LARGEST and round(20 * value, 9).is_integer() for value in values):
        row.table.ledger.warn(
            f"{row.place}: k is read as the section's shape, pi^2 I / A^2, so a larger one makes a "
            "bar stronger. If you meant the factor K on a bar's length, call it effective_length, "
            "and set buckling to round, square or tube:20"
        )


def note_meanings(rows: dict[str, Row]) -> None:
    """Say that no factor of safety is applied to stresses, where a name suggests that one is."""
    names = {key: layout.plain(row.columns[key].text) for key, row in rows.items()}
    limited = rows.keys() & {"stress_limit", "tension_limit"}
    if limited and "buckl" not in names.get("safety_factor", "buckl"):
        key, what = "safety_factor", "the safety factor covers buckling only"
        mend = "call it buckling safety factor"
    elif names.get("stress_limit", "").partition("_")[0] in ("yield", "fy"):
        key, what = "stress_limit", "the yield stress is taken as the stress limit"
        mend = "call it stress limit"
    else:
        return
    rows[key].table.ledger.warn(
        f"{rows[key].cell(key)}: {what}, and bars are stressed up to the full limit; divide that "
        f"by any factor that it needs. To confirm this reading, {mend}"
    )
