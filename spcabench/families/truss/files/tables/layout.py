"""The tables of a truss, their columns, and the keys of its settings."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import synonyms
from spcabench.families.truss.structure import AXES

Kinds = dict[str, str | None]
"""For each key, the kind of quantity that it holds; ``None`` for a word or an id."""

BUCKLING_NUMBERS = ("k", "diameter_to_thickness", "effective_length", "safety_factor")
PER_BAR: Kinds = {
    **dict.fromkeys(("area", "min_area", "max_area"), "area"),
    **dict.fromkeys(("min_volume", "max_volume"), "volume"),
    "youngs_modulus": "modulus",
    **dict.fromkeys(("stress_limit", "tension_limit", "compression_limit"), "stress"),
    "density": "density",
    "buckling": None,
    **dict.fromkeys(BUCKLING_NUMBERS, "ratio"),
    "effective_length": "ratio or length",
}
PER_NODE: Kinds = dict.fromkeys(
    ("displacement_limit", *(f"displacement_limit_{axis}" for axis in AXES)), "displacement"
)
SETTINGS: Kinds = {
    **dict.fromkeys(("name", "description", "reference")),
    "format": "ratio",
    **dict.fromkeys(("gravity", *(f"gravity_{axis}" for axis in AXES)), "acceleration"),
    **PER_BAR,
    **PER_NODE,
}
COMPONENTS = tuple(f"f{axis}" for axis in AXES)
FLAGS = tuple(f"fixed_{axis}" for axis in AXES)
_FORCES: Kinds = dict.fromkeys(COMPONENTS, "force")
_SUPPORTS: Kinds = dict.fromkeys(("fixed", *FLAGS))


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns that a table may have."""

    name: str
    columns: Kinds
    required: tuple[str, ...] = ()
    usual: tuple[str, ...] = ()
    """These may be left out, but seldom are."""

    def key(self, text: str) -> tuple[str | None, int]:
        """The column that a text names, and the rank of that name among its synonyms."""
        return self._names.get(_squeezed(text), (None, 0))

    @functools.cached_property
    def _names(self) -> dict[str, tuple[str, int]]:
        names = {_squeezed(key): (key, 0) for key in self.columns}
        for entry, listed in synonyms.KEYS.items():
            table, _, key = entry.rpartition(".")
            for axis in AXES if table in ("", self.name) else ():
                for name in listed.replace("{}", axis).split(", "):
                    if key.format(axis) in self.columns:
                        names.setdefault(_squeezed(name), (key.format(axis), len(names)))
        return names


KEYS = Layout("settings", SETTINGS)
"""The settings by name. They may also be the columns of a table with one row."""
PAIRS = Layout("pairs", dict.fromkeys(("key", "value", "unit")), ("key", "value"))
TABLES = {
    "nodes": Layout(
        "nodes",
        {"id": None, **dict.fromkeys(AXES, "length"), **_SUPPORTS, **PER_NODE},
        required=("id", "x", "y"),
    ),
    "bars": Layout(
        "bars", {**dict.fromkeys(("id", "from", "to", "group")), **PER_BAR}, ("from", "to"), ("id",)
    ),
    "loads": Layout(
        "loads",
        {"case": None, "node": None, **_FORCES, "vertical": "force", "force": "force"}
        | {"direction": None},
        required=("node",),
        usual=("case", "fx", "fy"),
    ),
    "supports": Layout("supports", {"node": None, **_SUPPORTS}, ("node",), ("fixed",)),
    **dict.fromkeys(("settings", "material", "limits"), PAIRS),
    "uncertainty": Layout(
        "uncertainty",
        {**dict.fromkeys(("case", "set", "node", "direction")), "radius": "force", **_FORCES},
        required=("node",),
    ),
    "combinations": Layout(
        "combinations",
        {"combination": None, "case": None, "factor": "ratio", "self_weight": "ratio"},
        required=("combination", "case", "factor"),
    ),
}
REQUIRED = ("nodes", "bars", "loads")


def plain(text: str) -> str:
    """A name in lower case, with one underscore between its words."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "_".join(re.findall(r"[^\W_]+|\u2211", re.sub("['\u2019]", "", letters)))


@functools.lru_cache(4096)
def _squeezed(text: str) -> str:
    return plain(text).replace("_", "")


@functools.cache
def _words(word: str) -> set[str]:
    return set(map(_squeezed, (word, *synonyms.WORDS[word].split(", "))))


def means(text: object, word: str) -> bool:
    """Whether a text is one of the ``WORDS``, or a synonym of it."""
    return _squeezed(str(text)[:60]) in _words(word)


def misspelt(text: str, keys: Iterable[str]) -> str | None:
    """The key that a text misses by a letter or two."""
    name = plain(text)
    alike = [key for key in keys if len(key) > 3 and abs(len(key) - len(name)) <= 2]
    return next(iter(difflib.get_close_matches(name, alike, n=1, cutoff=0.8)), None)


def is_remark(name: str) -> bool:
    """Whether a column or a table is, by its name, for people only."""
    return name.lstrip().startswith("#") or means(name.rstrip("0123456789"), "notes")


def is_result(name: str) -> bool:
    """Whether a table holds results, which are no input."""
    return plain(name).partition("_")[0] == "results"


def table_named(name: str) -> str | None:
    """The table that a sheet or a file of this name holds."""
    return _ranked(name)[1]


def _ranked(name: str) -> tuple[int, str | None]:
    """A sheet may be numbered, and have a unit, as in ``3. Loads (kN)``."""
    core = _squeezed(re.sub(r"^\d+[-.) _]+|[(\[]\D.*", "", name))
    for table, listed in () if is_remark(name) else synonyms.SHEETS.items():
        names = [table, *map(_squeezed, listed.split(", "))]
        if core in names:
            return max(1, names.index(core)) + 100 * (core != _squeezed(name)), table
    return 0, None


def beside(names: dict[str, str]) -> dict[str, str]:
    """The labels of the sheets or files that are looked at though they are no tables."""
    notes = {label: label for label, name in names.items() if is_remark(name) and name[0] != "#"}
    return notes | {name: label for label, name in names.items() if name == "results"}


def choose(names: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """Sort sheets or files, given as label and name, into the tables' labels and the others'."""
    best: dict[str, tuple[int, str]] = {}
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
