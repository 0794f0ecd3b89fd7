"""The levels of the relaxation: which there are, and what each takes."""

import numpy as np

from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.statics import weighed_basis
from spcabench.families.truss.mechanics.model import Model

SET_UP, WHOLE_SOLVE = 4, 25
"""In iterations of an interior-point solver. Its set-up cannot be interrupted."""


def models(problem: TrussProblem, level: int) -> list[Model]:
    """The truss in full and then without its perturbations, as far as this level says anything."""
    model = problem.model
    found = [model, Model(model.geometry, nominal=True)] if any(model.sets) else [model]
    if level == 1 and not model.stressed.size:
        return []
    return [one for one in found if one.weights is not None or one.loads.any()]


def effort(model: Model, level: int, exact_loads: int = 0) -> tuple[float, float]:
    """Roughly the seconds of one interior-point iteration, and the bytes of a solve.

    The factor is taken to be a band like that of K, with a block for each pair of axes. The
    constants come from Clarabel on one core, and tend to overstate. ``exact_loads`` is a number
    of load cases that stand in for the model's.
    """
    geometry, (chosen, mix) = model.geometry, weighed_basis(model)
    bars, loads, terms = model.group.size, mix.shape[1], int(np.count_nonzero(mix))
    rank, cases = chosen.size, len(model.cases)
    if exact_loads:
        rank = cases = loads = terms = exact_loads
    sides = 2 if model.euler is None else 3
    entries = geometry.rows.nnz * rank + sides * model.stressed.size * (terms + cases)
    if level == 2:
        responses = geometry.rows.nnz * model.stressed.size / bars + model.displaced.size
        entries += sides * responses * terms + 7 * bars * (3 * loads - 2 * cases)
        entries += 0 if model.weights is None else 16 * model.variables * rank
    block = level * rank
    factor = geometry.size * geometry.width * block**2
    return 1e-6 * entries + 1e-10 * factor * geometry.width * block, 600 * entries + 16 * factor
