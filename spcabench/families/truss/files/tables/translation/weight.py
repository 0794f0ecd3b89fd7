"""Check gravity against the units that the tables state, whether a setting or a flag gives it."""

import math
from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.truss.files.changes import Changes
from spcabench.families.truss.files.tables import units
from spcabench.families.truss.files.tables.translation.settings import Settings

_LEEWAY = 8.0
"""Gravity may be off by this factor, as on the Moon or with a load factor, but not by 9.81."""
_MATERIALS = 30.0
"""Densities in one unit differ by less than this factor."""


def ensure_weight_fits(
    document: dict[str, Any], settings: Settings, labels: list[units.Label], changes: Changes
) -> None:
    """Refuse a gravity that does not turn the density into a weight in the unit of the loads."""
    place, gravity = _gravity(document, settings, changes)
    if not gravity or _has_other_density(document, changes):
        return
    stated = any(one.kind == "acceleration" and units.is_unit(one.unit) for one in labels)
    metric = 9.7 <= gravity <= 10
    for density in labels:
        weight, is_mass = units.weight_of(density)
        if not weight or (stated and is_mass):  # With units on both, they are already checked.
            continue
        force, evidence = units.force_of(labels)
        if not force and (is_mass or not (stated or metric)):
            continue
        right = weight / force if force else 1.0
        leeway = 1.05 if metric else _LEEWAY
        if not 1 / leeway <= gravity / right <= leeway:
            given = "; ".join(map(units.cited, dict.fromkeys([density, *evidence])))
            why = "" if is_mass else ", since that density is a weight already"
            raise InputError(
                f"{place} is {gravity:g}, which makes the bars {gravity / right:.4g} times as "
                f"heavy as they are: {given}. Nothing is converted, so in these units it must be "
                f"{float(f'{right:.3g}'):g}{why}. A factor on it goes in the table combinations"
            )


def _gravity(document: dict[str, Any], settings: Settings, changes: Changes) -> tuple[str, float]:
    """Where it is given, and its size."""
    if changes.self_weight is not None:
        return "--self-weight (self_weight)", changes.acceleration
    places = (f"{row.place}: gravity" for key, row in settings.items() if key.startswith("gravity"))
    return next(places, ""), math.hypot(*document.get("gravity", ()))


def _has_other_density(document: dict[str, Any], changes: Changes) -> bool:
    """Whether a flag gives a density that cannot be in the unit of the tables' own."""
    own, new = document.get("density"), changes.applied({}, 2).get("density")
    return (
        own is not None
        and new is not None
        and not 1 / _MATERIALS < new / np.median(own) < _MATERIALS
    )
