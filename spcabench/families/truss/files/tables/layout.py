"""The tables of a truss, their columns, and the keys of its settings."""

import functools
from dataclasses import dataclass

from spcabench.families.truss.files.tables import synonyms
from spcabench.families.truss.files.tables.names import Names, words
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
FORCES = (*COMPONENTS, "vertical", "force")
CONTINUED = ("case", "combination")
"""An empty cell in these columns continues the name above it."""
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
        key, rank = self._names.find(text)
        if key in ("fixed", "force") and words(text)[-1] in ("no", "nr", "number", "id"):
            return None, 0  # "Load No." only counts the rows.
        return key, rank

    @functools.cached_property
    def _names(self) -> Names:
        names = [(key, key) for key in self.columns]
        for entry, listed in synonyms.KEYS.items():
            table, _, key = entry.rpartition(".")
            for n, axis in enumerate(AXES if table in ("", self.name) else "", 1):
                filled = listed.replace("{}", axis).replace("{n}", str(n))
                names += [(name, key.format(axis)) for name in filled.split(", ")]
        return Names([pair for pair in names if pair[1] in self.columns], synonyms.KEY_FILLERS)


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
        {**dict.fromkeys(("id", "from", "to", "connectivity", "group", "material", "active"))}
        | {"length": "length", **PER_BAR},
        usual=("id", "from", "to"),
    ),
    "loads": Layout(
        "loads",
        {"case": None, "node": None, "direction": None, "active": None}
        | dict.fromkeys(FORCES, "force"),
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
        dict.fromkeys(("combination", "case", "formula", "active"))
        | {"factor": "ratio", "self_weight": "ratio"},
        required=("combination",),
        usual=("case", "factor"),
    ),
}
REQUIRED = ("nodes", "bars", "loads")
