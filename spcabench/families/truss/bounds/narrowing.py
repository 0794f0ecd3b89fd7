"""The ranges that buckling and self-weight are relaxed over, found without a solver.

A force that equilibrium fixes demands a least volume. The least volumes leave less weight to
spare, which lowers the greatest ones and narrows the self-weight, and with it the forces again.
"""

from collections.abc import Callable

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.families.truss.bounds.ranges import Ranges, ranges
from spcabench.families.truss.bounds.record import CLOSED
from spcabench.families.truss.bounds.virtual import Determinate, sag_ranges
from spcabench.families.truss.design.relaxation.statics import Statics

_ROUNDS = 100


class Narrowing:
    """Ranges for one truss. ``check`` is called now and then, and may raise to end the work."""

    def __init__(
        self, statics: Statics, softest: float, check: Callable[[], object] = lambda: None
    ) -> None:
        self._determinate, self._softest, self._check = Determinate(statics), softest, check

    def up_to(self, ceiling: float, with_sags: bool) -> Statics:
        """The statics, with ranges that hold for every feasible design up to this weight."""
        determinate = self._determinate
        statics, _ = self._raised(determinate.statics, ceiling)
        most, sags = ranges(statics, ceiling, self._softest), statics.sags
        if with_sags and statics.weights is not None:
            strains, forces = (
                strain_ends(statics, most),
                determinate.forces(statics.lower, ceiling, most),
            )
            volumes = np.array([statics.lower, most.volumes])[:, statics.group] * statics.share
            quotients = forces[:, None] / volumes[:, determinate.bars, None]
            ends = quotients.min(axis=(0, 1)), quotients.max(axis=(0, 1))
            strains[:, determinate.bars] = np.clip(ends, *strains[:, determinate.bars])
            sags = sag_ranges(statics, strains, most)
        return statics.within(ceiling, statics.lower, most.volumes, sags)

    def least_weight(self, statics: Statics) -> float:
        """A bound from the result of ``up_to``: a ceiling that its own least volumes pass.

        A lower ceiling leaves less weight that could relieve a bar, so they are greater there.
        """
        high = statics.ceiling
        low = min(float(statics.cost @ statics.lower), high)
        if statics.weights is None or not self._determinate.bars.size:
            return low
        while low < high * (1 - CLOSED):
            middle = (low + high) / 2
            raised, possible = self._raised(statics, middle)
            if possible:
                statics, high, low = raised, middle, max(low, float(raised.cost @ raised.lower))
            else:
                low = middle
        return low

    def _raised(self, statics: Statics, ceiling: float) -> tuple[Statics, bool]:
        """Higher least volumes for designs up to this weight, and whether there may be any."""
        determinate = self._determinate
        for _ in range(_ROUNDS):
            self._check()
            most, lower = ranges(statics, ceiling, self._softest), statics.lower.copy()
            forces = (
                determinate.forces(lower, ceiling, most) / statics.share[determinate.bars, None]
            )
            least = needed(statics, determinate.entries, forces)
            np.maximum.at(lower, statics.group[determinate.bars], least)
            if (lower > most.volumes).any() or statics.cost @ lower > ceiling:
                return statics, False
            gain = statics.cost @ (lower - statics.lower)
            statics = statics.within(ceiling, lower, statics.upper, statics.sags)
            if gain < 1e-8 * statics.cost @ lower:
                break
        return statics, True


def needed(statics: Statics, entries: Indices, forces: Matrix) -> Vector:
    """The least design variables of some stressed bars, from the ends of force over share."""
    middles = forces.mean(axis=0) @ statics.mix
    widths = (forces[1] - forces[0]) / 2 + 1e-12 * np.abs(forces).max(axis=0)
    widths = widths @ np.abs(statics.mix)
    least = np.maximum(np.abs(middles) - widths, 0.0)
    worst = np.zeros((2, entries.size))
    for case, sets in zip(statics.cases, statics.sets, strict=True):
        spread = sum(np.linalg.norm(least[:, one], axis=1) for one in sets) * (1 - 1e-9)
        main = middles[:, case[0]]
        worst = np.fmax(worst, np.array([main, -main]) - widths[:, case[0]] + spread)
    worst *= 1 - 1e-9
    least = (worst / statics.strain_limits[:, entries]).max(axis=0)
    if statics.euler is None:
        return least
    return np.maximum(least, np.sqrt(worst[1] / statics.euler[entries]))


def strain_ends(statics: Statics, most: Ranges) -> Matrix:
    """The ends of the strains. Under a main load, each side has its own limit."""
    ends = np.array([-most.strains, most.strains])
    tension, compression = statics.strain_limits
    if statics.euler is not None:
        compression = np.minimum(
            compression, statics.euler * most.volumes[statics.group[statics.stressed]]
        )
    for load in np.flatnonzero(np.isin(statics.chosen, [case[0] for case in statics.cases])):
        limits = np.array([-compression, tension]) / statics.mix[load, statics.chosen[load]]
        ends[:, statics.stressed, load] = np.clip(limits, *ends[:, statics.stressed, load])
    return ends
