"""Narrow the first box before it is split, by solves that each bear one load.

A gap that is spread over many bars needs exponentially many splits, but the gains of narrower
ranges add up. And a solve under one load is many times quicker than one under several.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spcabench.core.arrays import Indices, Vector
from spcabench.families.truss.bounds.box import Box
from spcabench.families.truss.bounds.boxed import Boxed
from spcabench.families.truss.bounds.narrowing import strain_ends
from spcabench.families.truss.bounds.probing import Empty, Probe
from spcabench.families.truss.bounds.ranges import Ranges
from spcabench.families.truss.bounds.redundants import Redundants
from spcabench.families.truss.bounds.scenarios import under
from spcabench.families.truss.bounds.scores import BranchingScores

_PATIENCE = 6
"""A sweep ends after so many solves in a row that gain next to nothing."""
_SLIGHT = 0.02
"""Next to nothing, as a share of what a solve could gain at most."""


class Sweeping:
    """Holds a ``box``, and a good ``design`` as a guide.

    Each sweep narrows the box, pauses after each range, and may raise ``Empty``.
    """

    def __init__(
        self,
        box: Box,
        redundants: Redundants,
        most: Ranges,
        probe: Probe,
        cutoff: float,
        design: Vector,
    ) -> None:
        self.box, self._redundants, self._most = box, redundants, most
        self._probe, self._cutoff, self._design = probe, cutoff, design
        statics = redundants.statics
        self._apart = np.isin(statics.chosen, [case[0] for case in statics.cases]).all()

    def forces(self, scores: BranchingScores) -> Iterator[None]:
        """Both ends of the redundant forces."""

        def gain(entry: int) -> float:
            redundant, load = divmod(entry, scores.forces.shape[1])
            bar, (boxed, own) = self._redundants.bars[redundant], self._alone(load)
            ends, weights = self.box.forces, boxed.box.volumes[:, boxed.statics.group[bar]].copy()
            width = np.ptp(ends[:, bar, load])
            for end in (0, 1):
                self._probe.narrow(boxed, ends, (bar, load), end, boxed.parts[:, bar, own], weights)
            return float(1 - np.ptp(ends[:, bar, load]) / width)

        yield from _while_it_pays(gain, _largest(scores.forces.ravel(), 0.99))

    def volumes(self, _: BranchingScores) -> Iterator[None]:
        """The least volumes, beginning with those that fall furthest short of the design."""
        design = self._design
        room = self._redundants.statics.cost * (design - self.box.volumes[0])
        loads = self._governing(design)

        def gain(variable: int) -> float:
            boxed, _ = self._alone(loads[variable])
            low, high = self.box.volumes[:, variable]
            column, ends = boxed.shares[variable], self.box.volumes
            self._probe.narrow(boxed, ends, (variable,), 0, column, high - low, low)
            return float((ends[0, variable] - low) / (design[variable] - low))

        yield from _while_it_pays(gain, _largest(room, 0.98))

    def sags(self, scores: BranchingScores) -> Iterator[None]:
        """The ends of the sags that let the weight do more work than it can."""
        if scores.sags.sum() <= scores.strains.sum() / 50:
            return

        def gain(entry: int) -> float:
            variable, load = divmod(entry, scores.sags.shape[1])
            boxed, own = self._alone(load)
            ends, end = self.box.sags, int(boxed.statics.weight_factor[own] > 0)
            width = np.ptp(ends[:, variable, load])
            column = boxed.weight_work.sags[variable, own]
            self._probe.narrow(boxed, ends, (variable, load), end, column)
            return float(1 - np.ptp(ends[:, variable, load]) / width)

        yield from _while_it_pays(gain, _largest(scores.sags.ravel(), 0.8))

    def _alone(self, load: int) -> tuple[Boxed, int]:
        """The program under one load if that is a load case, and that load's place in it."""
        redundants, most = self._redundants, self._most
        if (box := self.box.narrowed(redundants, most, self._cutoff)) is None:
            raise Empty
        self.box, statics = box, redundants.statics
        if self._apart:
            box = Box(box.volumes, *(a[..., [load]] for a in (box.strains, box.forces, box.sags)))
            most = Ranges(
                most.volumes,
                *(a[..., [load]] for a in (most.strains, most.displacements, most.work)),
            )
            statics, load = under(statics, statics.mix[:, statics.chosen[[load]]]), 0
        return Boxed(statics, redundants, box, self._cutoff, most, np.eye(statics.rank)), load

    def _governing(self, design: Vector) -> Indices:
        """For each design variable, the load that takes its bars nearest to their limits."""
        statics = self._redundants.statics
        rows, volumes = statics.rows.tocsr(), design[statics.group] * statics.share
        stiffness = sparse.csc_array(rows.T @ sparse.diags_array(volumes) @ rows)
        stiffness.setdiag(stiffness.diagonal() * (1 + 1e-12))
        strains = rows @ splu(stiffness).solve(statics.loads)
        ends = strain_ends(statics, dataclasses.replace(self._most, volumes=design))
        usage = np.zeros((design.size, statics.rank))
        np.fmax.at(usage, statics.group, (strains / ends).max(axis=0))
        return usage.argmax(axis=1)


def _largest(values: Vector, share: float) -> list[int]:
    """The places of the largest values, which make up this share of the positive ones."""
    values = np.maximum(values, 0.0)
    order = np.argsort(-values, kind="stable")
    return list(order[np.cumsum(values[order]) - values[order] < share * values.sum()])


def _while_it_pays(gain: Callable[[int], float], entries: Iterable[int]) -> Iterator[None]:
    idle = 0
    for entry in entries:
        idle = 0 if gain(entry) > _SLIGHT else idle + 1
        yield
        if idle >= _PATIENCE:
            return
