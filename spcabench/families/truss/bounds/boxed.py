"""A relaxation for the designs within a box, which becomes exact as the box shrinks.

A volume x between l and h is the mixture (1 - p) l + p h. So each bar is taken as two parts, a
thin one with the share 1 - p and a thick one with the share p, and each part may have its own
strain. Together they make up the bar's strain and force, each keeps the limits on its own, and
their energy is at most the work of the load. In a real design the two strains are equal.

So the thin part may well be strained beyond its own buckling limit. What each part keeps is the
bar's limit c x times its share, which is linear in p and the *overlap* p (1 - p).
"""

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.families.truss.bounds.box import SIDES, Box
from spcabench.families.truss.bounds.narrowing import strain_ends
from spcabench.families.truss.bounds.quotients import Quotients
from spcabench.families.truss.bounds.ranges import Ranges
from spcabench.families.truss.bounds.redundants import Redundants
from spcabench.families.truss.design.relaxation.limits import Limited, compression_only, picks
from spcabench.families.truss.design.relaxation.program import (
    add_product,
    define_work,
    energy_cones,
    spare_work,
    symmetric_unknown,
)
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.families.truss.design.relaxation.weighing import add_weight


class Boxed:
    """The program for the designs in ``box`` up to ``weight``. Its cost is the weight above l."""

    def __init__(
        self,
        statics: Statics,
        redundants: Redundants,
        box: Box,
        weight: float,
        most: Ranges,
        directions: Matrix,
    ) -> None:
        self.statics, self.redundants = statics, redundants
        self.box, self.directions = box, directions
        self._assembly = assembly = Assembly()
        bars, axes = statics.rows.shape
        self.shares = assembly.variables(statics.cost.size)
        self.parts = assembly.variables(2, bars, statics.rank)
        """The strains of the thin and the thick parts, each times the part's share."""
        self.displacements = assembly.variables(axes, statics.rank)
        self.work = symmetric_unknown(assembly, statics.rank)
        self.energies = assembly.variables(2, bars, len(directions))
        self.overlaps = assembly.variables(0 if statics.euler is None else statics.cost.size)
        self.weighed = assembly.variables(0 if statics.weights is None else statics.cost.size)
        """The design variables themselves, if their weight is a load."""
        stressed, displaced = picks(statics.stressed, bars), picks(statics.displaced, axes)
        self.limited = [Limited(assembly, statics, stressed, part) for part in self.parts]
        self.limited.append(Limited(assembly, statics, displaced, self.displacements))
        self.ends = (box.volumes[:, statics.group] * statics.share)[:, :, None]
        """The volumes of the thin and the thick parts."""
        self.quotients = Quotients(assembly, redundants, box)

        self._equate()
        self.quotients.define(self.parts)
        cost = statics.cost * (box.volumes[1] - box.volumes[0])
        self.least_weight = float(statics.cost @ box.volumes[0])
        row = assembly.inequalities(1)
        assembly.add(row, self.shares, -cost)
        assembly.constant(row, weight * (1 + 1e-9) - self.least_weight)
        self._keep_in_box(most)
        self.quotients.enclose(self.shares)
        self.spare = spare_work(assembly, self.work, directions)
        """The row of the energy bound in each direction."""
        assembly.add(self.spare, self.energies, -1.0)
        for cones in (False, True):
            self._limit(cones)
        for limited in self.limited:
            limited.define_spreads()
        self._bound_overlaps()
        self.quotients.add_cones(self.shares)
        for part in (0, 1):
            cone = energy_cones(
                assembly, self.energies[part], self.parts[part], directions, self.ends[part]
            )
            self._add_share(cone[..., :2], part, np.arange(bars)[:, None, None])
        self.program = assembly.program(self.shares, cost)
        self.extent = self._extent(most)
        """The least and the greatest value of each unknown in a real design."""

    def volumes(self, z: Vector) -> Vector:
        """The design variables of a solution."""
        low, high = self.box.volumes
        return low + (high - low) * np.clip(z[self.shares], 0.0, 1.0)

    def _equate(self) -> None:
        assembly, statics, rows = self._assembly, self.statics, self.statics.rows
        balance = assembly.equalities(*statics.loads.shape)
        forces = rows.data[:, None] * self.ends[:, rows.row]
        assembly.add(balance[rows.col], self.parts[:, rows.row], forces)
        assembly.constant(balance, -statics.loads)
        self.compatible = assembly.equalities(*self.parts.shape[1:])
        add_product(assembly, self.compatible, rows, self.displacements)
        assembly.add(self.compatible, self.parts, -1.0)
        self.weight_work = define_work(assembly, statics, self.displacements, self.work)
        if self.weighed.size:
            add_weight(assembly, statics, balance, self.weighed)
            (low, high), mixed = self.box.volumes, assembly.equalities(self.weighed.size)
            assembly.add(mixed, self.weighed, -1.0)
            assembly.add(mixed, self.shares, high - low)
            assembly.constant(mixed, low)

    def _keep_in_box(self, most: Ranges) -> None:
        """Shares lie in [0, 1], and each part keeps the strain ranges that have been narrowed."""
        assembly = self._assembly
        rows = assembly.inequalities(2, self.shares.size)
        assembly.add(rows, self.shares, SIDES[:, None])
        assembly.constant(rows[1], 1.0)
        self.overlapping = assembly.inequalities(self.overlaps.size)
        assembly.add(self.overlapping, self.overlaps, 1.0)
        self.weight_work.enclose(self.weighed, self.box.volumes, self.box.sags)
        limits = strain_ends(self.statics, most)
        end, bar, load = np.nonzero(np.abs(self.box.strains - limits) > 1e-6)
        values = self.box.strains[end, bar, load]
        weights = SIDES[end] / np.maximum(np.abs(values), 1.0)
        for part in (0, 1):
            rows = assembly.inequalities(end.size)
            assembly.add(rows, self.parts[part, bar, load], weights)
            self._add_share(rows, part, bar, -weights * values)

    def _limit(self, cones: bool) -> None:
        statics, bars = self.statics, self.statics.stressed
        rooms, _ = self.limited[2].rooms(statics.limits[:, bars.size :], cones)
        self._assembly.constant(rooms, 1.0)
        for part in (0, 1):
            rooms, bar = self.limited[part].rooms(statics.strain_limits, cones)
            self._add_share(rooms, part, bars[bar])
            if statics.euler is not None:
                self._limit_buckling(statics.euler, part, cones)

    def _limit_buckling(self, euler: Vector, part: int, cones: bool) -> None:
        """A part's share times x is its share times its own volume, give or take the overlap."""
        statics, bars = self.statics, self.statics.stressed
        ends = self.box.volumes[:, statics.group[bars]]
        slender = euler * ends[0] < statics.strain_limits[1]
        scales = np.where(slender, np.maximum(euler * ends[1], statics.typical_strain), np.inf)
        rooms, bar = self.limited[part].rooms(compression_only(scales, bars.size), cones)
        self._add_share(rooms, part, bars[bar], (euler * ends[part] / scales)[bar])
        weights = SIDES[part] * euler * (ends[1] - ends[0]) / scales
        self._assembly.add(rooms, self.overlaps[statics.group[bars[bar]]], weights[bar])

    def _bound_overlaps(self) -> None:
        """An overlap is at most p (1 - p), which is to say p^2 <= p - overlap."""
        assembly, shares = self._assembly, self.shares[: self.overlaps.size, None]
        cone = assembly.cones(self.overlaps.size, 3)
        assembly.add(cone, shares, np.array([1.0, 1.0, 2.0]))
        assembly.add(cone[:, :2], self.overlaps[:, None], -1.0)
        assembly.constant(cone[:, :2], SIDES)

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
        parts = np.minimum(strains, np.sqrt(most.work / self.ends))
        for unknown, size in (
            *self.weight_work.largest(self.box.volumes[1], self.box.sags),
            (self.parts, parts),
            (self.displacements, most.displacements),
            (self.work, np.sqrt(np.outer(most.work, most.work))),
        ):
            extent[0, unknown], extent[1, unknown] = -size, size
        extent[1, self.shares], extent[1, self.overlaps] = 1.0, 0.25
        extent[1, self.weighed] = self.box.volumes[1, : self.weighed.size]
        for limited, size in zip(self.limited, (*parts, most.displacements), strict=True):
            extent[1, limited.spreads] = limited.matrix @ size @ limited.widest
        sizes = np.abs(self.directions.T)
        extent[1, self.energies] = np.minimum(
            self.ends * (strains @ sizes) ** 2, (np.sqrt(most.work) @ sizes) ** 2
        )
        self.quotients.set_extent(extent)
        return extent * (1 + 1e-9)
