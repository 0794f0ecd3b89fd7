"""Ranges for the variables, strains and forces of some designs, and how each narrows the others."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Matrix
from spcabench.families.truss.bounds.narrowing import needed, strain_ends
from spcabench.families.truss.bounds.ranges import Ranges
from spcabench.families.truss.bounds.redundants import Redundants
from spcabench.families.truss.bounds.virtual import sag_ranges

SIDES = np.array([1.0, -1.0])
"""For the two ends of a range: the sign that makes each a lower bound."""
_ROUNDS = 8


@dataclass(frozen=True)
class Box:
    """The least and then the greatest values, along the first axis."""

    volumes: Matrix
    strains: Matrix
    """By end, bar and load of the basis."""
    forces: Matrix
    """By end, member and load; see ``redundants``."""
    sags: Matrix
    """By end, design variable and load."""

    @classmethod
    def widest(cls, redundants: Redundants, most: Ranges) -> "Box":
        """The box of all the designs for which ``most`` holds."""
        statics = redundants.statics
        forces = np.multiply.outer(-SIDES * np.inf, np.ones((redundants.group.size, statics.rank)))
        volumes = np.array([statics.lower, most.volumes])
        return cls(volumes, strain_ends(statics, most), forces, statics.sags)

    def narrowed(self, redundants: Redundants, most: Ranges, weight: float) -> "Box | None":
        """A box with the same feasible designs up to ``weight``; ``None`` if there are none."""
        statics, bars = redundants.statics, redundants.statics.group.size
        volumes, strains, forces = self.volumes.copy(), self.strains.copy(), self.forces.copy()
        stressed, own = statics.stressed, forces[:, :bars]
        for _ in range(_ROUNDS):
            if (spare := weight * (1 + 1e-9) - statics.cost @ volumes[0]) < 0:
                return None
            _meet(volumes, np.array([volumes[0], volumes[0] + spare / statics.cost]))
            ends = volumes[:, None, statics.group, None]
            _meet(own, (ends * strains).reshape(4, bars, -1))
            if (own[0] > own[1]).any():
                return None
            _meet(forces, redundants.forces(own, volumes, spare))
            _meet(strains, (own / ends).reshape(4, bars, -1))
            least = needed(statics, np.arange(stressed.size), own[:, stressed])
            np.maximum.at(volumes[0], statics.group[stressed], least)
            if any((low > high).any() for low, high in (volumes, strains, forces)):
                return None
        sags = self.sags.copy()
        if statics.weights is not None:
            _meet(sags, sag_ranges(statics, strains, most))
        return Box(volumes, strains, forces, sags)


def outwards(ends: Matrix) -> Matrix:
    """Ranges widened by more than their rounding."""
    return ends - 1e-12 * np.abs(ends) * SIDES.reshape(2, *[1] * (ends.ndim - 1))


def _meet(ends: Matrix, values: Matrix) -> None:
    """Narrow ``ends`` in place, to between the least and the greatest of some values."""
    low, high = outwards(np.array([values.min(axis=0), values.max(axis=0)]))
    ends[0], ends[1] = np.fmax(ends[0], low), np.fmin(ends[1], high)
