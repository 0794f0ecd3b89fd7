"""Warn of keys that a file leaves empty. They count as absent, which is easy to overlook."""

from collections.abc import Iterator
from typing import Any

from spcabench.families.truss.files import fields

_EFFECTS = {
    "density": "it is taken as 1, and the weight is a volume",
    "stress_limit": "no stress is limited",
    "displacement_limits": "no displacement is limited",
    "buckling": "buckling is not checked",
    "gravity": "the bars' own weight is no load",
    "load_cases": "the bars' own weight is the only load",
    "combinations": "each load case is checked alone, without factors",
    "groups": "each bar has its own area",
    "min_area": "it sets no bound",
    "min_volume": "it sets no bound",
    "max_area": "it sets no bound",
    "max_volume": "it sets no bound",
    "forces": "the case has no forces",
    "uncertainty": "the case's load is taken as exact",
    "effective_length": "it is taken as 1",
    "safety_factor": "it is taken as 1",
    "self_weight": "it is ignored",
}


def note_blanks(document: dict[str, Any], warn: fields.Warn) -> None:
    """Say what follows from each empty key of a valid document."""
    for place, entry in _mappings(document):
        for key, value in entry.items():
            if value is None and key in _EFFECTS:
                warn(f"{place}{key} is empty, so {_EFFECTS[key]}")


def _mappings(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "", document
    if isinstance(document.get("buckling"), dict):
        yield "buckling.", document["buckling"]
    for key in ("load_cases", "combinations"):
        for k, entry in enumerate(document.get(key) or []):
            yield f"{key}[{k}].", entry
