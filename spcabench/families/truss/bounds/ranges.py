"""Finite ranges for every unknown, which hold for all feasible designs up to a given weight."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.certificate import EPSILON
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.families.truss.mechanics.stiffness import Geometry

_WIDER = 1 + 1e-6
"""Far more than the rounding in these few sums of positive terms."""


@dataclass(frozen=True)
class Ranges:
    """The largest absolute values. The last axis of all but ``volumes`` runs over the basis."""

    volumes: Vector
    strains: Matrix
    displacements: Matrix
    work: Vector
    """Of each load on its own displacements."""

    def responses(self, statics: Statics) -> Matrix:
        """Of the limited responses."""
        return np.vstack([self.strains[statics.stressed], self.displacements[statics.displaced]])


def ranges(statics: Statics, weight: float, softest: float) -> Ranges:
    """The ranges up to a scaled ``weight``. ``softest`` is from ``least_stiffness``.

    Each column of the basis is a multiple of a generator or of a main load with its self-weight,
    and so its responses are limited. What no limit holds is held by the least volumes, through the
    work.
    """
    spare = max(weight * _WIDER - statics.cost @ statics.lower, 0.0)
    volumes = np.minimum(statics.upper, statics.lower + spare / statics.cost)
    bars, axes = statics.rows.shape
    multiple = np.abs(statics.mix[np.arange(statics.rank), statics.chosen])
    reach = statics.limits.max(axis=0)[:, None] / multiple
    strains, displacements = (np.full((size, statics.rank), np.inf) for size in (bars, axes))
    strains[statics.stressed], displacements[statics.displaced] = np.split(
        reach, [statics.stressed.size]
    )
    thinnest = statics.lower[statics.group] * statics.share
    softest = softest / statics.rows_unit**2
    loads = np.abs(statics.loads)
    density = np.bincount(statics.group, statics.share, statics.cost.size) / statics.cost
    pull, sag = _self_weight(statics, weight, displacements)
    squared = (loads**2).sum(axis=0) + pull * (pull + 2 * np.linalg.norm(loads, axis=0))
    with np.errstate(divide="ignore"):
        work = np.min(
            [
                (loads * np.where(loads > 0, displacements, 0.0)).sum(axis=0) + pull * sag,
                (strains**2 * density[statics.group, None]).max(axis=0) * weight,
                squared / (softest * thinnest.min()),
            ],
            axis=0,
        )
        strains = np.minimum(strains, np.sqrt(work / thinnest[:, None]))
        squares = np.minimum((strains**2).sum(axis=0), work / thinnest.min())
        displacements = np.minimum(displacements, np.sqrt(squares / softest))
    return Ranges(volumes * _WIDER, strains * _WIDER, displacements * _WIDER, work * _WIDER)


def _self_weight(statics: Statics, weight: float, displacements: Matrix) -> tuple[Vector, Vector]:
    """For each load, the most that the forces of its self-weight sum to, and move by."""
    if statics.weights is None:
        return np.zeros(statics.rank), np.zeros(statics.rank)
    heaviest = (abs(statics.weights).sum(axis=0) / statics.cost).max()
    pull = np.abs(statics.weight_factor) * heaviest * weight
    return pull, np.where(pull > 0, displacements[statics.weights.row].max(axis=0), 0.0)


def least_stiffness(geometry: Geometry) -> float:
    """A number that the least eigenvalue of BB' is proven not to be below; at worst zero.

    Inverse iteration suggests one. It holds if BB' less twice as much has a Cholesky factor, and
    it exceeds what rounding can do to that factorisation.
    """
    band = geometry.band(np.ones(geometry.rows.shape[0]))
    factor, failed = lapack.dpbtrf(band)
    if failed:
        return 0.0
    vector = geometry.probe
    for _ in range(8):
        vector = lapack.dpbtrs(factor, vector / np.linalg.norm(vector))[0]
    rounding = 4 * (geometry.width + 20) ** 2 * EPSILON * band[-1].max()
    guess = 0.25 / float(np.linalg.norm(vector))
    while guess > rounding:
        shifted = band.copy()
        shifted[-1] -= 2 * guess
        if not lapack.dpbtrf(shifted)[1]:
            return guess
        guess /= 8
    return 0.0
