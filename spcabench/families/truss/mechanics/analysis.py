"""What a given design does under its loads, and under their worst perturbations."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.mechanics import caveats, sizing
from spcabench.families.truss.mechanics.guarantee import guarantee
from spcabench.families.truss.mechanics.own_weight import OwnWeight
from spcabench.families.truss.mechanics.responses import CaseResult, Responses
from spcabench.families.truss.mechanics.slips import slips
from spcabench.families.truss.mechanics.usage import BROKEN, Limit, Usage
from spcabench.families.truss.structure import Truss

_MOST_FORCES, _LEAST_LOADS = 2_000_000, 20
"""Plain data stops listing worst loads at so many nodal forces, but not before so many loads."""
_AT_ONCE = 10_000
"""Up to so many limits times nodes, the worst loads are found at once, and not on demand."""


@dataclass(frozen=True)
class Analysis:
    """A design's weight, its responses, and how much of each limit it uses.

    All is in the file's own units, which ``units`` names.
    """

    truss: Truss
    areas: Vector
    weight: float
    load_cases: tuple[CaseResult, ...]
    max_stress: Vector
    """For each bar, the greatest stress over all load cases and perturbations."""
    min_stress: Vector
    utilisation: Vector
    """For each bar, the most that it uses of a stress or buckling limit; else not-a-number."""
    u_max: float
    sigma_max: float
    governing: tuple[Limit, ...]
    """The limits that are met or broken, or else the nearest one; the most used first."""

    @cached_property
    def _usage(self) -> Usage:
        return Usage(Responses(self.truss, self._areas))

    @property
    def _areas(self) -> Vector:
        """In the square of the unit of length, whatever the file's unit of area."""
        assert self.truss.areas is not None
        return self.truss.areas

    @property
    def units(self) -> dict[str, str]:
        """The unit of each kind of quantity, as far as the file states or implies it."""
        return dict(self.truss.units.names)

    @property
    def visible(self) -> Vector:
        """Which bars are thick enough to count."""
        return self._usage.responses.visible

    @property
    def max_force(self) -> Vector:
        """For each bar, the greatest axial force over all load cases and perturbations."""
        return self.max_stress * self.truss.units.sizes.get("stress", 1.0) * self._areas

    @property
    def min_force(self) -> Vector:
        """The least; tension is positive."""
        return self.min_stress * self.truss.units.sizes.get("stress", 1.0) * self._areas

    @property
    def sizes(self) -> dict[str, Vector]:
        """Each section's ``diameter`` and ``wall``, or its ``side``: in mm if areas are in mm2.

        A buckling rule that names no shape gives ``second_moment``, and none ``round_diameter``.
        """
        return sizing.section_sizes(self.truss, self.areas)

    @cached_property
    def governs(self) -> tuple[str, ...]:
        """For each bar, what keeps it from being thinner, such as ``buckling`` or ``group``."""
        return sizing.what_governs(self._usage)

    @property
    def nearest_limit(self) -> tuple[str | None, ...]:
        """For each bar, the limit that its utilisation is a share of; ``None`` if it uses none."""
        used = self.utilisation > 1e-9
        return tuple(self._usage.kind(bar) if used[bar] else None for bar in range(used.size))

    @property
    def case_utilisation(self) -> Vector:
        """For each load case, the most that it uses of any limit."""
        return self._usage.by_case

    @property
    def meets_limits(self) -> bool:
        """Whether every stress, buckling and displacement limit holds under every load."""
        return bool(self.case_utilisation.max() <= BROKEN)

    @cached_property
    def guarantee(self) -> str:
        """In words, the loads that the design is guaranteed for, or that it is not."""
        text = guarantee(self._usage, not caveats.large_displacements(self._usage.responses))
        if failure := self.self_weight and self.self_weight.failure(self.truss):
            text += f"\nIt is NOT guaranteed under its own weight alone: {failure}."
        return text

    @cached_property
    def self_weight(self) -> OwnWeight | None:
        """The bars' weight as a force, and what it does alone; ``None`` without gravity."""
        return OwnWeight.of(self.truss, self._areas)

    @cached_property
    def round_struts(self) -> caveats.RoundStruts | None:
        """Which bars would buckle as solid rounds; ``None`` if the truss has a buckling rule."""
        return None if self.truss.buckling else caveats.RoundStruts.of(self._usage.responses)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust this analysis, or the design."""
        falls = self.self_weight.warning(self.truss) if self.self_weight else ""
        moves = caveats.large_displacements(self._usage.responses)
        stubby = caveats.stubby_bars(self.truss, self._areas)
        return *slips(self.truss), *filter(None, [stubby, moves, falls])

    @property
    def broken_bounds(self) -> str:
        """In words, which bars lie outside the bounds on their areas, if any do."""
        return caveats.broken_bounds(self.truss, self._areas)

    @property
    def left_out(self) -> tuple[str, ...]:
        """In words, what the analysis does not model, and what would buckle for lack of a rule."""
        struts = [self.round_struts.in_words(self.truss)] if self.round_struts else []
        return *struts, f"{caveats.modelled(self.truss)} {caveats.NOT_MODELLED}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``analyze --json`` prints it."""
        truss = self.truss
        outside = np.union1d(*sizing.out_of_bounds(truss, self._areas))
        return {
            **({"units": self.units} if self.units else {}),
            "weight": self.weight,
            "areas": self.areas.tolist(),
            "node_ids": list(map(truss.node_id, range(len(truss.nodes)))),
            "bar_ids": list(map(truss.bar_id, range(len(truss.bars)))),
            "sizes": {name: sizes.tolist() for name, sizes in self.sizes.items()},
            "load_cases": [
                {key: value.tolist() for key, value in vars(result).items()} | {"name": case.name}
                for case, result in zip(truss.load_cases, self.load_cases, strict=True)
            ],
            "worst_case": {
                "u_max": self.u_max,
                "sigma_max": self.sigma_max,
                "max_stress": self.max_stress.tolist(),
                "min_stress": self.min_stress.tolist(),
                "max_force": self.max_force.tolist(),
                "min_force": self.min_force.tolist(),
                "utilisation": [None if np.isnan(u) else u for u in self.utilisation.tolist()],
                "nearest_limit": list(self.nearest_limit),
                "governs": list(self.governs),
                "governing": self._governing_as_data(),
            },
            "meets_limits": self.meets_limits,
            "outside_area_bounds": list(map(truss.bar_id, outside)),
            "guarantee": self.guarantee,
            "self_weight": self.self_weight and self.self_weight.to_dict(),
            "round_struts": self.round_struts and self.round_struts.to_dict(truss),
            "warnings": list(self.warnings),
            "note": caveats.modelled(truss),
            "not_modelled": caveats.NOT_MODELLED,
        }

    def _governing_as_data(self) -> list[dict[str, Any]]:
        limits, allowed = [], _MOST_FORCES
        for k, limit in enumerate(self.governing):
            limits.append(limit.to_dict(with_load=k < _LEAST_LOADS or allowed > 0))
            allowed -= len(limits[-1]["worst_load"] or ())
        return limits


def analyze_truss(truss: Truss, warn: bool = True) -> Analysis:
    """Analyse the design in the truss's ``areas``, and warn if the result cannot be trusted."""
    if truss.areas is None:
        raise InputError(
            f"{truss.name}: there is no design to analyse; give areas, or make them with "
            "solve --save"
        )
    responses = Responses(truss, truss.areas)
    usage, bars = Usage(responses), responses.bars
    most, opposite = usage.reach.max(axis=1)
    largest = np.maximum(most, opposite)
    shown = truss.units.shown
    analysis = Analysis(
        truss=truss,
        areas=truss.units.as_typed("area", truss.areas),
        weight=float(truss.density @ responses.volumes),
        load_cases=responses.cases(),
        max_stress=shown("stress", most[:bars]),
        min_stress=shown("stress", 0.0 - opposite[:bars]),
        utilisation=usage.worst[:bars],
        u_max=shown("displacement", float(largest[bars:].max())),
        sigma_max=shown("stress", float(largest[:bars].max())),
        governing=tuple(map(usage.limit, usage.governing().tolist())),
    )
    vars(analysis)["_usage"] = usage
    if len(analysis.governing) * len(truss.nodes) <= _AT_ONCE:
        for limit in analysis.governing:
            _ = limit.worst_load
    for message in analysis.warnings if warn else ():
        warnings.warn(f"{truss.name}: {message}", caveats.DesignWarning, stacklevel=3)
    return analysis
