"""The tables of a truss, their columns, and the keys of its settings."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from spcabench.core.errors import InputError
from spcabench.families.truss.structure import AXES

Kinds = dict[str, str | None]
"""For each key, the kind of quantity that it holds; ``None`` for a word or an id."""

BUCKLING_NUMBERS = ("k", "diameter_to_thickness", "effective_length", "safety_factor")
PER_BAR: Kinds = {
    **dict.fromkeys(("area", "min_area", "max_area"), "area"),
    **dict.fromkeys(("min_volume", "max_volume"), "volume"),
    "youngs_modulus": "stress",
    **dict.fromkeys(("stress_limit", "tension_limit", "compression_limit"), "stress"),
    "density": "density",
    "buckling": None,
    **dict.fromkeys(BUCKLING_NUMBERS, "ratio"),
}
PER_NODE: Kinds = dict.fromkeys(
    ("displacement_limit", *(f"displacement_limit_{axis}" for axis in AXES)), "length"
)
SETTINGS: Kinds = {
    **dict.fromkeys(("name", "description", "reference")),
    "format": "ratio",
    **dict.fromkeys(("gravity", *(f"gravity_{axis}" for axis in AXES)), "acceleration"),
    **PER_BAR,
    **PER_NODE,
}
_FORCES: Kinds = {f"f{axis}": "force" for axis in AXES}
_SPELLINGS = {
    "areas": "area",
    "groups": "group",
    "self_weight": "gravity",
    "young_modulus": "youngs_modulus",
    "stress_limit_tension": "tension_limit",
    "stress_limit_compression": "compression_limit",
    "load_case": "case",
    "units": "unit",
    **{f"buckling_{key}": key for key in BUCKLING_NUMBERS},
}
_REMARK = re.compile(r"(comment|note|remark|description|read_?me|source)s?\d*")


@dataclass(frozen=True)
class Layout:
    """The columns that a table may have."""

    columns: Kinds
    required: tuple[str, ...]
    usual: tuple[str, ...] = ()
    """These may be left out, but seldom are."""
    spellings: dict[str, str] = field(default_factory=dict)


TABLES = {
    "nodes": Layout(
        {"id": None, **dict.fromkeys(AXES, "length"), "fixed": None, **PER_NODE},
        required=("id", "x", "y"),
        spellings={"node": "id", "node_id": "id"},
    ),
    "bars": Layout(
        {**dict.fromkeys(("id", "from", "to", "group")), **PER_BAR},
        required=("id", "from", "to"),
        spellings={"bar": "id", "bar_id": "id", "from_node": "from", "to_node": "to"},
    ),
    "loads": Layout(
        {"case": None, "node": None, **_FORCES}, required=("node",), usual=("case", "fx", "fy")
    ),
    "settings": Layout(
        dict.fromkeys(("key", "value", "unit")),
        required=("key", "value"),
        spellings={"setting": "key", "parameter": "key"},
    ),
    "uncertainty": Layout(
        {**dict.fromkeys(("case", "set", "node", "direction")), "radius": "force", **_FORCES},
        required=("node",),
    ),
    "combinations": Layout(
        {"combination": None, "case": None, "factor": "ratio", "self_weight": "ratio"},
        required=("combination", "case", "factor"),
        spellings={"name": "combination", "self_weight": "self_weight"},
    ),
}
REQUIRED = ("nodes", "bars", "loads")


def plain(text: str) -> str:
    """A name in lower case, with one underscore between its words."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "_".join(re.findall(r"[^\W_]+", re.sub("['\u2019]", "", letters)))


def known(text: str, keys: Collection[str], spellings: dict[str, str] | None = None) -> str | None:
    """The key that a text names, whatever its letter case and its spaces."""
    names = {key: key for key in keys} | _SPELLINGS | (spellings or {})
    squeezed = plain(text).replace("_", "")
    found = (key for name, key in names.items() if name.replace("_", "") == squeezed)
    return next((key for key in found if key in keys), None)


def misspelt(text: str, keys: Iterable[str]) -> str | None:
    """The key that a text misses by a letter or two."""
    name = plain(text)
    alike = [key for key in keys if len(key) > 3 and abs(len(key) - len(name)) <= 2]
    return next(iter(difflib.get_close_matches(name, alike, n=1, cutoff=0.8)), None)


def is_none(text: str) -> bool:
    """Whether a cell says in a word that there is nothing."""
    return plain(text) in ("none", "no", "n_a", "false", "free", "off")


def is_remark(name: str) -> bool:
    """Whether a column or a table is, by its name, for people only."""
    return name.lstrip().startswith("#") or bool(_REMARK.fullmatch(plain(name)))


def is_result(name: str) -> bool:
    """Whether a table holds results, which are written and never read."""
    return plain(name).partition("_")[0] == "results"


def table_named(name: str) -> str | None:
    """The table that a sheet or a file of this name holds."""
    if is_remark(name):
        return None
    singulars = {key[:-1]: key for key in TABLES if key.endswith("s")}
    longer = {"load_combinations": "combinations", "uncertainties": "uncertainty"}
    return known(name, TABLES, singulars | longer)


def choose(names: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """Sort sheets or files, given as label and name, into the tables' labels and the others'."""
    chosen: dict[str, str] = {}
    others = []
    for label, name in names.items():
        if (table := table_named(name)) is None:
            if not is_result(name) and not is_remark(name):
                others.append(label)
        elif chosen.setdefault(table, label) != label:
            raise InputError(f"{chosen[table]} and {label} are both the table {table}; keep one")
    for label in others:
        if meant := misspelt(names[label], TABLES.keys() - chosen.keys()):
            raise InputError(f"{label} is no table of a truss; did you mean {meant!r}?")
    return chosen, others
