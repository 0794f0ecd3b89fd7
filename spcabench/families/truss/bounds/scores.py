"""What a box's bound would gain if each relaxed product were exact. It only guides the search."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.boxed import Box, Boxed
from spcabench.families.truss.design.relaxation.statics import Statics


@dataclass(frozen=True)
class BranchingScores:
    """Each misfit of a relaxed solution, times its multiplier."""

    strains: Matrix
    """By bar and load, between force and strain."""
    sags: Matrix
    """By design variable and load, in the work of the weight."""
    variables: Vector
    """For each design variable, all of these and the misfit of its overlap."""

    @classmethod
    def of_solution(cls, boxed: Boxed, z: Vector, dual: Vector) -> "BranchingScores":
        """From the solution of a box's program."""
        statics, parts, work = boxed.statics, z[boxed.parts], boxed.weight_work
        volumes = (boxed.volumes(z)[statics.group] * statics.share)[:, None]
        misfit = (boxed.ends * parts).sum(axis=0) / volumes - parts.sum(axis=0)
        # Where the limits on forces alone govern, the multipliers vanish and size must decide.
        strains = np.abs(misfit) * (np.abs(dual[boxed.compatible]) + 1e-3 * volumes)
        variables = np.bincount(statics.group, strains.sum(axis=1), statics.cost.size)
        if boxed.overlaps.size:
            lack = z[boxed.shares] * (1 - z[boxed.shares]) - z[boxed.overlaps]
            variables += np.abs(lack * dual[boxed.overlapping])
        sags = np.zeros((variables.size, 0))
        if boxed.weighed.size:
            misfit = z[work.products] - z[boxed.weighed, None] * z[work.sags]
            sags = np.abs(misfit * dual[work.sums])
        return cls(strains, sags, variables + sags.sum(axis=1))

    @classmethod
    def by_width(cls, statics: Statics, box: Box) -> "BranchingScores":
        """After a poor solve, the widest range is the safer guide."""
        widths = (statics.cost * (box.volumes[1] - box.volumes[0]))[statics.group, None]
        strains = np.repeat(widths, statics.rank, axis=1)
        variables = np.bincount(statics.group, strains.sum(axis=1), statics.cost.size)
        return cls(strains, np.zeros((variables.size, 0)), variables)
