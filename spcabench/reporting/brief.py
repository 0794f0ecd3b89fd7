"""A large run's records in less room, with every row and every iterate still there."""

from collections.abc import Callable
from typing import Any

from spcabench.reporting.scores.study import best_row
from spcabench.runner.store.results import Results

_LONG = 200
_DIGITS = 10


def shortener(results: Results) -> Callable[[Any], Any]:
    """What rounds a record's objectives over time, and drops its returned point if that is long.

    The best point of each problem stays, for its picture, unless a public set has its reference.
    """
    rows = results.rows[results.rows["set"].isna()]
    bests = (best_row(own) for _, own in rows.groupby("data"))
    kept = {results.records[best.name][1]["key"] for best in bests if best is not None}

    def shorten(record: Any) -> Any:
        rounded = {
            column: [value and float(f"{value:.{_DIGITS}g}") for value in record["history"][column]]
            for column in ("objective", "best")
        }
        short = len(record["x"] or ()) <= _LONG or record["key"] in kept
        return record | {
            "history": record["history"] | rounded,
            "x": record["x"] if short else None,
        }

    return shorten
