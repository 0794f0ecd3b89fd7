"""A relaxation for the designs within a box, which becomes exact as the box shrinks.

A volume x between l and h is the mixture (1 - p) l + p h. So each bar is taken as two parts, a
thin one with the share 1 - p and a thick one with the share p, and each part may have its own
strain. Together they make up the bar's strain and force, each keeps the limits on its own, and
their energy is at most the work of the load. In a real design the two strains are equal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.truss.design.relaxation.program import (
    add_product,
    define_work,
    energy_cones,
    limit_rows,
    spare_work,
    symmetric_unknown,
)
from spcabench.truss.design.relaxation.statics import Statics
from spcabench.verification.bounds.ranges import Ranges

SIDES = np.array([1.0, -1.0])
"""For the two ends of a range: the sign that makes each a lower bound."""


@dataclass(frozen=True)
class Box:
    """The least and then the greatest values, along the first axis."""

    volumes: Matrix
    strains: Matrix
    """By end, bar and load of the basis."""


class Boxed:
    """The program for the designs in ``box`` up to ``weight``. Its cost is the weight above l."""

    def __init__(
        self, statics: Statics, box: Box, weight: float, most: Ranges, directions: Matrix
    ) -> None:
        self.statics, self.box, self.directions = statics, box, directions
        self._assembly = assembly = Assembly()
        bars, axes = statics.rows.shape
        self.shares = assembly.variables(statics.cost.size)
        self.parts = assembly.variables(2, bars, statics.rank)
        """The strains of the thin and the thick parts, each times the part's share."""
        self.displacements = assembly.variables(axes, statics.rank)
        self.work = symmetric_unknown(assembly, statics.rank)
        self.energies = assembly.variables(2, bars, len(directions))
        self._ends = (box.volumes[:, statics.group] * statics.share)[:, :, None]

        self._equate()
        cost = statics.cost * (box.volumes[1] - box.volumes[0])
        self.least_weight = float(statics.cost @ box.volumes[0])
        row = assembly.inequalities(1)
        assembly.add(row, self.shares, -cost)
        assembly.constant(row, weight * (1 + 1e-9) - self.least_weight)
        self._keep_in_box(most)
        assembly.add(spare_work(assembly, self.work, directions), self.energies, -1.0)
        for cones in (False, True):
            self._limit(cones)
        for part in (0, 1):
            cone = energy_cones(
                assembly, self.energies[part], self.parts[part], directions, self._ends[part]
            )
            self._add_share(cone[..., :2], part, np.arange(bars)[:, None, None])
        self.program = assembly.program(self.shares, cost)
        self.extent = self._extent(most)
        """The least and the greatest value of each unknown in a real design."""

    def volumes(self, z: Vector) -> Vector:
        """The design variables of a solution."""
        low, high = self.box.volumes
        return low + (high - low) * np.clip(z[self.shares], 0.0, 1.0)

    def blame(self, z: Vector, dual: Vector) -> Matrix:
        """For each bar and load, about what the bound gains if force and strain must agree."""
        statics, parts = self.statics, z[self.parts]
        volumes = (self.volumes(z)[statics.group] * statics.share)[:, None]
        misfit = (self._ends * parts).sum(axis=0) / volumes - parts.sum(axis=0)
        # Where the limits on forces alone govern, the multipliers vanish and size must decide.
        return np.abs(misfit) * (np.abs(dual[self._compatible]) + 1e-3 * volumes)

    def _equate(self) -> None:
        assembly, statics, rows = self._assembly, self.statics, self.statics.rows
        balance = assembly.equalities(*statics.loads.shape)
        forces = rows.data[:, None] * self._ends[:, rows.row]
        assembly.add(balance[rows.col], self.parts[:, rows.row], forces)
        assembly.constant(balance, -statics.loads)
        self._compatible = assembly.equalities(*self.parts.shape[1:])
        add_product(assembly, self._compatible, rows, self.displacements)
        assembly.add(self._compatible, self.parts, -1.0)
        define_work(assembly, statics, self.displacements, self.work)

    def _keep_in_box(self, most: Ranges) -> None:
        """Shares lie in [0, 1], and each part keeps the strain ranges that have been narrowed."""
        assembly = self._assembly
        rows = assembly.inequalities(2, self.shares.size)
        assembly.add(rows, self.shares, SIDES[:, None])
        assembly.constant(rows[1], 1.0)
        end, bar, load = np.nonzero(np.abs(self.box.strains) != most.strains)
        values = self.box.strains[end, bar, load]
        weights = SIDES[end] / np.maximum(np.abs(values), 1.0)
        for part in (0, 1):
            rows = assembly.inequalities(end.size)
            assembly.add(rows, self.parts[part, bar, load], weights)
            self._add_share(rows, part, bar, -weights * values)

    def _limit(self, cones: bool) -> None:
        assembly, statics, bars = self._assembly, self.statics, self.statics.stressed
        picks, limits = _picks(statics.displaced), statics.limits[:, bars.size :]
        for room in limit_rows(assembly, statics, picks, self.displacements, limits, cones):
            assembly.constant(room, 1.0)
        picks, limits = _picks(bars), statics.strain_limits
        for part in (0, 1):
            for room in limit_rows(assembly, statics, picks, self.parts[part], limits, cones):
                self._add_share(room, part, bars)

    def _add_share(
        self, rows: Indices, part: int, bars: Indices, times: Vector | float = 1.0
    ) -> None:
        """Add a multiple of 1 - p for the thin part, and of p for the thick one."""
        self._assembly.add(rows, self.shares[self.statics.group[bars]], -SIDES[part] * times)
        if part == 0:
            self._assembly.constant(rows, times)

    def _extent(self, most: Ranges) -> Matrix:
        extent, strains = (
            np.zeros((2, self.program.cost.size)),
            np.abs(self.box.strains).max(axis=0),
        )
        for unknown, size in (
            (self.parts, np.minimum(strains, np.sqrt(most.work / self._ends))),
            (self.displacements, most.displacements),
            (self.work, np.sqrt(np.outer(most.work, most.work))),
        ):
            extent[0, unknown], extent[1, unknown] = -size, size
        extent[1, self.shares] = 1.0
        sizes = np.abs(self.directions.T)
        extent[1, self.energies] = np.minimum(
            self._ends * (strains @ sizes) ** 2, (np.sqrt(most.work) @ sizes) ** 2
        )
        return extent * (1 + 1e-9)


def _picks(entries: Indices) -> sparse.coo_array:
    """The matrix that picks these entries of a vector."""
    shape = entries.size, entries.max(initial=0) + 1
    return sparse.coo_array((np.ones(entries.size), (np.arange(entries.size), entries)), shape)
