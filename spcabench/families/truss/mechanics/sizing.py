"""Each bar's section, and what keeps it from being thinner."""

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.families.truss.buckling import ROUND, Buckling
from spcabench.families.truss.mechanics.usage import BROKEN, REACHED, Usage
from spcabench.families.truss.structure import Truss

NOTHING = "nothing"

_MATTERS = 1e-3
"""A bar matters to a limit if it does this share of what its weight would lead one to expect."""
_AT_ONCE, _MOST_ENTRIES = 64, 30_000_000
"""Limits that are examined together; and limits times bars that are examined in all."""


def solid_rounds(truss: Truss) -> Buckling:
    """The rule for pinned, solid round bars with no safety factor."""
    ones = np.ones(len(truss.bars))
    return Buckling(ROUND * ones, ones, ones, "round")


def section_sizes(truss: Truss, areas: Vector) -> dict[str, Vector]:
    """The sections' dimensions by name.

    With no buckling rule it is the diameter of a solid round bar of the same area, and with a rule
    that names no shape, the second moment of area that the rule counts on.
    """
    if truss.buckling is None:
        return {"round_diameter": solid_rounds(truss).sizes(areas)["diameter"]}
    return truss.buckling.sizes(areas) or {"second_moment": truss.buckling.k * (areas / np.pi) ** 2}


def out_of_bounds(truss: Truss, areas: Vector) -> tuple[Indices, Indices]:
    """The bars that are thinner than their minimum, and those thicker than their maximum."""
    volumes = areas * truss.lengths
    least = 0.0 if truss.min_volume is None else truss.min_volume
    thin, thick = volumes * BROKEN < least, volumes > truss.max_volume * BROKEN
    return np.flatnonzero(thin), np.flatnonzero(thick)


def what_governs(usage: Usage) -> tuple[str, ...]:
    """For each bar, the first of these that holds.

    - ``tension``, ``compression`` or ``buckling``: it reaches or breaks that limit.
    - ``minimum area``: it is at that bound, or under it.
    - ``group``: one of these holds for a bar whose area it shares.
    - ``maximum area``: it is at that bound, or over it.
    - ``vanished``: it is too thin to count.
    - ``displacement``: a limit on one is reached, and a thinner bar would use more of it.
    - ``stiffness``: the same for another bar's stress or buckling.
    - ``nothing``: it could be thinner. ``unknown``: there were too many limits to tell.
    """
    responses, truss = usage.responses, usage.responses.truss
    reasons = np.full(responses.bars, NOTHING, dtype=object)

    def note(reason: str, holds: Mask) -> None:
        reasons[holds & (reasons == NOTHING)] = reason

    reached = np.flatnonzero(usage.worst >= REACHED)
    stressed, displaced = reached[reached < responses.bars], reached[reached >= responses.bars]
    reasons[stressed] = [usage.kind(bar) for bar in stressed]
    if truss.min_volume is not None:
        note("minimum area", responses.volumes * REACHED <= truss.min_volume)
    note("group", np.isin(truss.group, truss.group[reasons != NOTHING]))
    note("maximum area", responses.volumes >= REACHED * truss.max_volume)
    note("vanished", ~responses.visible)
    allowed = _MOST_ENTRIES // responses.bars
    for reason, rows in (("displacement", displaced), ("stiffness", stressed)):
        for first in range(0, rows.size, _AT_ONCE):
            if allowed <= 0:
                note("unknown", reasons == NOTHING)
            if NOTHING not in reasons:
                break
            note(reason, _needed_for(usage, rows[first : first + _AT_ONCE]))
            allowed -= _AT_ONCE
    return tuple(reasons)


def _needed_for(usage: Usage, rows: Indices) -> Mask:
    """The bars that cannot be thinned, with their groups, without using more of these limits."""
    responses, model = usage.responses, usage.responses.model
    relief = -model.members @ (responses.volumes[:, None] * slopes(usage, rows))
    weights = model.members @ (responses.truss.density * responses.volumes)
    return (relief.max(axis=1) > _MATTERS * weights / weights.sum())[model.group]


def slopes(usage: Usage, rows: Indices) -> Matrix:
    """By bar and response, the derivative of the reach by the volume, over the limit."""
    responses, model = usage.responses, usage.responses.model
    geometry, bars, signs = model.geometry, responses.bars, 1 - 2 * usage.side[rows]
    stress = rows < bars
    probes = np.zeros((geometry.size, rows.size))
    probes[:, stress] = geometry.rows[rows[stress]].toarray().T * model.root_modulus[rows[stress]]
    probes[:, ~stress] = geometry.dofs[:, None] == rows[~stress] - bars
    adjoint = responses.stiffness.solve(probes * signs / usage.limits[usage.side[rows], rows])
    mixes = usage.worst_mixes(rows).T
    strains = responses.values[:bars] @ mixes / model.root_modulus[:, None]
    result = -(geometry.rows @ adjoint) * strains
    if model.weights is not None:
        result += (model.weights.T @ adjoint) * (model.weight_factor @ mixes)
    return result
