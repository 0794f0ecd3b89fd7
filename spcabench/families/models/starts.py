"""Starting points for problems in cvxpy: the user's values, or seeded ones inside the domains."""

from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.moves import Box
from spcabench.core.status import FEASIBILITY
from spcabench.families.models.model.functions import Functions
from spcabench.families.models.model.projection import project
from spcabench.families.models.model.values import Values
from spcabench.families.models.reading.unknowns import Unknowns

_WIDE = 100.0
"""Bounds further apart than this many times a variable's size say nothing of where it lies."""


def first(functions: Functions, unknowns: Unknowns, box: Box, values: list[Any]) -> Vector:
    """The given values, with seeded ones for the rest. They move only to enter a domain."""
    given = unknowns.point(values)
    x = np.clip(given, *box)
    if (missing := np.isnan(given)).any():
        x[missing] = drawn(functions, unknowns, box, values, np.random.default_rng(0))[missing]
    at = Values(functions, x)
    outside = at.relative[functions.is_domain & (functions.kinds.inequalities)] > FEASIBILITY
    if outside.any() or not np.isfinite(at.w).all():
        return _into_domains(functions, box, x)
    return x


def drawn(
    functions: Functions, unknowns: Unknowns, box: Box, values: list[Any], rng: np.random.Generator
) -> Vector:
    """Anywhere between two bounds, and else normal around the given value, or around zero."""
    lower, upper = box
    centre = np.clip(np.nan_to_num(unknowns.point(values)), lower, upper)
    size = np.maximum(np.abs(centre), functions.floors[: centre.size])
    x = centre + size * rng.standard_normal(centre.size)
    x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
    boxed = np.isfinite(upper - lower) & (upper - lower <= _WIDE * size)
    x[boxed] = rng.uniform(lower[boxed], upper[boxed])
    matrices = unknowns.values(unknowns.entries(x))
    for k, variable in enumerate(unknowns.variables):
        if sign := variable.attributes["PSD"] - variable.attributes["NSD"]:
            spectrum, axes = np.linalg.eigh(matrices[k])
            scaled = axes * (np.abs(spectrum) + 0.1 * np.abs(spectrum).mean())[..., None, :]
            matrices[k] = sign * scaled @ np.swapaxes(axes, -1, -2).conj()
    return _into_domains(functions, box, np.clip(unknowns.point(matrices), lower, upper))


def _into_domains(functions: Functions, box: Box, x: Vector) -> Vector:
    """A point near ``x`` and strictly inside the domains, if one is found."""
    lower, upper = box
    rows = functions.is_domain & (functions.kinds.inequalities)
    for margin in (1e-1, 1e-3, 1e-6):
        inset = margin * np.minimum((upper - lower) / 4, functions.floors[: x.size])
        inner = lower + inset, upper - inset
        values = Values(functions, np.clip(x, *inner))
        for _ in range(3):  # An outer domain may be undefined until the inner ones hold.
            defined = rows & np.isfinite(values.outputs[1:])
            values = project(values, inner, defined, margin, steps=200)
        if np.isfinite(values.w).all() and (values.outputs[1:][rows] < 0).all():
            break
    return values.x
