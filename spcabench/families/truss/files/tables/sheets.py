"""Which table a sheet or a file holds, by its name."""

import functools
import re

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import synonyms
from spcabench.families.truss.files.tables.layout import TABLES
from spcabench.families.truss.files.tables.names import Names, is_remark, misspelt, plain
from spcabench.families.truss.files.tables.remarks import Remark


def is_result(name: str) -> bool:
    """Whether a table holds results, which are no input."""
    return plain(name).partition("_")[0] == "results"


def table_named(name: str) -> str | None:
    """The table that a sheet or a file of this name holds."""
    return _ranked(name)[1]


@functools.cache
def _sheets() -> Names:
    listed = synonyms.SHEETS.items()
    return Names(
        ((n, table) for table, ns in listed for n in (table, *ns.split(", "))), synonyms.FILLERS
    )


def _ranked(name: str) -> tuple[float, str | None]:
    """A sheet may be numbered, and have a unit, as in ``3. Loads (kN)``."""
    core = re.sub(r"^\d[\d.]*[-.) _]+|[(\[]\D.*", "", name)
    table, rank = (None, 0) if is_remark(name) else _sheets().find(core)
    return rank + 1000 * (core != name), table


def hinted(name: str) -> str | None:
    """The optional table that ends a longer name, such as ``ULS combinations``."""
    words = plain(name).split("_")
    ends = (table_named(" ".join(words[start:])) for start in range(1, len(words)))
    table = next(filter(None, ends), None)
    return (
        table if table in ("supports", "combinations") and not Remark("", name).concern() else None
    )


def beside(names: dict[str, str]) -> dict[str, str]:
    """The labels of the sheets or files that are looked at though they are no tables."""
    notes = {label: label for label, name in names.items() if is_remark(name) and name[0] != "#"}
    return notes | {name: label for label, name in names.items() if name == "results"}


def choose(names: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """Sort sheets or files, given as label and name, into the tables' labels and the others'."""
    best: dict[str, tuple[float, str]] = {}
    for label in sorted(names, key=lambda label: _ranked(names[label])[0]):
        rank, table = _ranked(names[label])
        first = best.setdefault(table, (rank, label)) if table else (rank, label)
        if first[0] == rank and first[1] != label:
            raise InputError(f"{first[1]} and {label} are both the table {table}; keep one")
    chosen = {table: label for table, (_, label) in best.items()}
    others = [
        label
        for label, name in names.items()
        if not (label in chosen.values() or is_result(name) or is_remark(name))
    ]
    for label in others:
        if meant := misspelt(names[label], TABLES.keys() - chosen.keys()):
            raise InputError(f"{label} is no table of a truss; did you mean {meant!r}?")
    return chosen, others
