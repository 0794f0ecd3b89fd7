"""Centrality correctors, which lengthen a step at the price of a solve each.

Among very many slacks, a few always cut a Newton step short. So the step is aimed again, such that
a longer one leaves every product of a slack and its multiplier within a band around mu.
"""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.linear.dense import longest_step
from spcabench.strategies.direct.interior import Linearised, Solver

_CORRECTORS = 3
_BAND = 5.0
_ENOUGH, _WORTHWHILE = 0.9, 0.02


def corrected(
    model: Linearised, factor: Solver, multipliers: Vector, mu: float, direction: Vector
) -> tuple[Vector, Vector]:
    """A descent direction in place of Newton's, and the products that it aims at."""
    slacks, aim = model.slacks, np.full(multipliers.size, mu)

    def outlook(direction: Vector, aim: Vector) -> tuple[Vector, Vector, Vector]:
        """The changes of the slacks and of the multipliers, and how far each can go."""
        primal = -model.times(direction)
        dual = (aim - multipliers * primal) / slacks - multipliers
        lengths = longest_step(slacks, primal, 0.99), longest_step(multipliers, dual, 0.99)
        return primal, dual, np.array(lengths)

    primal, dual, lengths = outlook(direction, aim)
    for _ in range(_CORRECTORS):
        if lengths.min() > _ENOUGH:
            break
        hoped = np.minimum(1.5 * lengths + 0.2, 1.0)
        products = (slacks + hoped[0] * primal) * (multipliers + hoped[1] * dual)
        push = np.maximum(np.clip(products, mu / _BAND, mu * _BAND) - products, -mu * _BAND)
        other = direction - model.pulled(factor, push / slacks)
        primal, dual, longer = outlook(other, aim + push)
        rises = model.gradient @ other >= mu * (primal / slacks).sum()
        if rises or longer.sum() < lengths.sum() + _WORTHWHILE:
            break
        direction, aim, lengths = other, aim + push, longer
    return direction, aim
