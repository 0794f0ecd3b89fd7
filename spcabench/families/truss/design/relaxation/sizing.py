"""Quick designs by rules of thumb. They set units and suggest starts, and prove nothing."""

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.mechanics.model import Model
from spcabench.families.truss.mechanics.sides import SIGNS
from spcabench.families.truss.mechanics.stiffness import Singular, Stiffness

_ROUNDS = 20


def rough_design(model: Model, lower: Vector, columns: Indices) -> tuple[Vector, Vector]:
    """Volumes of about the optimum's size, and the work on them of the loads in ``columns``."""
    if model.homogeneous:
        return _by_energy(model, lower, model.loads[:, columns])
    x = _resized(model, lower)
    stiffness, certain = Stiffness(model.geometry, model.volumes(x)), model.loads[:, columns]
    parts = certain, model.loads_at(model.volumes(x))[:, columns] - certain  # They may cancel.
    return x, np.sum([load * stiffness.solve(load) for load in parts], axis=(0, 1))


def _resized(model: Model, lower: Vector) -> Vector:
    """Give each bar, again and again, the volume that its present forces need.

    Displacement limits are met by volume where the strain energy is. Under self-weight this need
    not settle, so the round that is lightest after a penalty on its overload counts.
    """
    x = best = np.full(model.variables, lower.mean())
    least = np.inf
    for _ in range(_ROUNDS):
        at = TrussEvaluation(model, x)
        if not np.isfinite(at.worst):
            break
        if (score := at.objective * max(1 + at.worst, 1.0) ** 3) < least:
            best, least = x, score
        growth, sway = _overloads(at)
        needed, shape = np.maximum(x * growth, lower), x * _root_energy(at)
        if shape.any():
            needed = np.maximum(needed, shape * (sway * at.objective / (model.cost @ shape)))
        x, before = np.maximum(needed, 1e-9 * needed.max()), x
        if np.abs(x / before - 1).max() < 1e-7:
            break
    return best


def _overloads(at: TrussEvaluation) -> tuple[Vector, float]:
    """The factor that each design variable lacks, and the largest displacement over its limit."""
    model, bars = at.model, at.model.stressed
    reach = (SIGNS[:, None, None] * at.responses[:, model.mains].T + at.spread).max(axis=1)
    ratios, sways = np.split((reach / model.limits).max(axis=0), [bars.size])
    if model.euler is not None:
        critical = model.euler * model.volumes(at.x)[bars]
        ratios = np.maximum(ratios, np.sqrt(np.maximum(reach[1, : bars.size], 0.0) / critical))
    growth = np.zeros(model.variables)
    np.maximum.at(growth, model.group[bars], ratios)
    return growth, float(sways.max(initial=0.0))


def _root_energy(at: TrussEvaluation) -> Vector:
    model = at.model
    return np.sqrt(np.bincount(model.group, model.share * (at.strains**2).sum(axis=1)) / model.cost)


def _by_energy(model: Model, lower: Vector, loads: Matrix) -> tuple[Vector, Vector]:
    """The best of a few shapes, each scaled onto its limits."""
    at = best = TrussEvaluation(model, np.ones(model.variables))
    if not np.isfinite(at.worst):
        raise Singular("the bars differ too much in stiffness for the truss to be analysed")
    least, x = np.inf, at.x
    for _ in range(6):
        main = np.abs(at.responses[:, model.mains]).T
        factor = ((main + at.spread) / model.limits.max(axis=0)).max()
        if factor * at.objective < least:
            least, best, x = factor * at.objective, at, at.x * factor
        shape = at.x * _root_energy(at)
        at = TrussEvaluation(model, np.maximum(shape / shape.max(), 1e-3))
        if not np.isfinite(at.worst):
            break
    x = np.maximum(x, lower)
    work = (loads * best.stiffness.solve(loads)).sum(axis=0) * best.x.sum() / x.sum()
    return x, work
