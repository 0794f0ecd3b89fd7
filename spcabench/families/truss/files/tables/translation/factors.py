"""The factors whose names mean one thing here and another in design codes."""

import math

from spcabench.families.truss.files.tables.names import plain
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.translation.geometry import Geometry

_LARGEST = 2.5
"""Of the factors on a bar's length that design codes give."""


def length_factors(sources: list[tuple[Row, str]], shape: Geometry) -> float | list[float]:
    """An effective length is a factor, unless it has a unit or is each bar's own length."""
    given = [row.positive(key) for row, key in sources]
    row, key = sources[0]
    pairs = list(zip(given * (len(shape.bars) // len(given)), shape.lengths, strict=True))
    if any(value.unit for value in given):
        return [
            shape.as_length(value) / length if value.unit else float(value)
            for value, length in pairs
        ]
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
    return list(map(float, given)) if len(given) == len(pairs) else float(given[0])


def note_shape(sources: list[tuple[Row, str]]) -> None:
    """Design codes call the factor on a bar's length K, and give it in steps of 0.05."""
    values, row = {row.positive(key) for row, key in sources}, sources[0][0]
    if all(0.5 <= value <= _LARGEST and round(20 * value, 9).is_integer() for value in values):
        row.table.ledger.warn(
            f"{row.place}: k is read as the section's shape, pi^2 I / A^2, so a larger one makes a "
            "bar stronger. If you meant the factor K on a bar's length, call it effective_length, "
            "and set buckling to round, square or tube:20"
        )


def is_yield(row: Row) -> bool:
    """Whether a row's stress limit is called a yield stress."""
    return plain(row.columns["stress_limit"].text).partition("_")[0] in ("yield", "fy")


def note_meanings(rows: dict[str, Row]) -> None:
    """Say that no factor of safety is applied to stresses, where a name suggests that one is."""
    names = {key: plain(row.columns[key].text) for key, row in rows.items()}
    limited = rows.keys() & {"stress_limit", "tension_limit"}
    if limited and "buckl" not in names.get("safety_factor", "buckl"):
        key, what = "safety_factor", "the safety factor covers buckling only"
        mend = "call it buckling safety factor"
    elif "stress_limit" in rows and is_yield(rows["stress_limit"]) and "yield_factor" not in rows:
        key, what = "stress_limit", "the yield stress is taken as the stress limit"
        mend = "call it stress limit"
    else:
        return
    rows[key].table.ledger.warn(
        f"{rows[key].cell(key)}: {what}, and bars are stressed up to the full limit; divide that "
        f"by any factor that it needs. To confirm this reading, {mend}"
    )
