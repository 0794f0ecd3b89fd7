"""Add the energy bounds that a solution of level 2 breaks.

The bound holds in every direction w, which is to say that F'U - sum s s' / x is semidefinite.
Its eigenvectors show the directions that are missing, and no backend needs more than level 2 does.
"""

from time import perf_counter

import numpy as np

from spcabench.core.arrays import Matrix
from spcabench.core.programs.conic import Backend, ConicSettings
from spcabench.families.truss.design.relaxation.hierarchy import SolvedLevel, sound
from spcabench.families.truss.design.relaxation.program import Relaxation

_BROKEN = 1e-4
_MOST_CUTS = 4
"""In one round."""


def with_cuts(solved: SolvedLevel, backend: Backend, deadline: float) -> SolvedLevel | None:
    """Level 2 solved again with more directions; ``None`` if none is missing or time is short."""
    relaxation, statics = solved.relaxation, solved.relaxation.statics
    z = sound(solved.solution.x, relaxation.program.cost)
    if z is None or perf_counter() + 2 * solved.seconds > deadline:
        return None
    volumes = np.maximum(z[relaxation.volumes], statics.lower)[statics.group] * statics.share
    forces = z[relaxation.forces]
    energy = forces.T @ (forces / volumes[:, None])
    values, vectors = np.linalg.eigh(energy)
    whitened = vectors / np.sqrt(np.maximum(values, 1e-9 * values[-1]) + 1e-30)
    excess, vectors = np.linalg.eigh(whitened.T @ (energy - z[relaxation.work]) @ whitened)
    missing = (whitened @ vectors).T[excess > _BROKEN][-_MOST_CUTS:]
    if not missing.size:
        return None
    missing /= np.linalg.norm(missing, axis=1)[:, None]
    relaxation = Relaxation(statics, 2, np.vstack([relaxation.directions, missing]))
    began = perf_counter()
    settings = ConicSettings(time_limit=max(deadline - began - solved.seconds / 2, 1e-3))
    solution = backend.solve(relaxation.program, settings)
    return SolvedLevel(relaxation, solution, "level 2 relaxation with cuts", perf_counter() - began)


def useful_directions(solved: SolvedLevel) -> Matrix:
    """The directions that carry the bound, and the basis, so that a small box is exact."""
    relaxation = solved.relaxation
    directions, basis = relaxation.directions, np.eye(relaxation.statics.rank)
    kept = np.count_nonzero(directions, axis=1) > 1
    if (dual := sound(solved.solution.dual, relaxation.program.offset)) is not None:
        kept &= dual[relaxation.spare] > 1e-3 * dual[relaxation.spare].max()
    return np.vstack([basis, directions[kept]])
