"""What a box's bound would gain if each relaxed product were exact. It only guides the search."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.boxed import Boxed


@dataclass(frozen=True)
class BranchingScores:
    """Each misfit of a relaxed solution, times its multiplier."""

    strains: Matrix
    """By bar and load, between force and strain."""
    sags: Matrix
    """By design variable and load, in the work of the weight."""
    variables: Vector
    """For each design variable, all of these and the misfit of its overlap."""
    forces: Matrix
    """By redundant bar and load, the misfits that the range of that force leaves room for."""

    @classmethod
    def of_solution(cls, boxed: Boxed, z: Vector, dual: Vector) -> "BranchingScores":
        """From the solution of a box's program."""
        statics, parts, work = boxed.statics, z[boxed.parts], boxed.weight_work
        own = boxed.volumes(z)[statics.group, None]
        volumes = own * statics.share[:, None]
        misfit = np.abs((boxed.ends * parts).sum(axis=0) / volumes - parts.sum(axis=0))
        # Where the limits on forces alone govern, the multipliers vanish and size must decide.
        strains = misfit * (np.abs(dual[boxed.compatible]) + 1e-3 * volumes)
        forces = _owed(boxed, strains, misfit * own)
        variables = np.bincount(statics.group, strains.sum(axis=1), statics.cost.size)
        if boxed.overlaps.size:
            lack = z[boxed.shares] * (1 - z[boxed.shares]) - z[boxed.overlaps]
            variables += np.abs(lack * dual[boxed.overlapping])
        sags = np.zeros((variables.size, 0))
        if boxed.weighed.size:
            misfit = z[work.products] - z[boxed.weighed, None] * z[work.sags]
            sags = np.abs(misfit * dual[work.sums])
        return cls(strains, sags, variables + sags.sum(axis=1), forces)

    @classmethod
    def by_width(cls, boxed: Boxed) -> "BranchingScores":
        """After a poor solve, the widest range is the safer guide."""
        statics, box = boxed.statics, boxed.box
        widths = (statics.cost * (box.volumes[1] - box.volumes[0]))[statics.group, None]
        strains = np.repeat(widths, statics.rank, axis=1)
        variables = np.bincount(statics.group, strains.sum(axis=1), statics.cost.size)
        return cls(strains, np.zeros((variables.size, 0)), variables, np.zeros((0, statics.rank)))


def _owed(boxed: Boxed, scores: Matrix, misfits: Matrix) -> Matrix:
    """Share the bars' scores among the redundant forces, by what each adds to a bar's range."""
    redundants, widths = boxed.redundants, boxed.box.forces[1] - boxed.box.forces[0]
    influence, own = np.abs(redundants.influence[: len(scores)]), widths[redundants.bars]
    return own * (influence.T @ (scores / np.maximum(influence @ own, misfits + 1e-300)))
