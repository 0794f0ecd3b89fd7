"""The weight that a dual vector of one level of the relaxation proves."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.truss.bounds.certificate import Minorant, minorant
from spcabench.families.truss.bounds.ranges import ranges
from spcabench.families.truss.design.relaxation.program import Relaxation


def proven_weight(relaxation: Relaxation, dual: Vector | None, softest: float) -> float:
    """No feasible design is lighter than this, whatever ``dual`` is. It may be zero.

    The ranges are taken up to the weight that the dual claims. A design is either heavier than
    that or within them, so the proof needs no feasible design. Nor does it pass the weight up to
    which the relaxation holds.
    """
    below = minorant(relaxation.program, dual)
    if below is None or not below.constant > 0:
        return 0.0
    with np.errstate(all="ignore"):
        weight = _charged(relaxation, below, softest)
    if not weight > 0:
        return 0.0
    statics = relaxation.statics
    return min(weight, below.constant, statics.ceiling) * statics.weight_unit * (1 - 1e-9)


def _charged(relaxation: Relaxation, below: Minorant, softest: float) -> float:
    """The claim less the most that the residual can be worth.

    Where a stress limit ties a force or an energy to its bar's volume, the charge goes on that
    volume. All such charges together are then a share of the weight, however many bars there are.
    """
    statics, directions = relaxation.statics, np.abs(relaxation.directions)
    most = ranges(statics, below.constant, softest)
    price = np.abs(below.slopes) + below.doubt
    strains = np.c_[most.strains, (most.strains @ directions.T) ** 2]
    prices = price[np.c_[relaxation.forces, relaxation.energies]]
    forces = relaxation.limited[0]
    prices[statics.stressed, : statics.rank] += price[forces.spreads] @ forces.widest.T
    rates = (below.slopes - below.doubt)[relaxation.volumes]
    charge = 0.0
    if statics.stressed.size == statics.group.size and np.isfinite(statics.limits).all():
        per_bar = (prices * strains).sum(axis=1) * statics.share
        rates = rates - np.bincount(statics.group, per_bar, rates.size)
    else:
        volumes = (most.volumes[statics.group] * statics.share)[:, None]
        work = np.broadcast_to((directions @ np.sqrt(most.work)) ** 2, relaxation.energies.shape)
        sizes = np.minimum(volumes * strains, np.c_[np.sqrt(volumes * most.work), work])
        charge += (prices * sizes).sum()
    if relaxation.level == 2:
        charge += (price[relaxation.displacements] * most.displacements).sum()
        charge += np.triu(price[relaxation.work] * np.sqrt(np.outer(most.work, most.work))).sum()
        responses = relaxation.limited[1]
        charge += (price[responses.spreads] * (most.responses(statics) @ responses.widest)).sum()
        for unknown, size in relaxation.weight_work.largest(most.volumes, statics.sags):
            charge += (price[unknown] * size).sum()
    # With w the weight: w >= constant - charge + rates @ lower - share * (w - cost @ lower).
    share = np.maximum(-rates / statics.cost, 0.0).max()
    gain = np.maximum(rates + share * statics.cost * (1 - 1e-9), 0.0) @ statics.lower
    return float((below.constant + gain * (1 - 1e-9) - charge * (1 + 1e-9)) / (1 + share))
