"""Choose the directions of the energy bounds.

The bound holds in every direction w, which is to say that the work less the energy is a
semidefinite matrix over the loads. Its eigenvectors show the directions that are missing.
"""

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.boxed import Boxed
from spcabench.families.truss.design.relaxation.statics import Statics

_MOST_CUTS = 4
"""In one round."""


def first_directions(statics: Statics) -> Matrix:
    """The basis, so that a small box is exact, and the main loads that are not in it."""
    mains = statics.mix[:, [case[0] for case in statics.cases]].T
    mains = mains[np.count_nonzero(mains, axis=1) > 1]
    return np.vstack([np.eye(statics.rank), mains / np.linalg.norm(mains, axis=1)[:, None]])


def missing_directions(boxed: Boxed, z: Vector, excess: float) -> Matrix:
    """Those in which the energy of a solution exceeds the work by this share of itself."""
    thick, parts = z[boxed.shares][boxed.statics.group], z[boxed.parts]
    weights = boxed.ends[..., 0] / np.maximum([1 - thick, thick], 1e-9)
    energy = np.einsum("pb,pbi,pbj->ij", weights, parts, parts)
    values, vectors = np.linalg.eigh(energy)
    whitened = vectors / np.sqrt(np.maximum(values, 1e-6 * values[-1]) + 1e-30)
    excesses, vectors = np.linalg.eigh(whitened.T @ (energy - z[boxed.work]) @ whitened)
    missing = (whitened @ vectors).T[excesses > excess][-_MOST_CUTS:]
    return missing / np.linalg.norm(missing, axis=1)[:, None]


def useful_directions(boxed: Boxed, z: Vector, dual: Vector) -> Matrix:
    """The basis, and the other directions that carry the bound."""
    worth = dual[boxed.spare] * z[boxed.energies].sum(axis=(0, 1))
    kept = worth > 1e-2 * worth.max()
    kept[: boxed.statics.rank] = True
    return boxed.directions[kept]
