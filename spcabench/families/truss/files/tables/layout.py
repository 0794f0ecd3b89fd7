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
_Index = dict[str, tuple[str, int]]
_SAME = {word: same for same, words in synonyms.SAME.items() for word in words.split()}

BUCKLING_NUMBERS = ("k", "diameter_to_thickness", "effective_length", "safety_factor")
PER_BAR: Kinds = {
    **dict.fromkeys(("area", "min_area", "max_area"), "area"),
    **dict.fromkeys(("min_volume", "max_volume"), "volume"),
    "youngs_modulus": "modulus",
    **dict.fromkeys(("stress_limit", "tension_limit", "compression_limit"), "stress"),
    "density": "density",
    "yield_factor": "ratio",
    **dict.fromkeys(("buckling", "section")),
    **dict.fromkeys(BUCKLING_NUMBERS, "ratio"),
    "effective_length": "ratio or length",
}
PER_NODE: Kinds = dict.fromkeys(
    ("displacement_limit", *(f"displacement_limit_{axis}" for axis in AXES)), "displacement"
)
SETTINGS: Kinds = {
    **dict.fromkeys(("name", "description", "reference", "vertical_axis")),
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

    def key(self, text: str) -> tuple[str | None, float]:
        """The column that a text names, and the rank of that name among its synonyms."""
        return _looked_up(text, self._names)

    @functools.cached_property
    def _names(self) -> _Index:
        names = [(key, key) for key in self.columns]
        for entry, listed in synonyms.KEYS.items():
            table, _, key = entry.rpartition(".")
            for n, axis in enumerate(AXES if table in ("", self.name) else "", 1):
                filled = listed.replace("{}", axis).replace("{n}", str(n))
                names += [(name, key.format(axis)) for name in filled.split(", ")]
        return _index((name, key) for name, key in names if key in self.columns)


KEYS = Layout("settings", SETTINGS)
"""The settings by name."""
PAIRS = Layout("pairs", dict.fromkeys(("key", "value", "unit")), ("key", "value"))
MATERIALS = Layout("materials", SETTINGS | {"material": None})
"""Settings as columns, with one row, or with one for each material that the bars name."""
OF_SETTINGS = ("settings", "material", "limits")
TABLES = {
    "nodes": Layout(
        "nodes",
        {"id": None, **dict.fromkeys(AXES, "length"), **_SUPPORTS, **_FORCES, **PER_NODE},
        required=("id", "x", "y"),
    ),
    "bars": Layout(
        "bars",
        {**dict.fromkeys(("id", "from", "to", "group", "material")), "length": "length", **PER_BAR},
        usual=("id", "from", "to"),
    ),
    "loads": Layout(
        "loads",
        {"case": None, "node": None, **_FORCES, "vertical": "force", "force": "force"}
        | {"direction": None},
        required=("node",),
        usual=("case", "fx", "fy"),
    ),
    "supports": Layout("supports", {"node": None, **_SUPPORTS}, ("node",), ("fixed",)),
    **dict.fromkeys(OF_SETTINGS, PAIRS),
    "uncertainty": Layout(
        "uncertainty",
        {**dict.fromkeys(("case", "set", "node", "direction")), "radius": "force", **_FORCES},
        required=("node",),
    ),
    "combinations": Layout(
        "combinations",
        {
            "combination": None,
            "case": None,
            "factor": "ratio",
            "self_weight": "ratio",
            "formula": None,
        },
        required=("combination",),
        usual=("case", "factor"),
    ),
}
REQUIRED = ("nodes", "bars", "loads")


def plain(text: str) -> str:
    """A name in lower case, with one underscore between its words."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "_".join(re.findall(r"[^\W_]+|\u2211", re.sub("['\u2019]", "", letters)))


@functools.lru_cache(4096)
def _forms(text: str) -> tuple[str, str, str]:
    """A name as it is, with its words made the same, and that without a label such as "no"."""
    words: list[str] = []
    latin = re.sub("^[\u2e80-\ud7ff ]+(?=[A-Za-z])", "", text)  # Of a name in two scripts.
    for word in plain(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", latin)).split("_"):
        letters = unicodedata.normalize("NFD", word.replace("\u0153", "oe"))
        bare = re.sub("[\u0300-\u036f]", "", letters)
        words += filter(None, [_SAME.get(word, _SAME.get(bare, bare))])
    core = words[:-1] if len(words) > 1 and words[-1] in synonyms.LABELS else words
    return plain(text).replace("_", ""), "~" + "".join(words), "~" + "".join(core)


def _index(names: Iterable[tuple[str, str]]) -> _Index:
    index: _Index = {}
    for rank, (name, key) in enumerate(names):
        for form in _forms(name)[:2]:
            index.setdefault(form, (key, rank * (name != key)))
    index.pop("~", None)
    return index


def _looked_up(text: str, index: _Index, forms: int = 3) -> tuple[str | None, float]:
    """A name that is listed as it stands ranks just before those that come to the same."""
    for step, form in enumerate(_forms(text[:200])[:forms]):
        if form in index:
            key, rank = index[form]
            return key, rank + step * len(text) / 1000
    return None, 0


@functools.cache
def _words(word: str) -> _Index:
    return _index((name, word) for name in (word, *synonyms.WORDS[word].split(", ")))


@functools.lru_cache(4096, typed=True)
def means(text: object, word: str) -> bool:
    """Whether a text is one of the ``WORDS``, or a synonym of it."""
    return _looked_up(str(text), _words(word), forms=2)[0] is not None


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


@functools.cache
def _sheets() -> _Index:
    listed = synonyms.SHEETS.items()
    return _index((name, table) for table, names in listed for name in (table, *names.split(", ")))


def _ranked(name: str) -> tuple[float, str | None]:
    """A sheet may be numbered, and have a unit, as in ``3. Loads (kN)``."""
    core = re.sub(r"^\d+[-.) _]+|[(\[]\D.*", "", name)
    table, rank = (None, 0) if is_remark(name) else _looked_up(core, _sheets(), forms=2)
    return rank + 1000 * (core != name), table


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
