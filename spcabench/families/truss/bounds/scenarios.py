"""A few loads in place of many. A design that bears them all also bears the few."""

import copy

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import MethodFailed
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.families.truss.mechanics.sides import SIGNS

_CANDIDATES = 200
_WORTHWHILE = 2e-3
"""The share of the weight that a further load must be likely to account for."""


def governing(statics: Statics, design: Vector, most: int) -> Statics:
    """The truss under at most so many exact loads, which between them nearly size ``design``.

    Each is a load case with the worst perturbation for one limit. They are chosen one by one, for
    how much nearer they bring the limits that matter to the usage that those have in the design.
    """
    model, at = statics.problem.model, TrussEvaluation(statics.problem.model, design)
    if not np.isfinite(at.worst):
        raise MethodFailed("the design cannot be analysed")
    limits, bars = model.limits.copy(), model.stressed
    if model.euler is not None:
        limits[1, : bars.size] = np.minimum(limits[1, : bars.size], model.euler * at.volumes[bars])
    usages = (SIGNS[:, None, None] * at.responses[:, model.mains].T + at.spread) / limits[:, None]
    usages = usages.reshape(-1, limits.shape[1])
    worst, usage = usages.argmax(axis=0), usages.max(axis=0)
    owners = np.r_[model.group[bars], model.variables + np.arange(model.displaced.size)]
    stakes = _stakes(statics, design, usage) + 1e-9 * usage
    responses = np.argsort(-stakes, kind="stable")[:_CANDIDATES]
    side, case = np.divmod(worst[responses], len(model.cases))
    loads = model.worst_directions(at.responses)[responses] * SIGNS[side, None] * (1 - 1e-9)
    loads[:, model.mains] = 1.0
    loads *= np.searchsorted(model.mains, np.arange(loads.shape[1]), "right") - 1 == case[:, None]

    reached = (SIGNS[:, None, None] * (loads @ at.responses.T) / limits[:, None]).max(axis=0)
    worth = np.zeros((owners.max() + 1, len(loads)))
    np.maximum.at(worth, owners, (reached / (usage + 1e-300) * stakes).T)
    chosen, covered, worth = list[int](), np.zeros(len(worth)), worth.T
    while len(chosen) < most:
        gains = np.maximum(worth - covered, 0.0).sum(axis=1)
        if chosen and gains.max() < _WORTHWHILE:
            break
        chosen.append(int(gains.argmax()))
        covered = np.maximum(covered, worth[chosen[-1]])
    return under(statics, statics.mix @ loads[chosen].T)


def _stakes(statics: Statics, design: Vector, usage: Vector) -> Vector:
    """The share of the weight that each limit accounts for, roughly.

    A group's weight goes to any of its bars as far as that is used, and the rest to the
    displacements that are at their limits. A group that its least volume holds needs no load.
    """
    group = statics.group[statics.stressed]
    weights, (stress, sway) = statics.cost * design, np.split(usage, [group.size])
    used = np.zeros(weights.size)
    np.maximum.at(used, group, stress)
    shares = weights * used**4 / weights.sum()
    stakes = shares[group] * (stress / (used[group] + 1e-300))
    binding, held = sway > 0.99, design < 1.01 * statics.lower * statics.volume_unit
    return np.r_[stakes * ~held[group], binding * (1 - shares.sum()) / max(binding.sum(), 1)]


def under(statics: Statics, mix: Matrix) -> Statics:
    """The statics with a load case for each column, which weighs the loads of the basis."""
    few, sizes = copy.copy(statics), np.linalg.norm(mix, axis=0)
    few.loads, few.weight_factor = statics.loads @ mix / sizes, statics.weight_factor @ mix / sizes
    few.mix, few.chosen = np.diag(sizes), np.arange(sizes.size)
    few.cases, few.sets = list(few.chosen[:, None]), [[] for _ in sizes]
    few.sags = np.multiply.outer([-np.inf, np.inf], np.ones((statics.cost.size, sizes.size)))
    return few
