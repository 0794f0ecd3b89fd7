"""What a narrow range for a force q adds to a box's program, given that the strain e is q / x.

With y = 1 / x as a further unknown, e = q y lies between McCormick's planes. If the ends l and
h of the force have one sign, then (q - l)(h - q) / x >= 0 also gives the convex envelope

    (|q| + sqrt(l h))^2  <=  (sqrt|l| + sqrt|h|)^2 x |e|,

whose error is of second order in h - l. A displacement is a sum of strains, so it is nearly exact
where equilibrium nearly fixes the forces.
"""

import itertools

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.families.truss.bounds.box import SIDES, Box
from spcabench.families.truss.bounds.redundants import Redundants

_NARROW = 0.25
"""A force's range counts if it is narrower than this share of what its factors' ranges allow."""
_WIDEST = 1e5
"""Over a wider ratio of volumes, y would only spoil the solver's scale."""


class Quotients:
    """The rows for each pair of a member and a load whose force has a narrow range."""

    def __init__(self, assembly: Assembly, redundants: Redundants, box: Box) -> None:
        self._assembly, self._redundants, self._box = assembly, redundants, box
        self._largest = abs(redundants.members) @ np.abs(box.strains).max(axis=0)
        low, high = box.volumes[:, redundants.group, None]
        narrow = box.forces[1] - box.forces[0] < _NARROW * 2 * high * self._largest
        self.member, self.load = np.nonzero(narrow & (high < _WIDEST * low))
        self._ends = box.forces[:, self.member, self.load]
        self.variables, self._place = np.unique(redundants.group[self.member], return_inverse=True)
        self.forces, self.strains = assembly.variables(2, self.member.size)
        self.inverses = assembly.variables(self.variables.size)

    def define(self, parts: Indices) -> None:
        """Add the equalities that give forces and strains, from those of the bars' two parts."""
        assembly, picked = self._assembly, self._redundants.members[self.member].tocoo()
        ends = self._box.volumes[:, self._redundants.group[self.member[picked.row]]]
        for unknown, factors in ((self.strains, 1.0), (self.forces, ends)):
            rows = assembly.equalities(unknown.size)
            columns = parts[:, picked.col, self.load[picked.row]]
            assembly.add(rows[picked.row], columns, picked.data * factors)
            assembly.add(rows, unknown, -1.0)

    def enclose(self, shares: Indices) -> None:
        """Add the chord above y, and the planes."""
        low, high = self._box.volumes[:, self.variables]
        self._add_rows(1.0, (self.inverses, -low), (shares[self.variables], low / high - 1))
        inverses, reciprocals = (
            self.inverses[self._place],
            1 / np.array([high, low])[:, self._place],
        )
        for i, j in itertools.product((0, 1), repeat=2):
            # The product of the distances from two ends has a known sign.
            sign, q, y = SIDES[i] * SIDES[j], self._ends[i], reciprocals[j]
            terms = (self.strains, sign), (self.forces, -sign * y), (inverses, -sign * q)
            self._add_rows(sign * q * y, *terms)

    def add_cones(self, shares: Indices) -> None:
        """Add 1 <= x y, and the envelopes."""
        low, high = self._box.volumes[:, self.variables]
        cone = self._cones(self.inverses, np.sqrt(low * high), shares, self.variables)
        self._assembly.constant(cone[:, 2], 2.0)
        # Over a very narrow range the planes say as much.
        wide = np.ptp(self._ends, axis=0) > 1e-3 * np.abs(self._ends[0])
        at = np.flatnonzero(wide & (self._ends.prod(axis=0) > 0))
        roots, sign = np.sqrt(np.abs(self._ends[:, at])), np.sign(self._ends[0, at])
        variables, total = self.variables[self._place[at]], roots.sum(axis=0)
        scale = np.sqrt(self._box.volumes[:, variables].prod(axis=0))
        cone = self._cones(self.strains[at], sign * scale, shares, variables)
        self._assembly.add(cone[:, 2], self.forces[at], 2 * sign / total)
        self._assembly.constant(cone[:, 2], 2 * roots.prod(axis=0) / total)

    def set_extent(self, extent: Matrix) -> None:
        """Fill in the least and the greatest value of each of these unknowns."""
        largest = self._largest[self.member, self.load]
        extent[:, self.strains] = -largest, largest
        extent[:, self.forces] = np.minimum(self._ends[0], 0.0), np.maximum(self._ends[1], 0.0)
        extent[1, self.inverses] = 1 / self._box.volumes[0, self.variables]

    def _cones(self, first: Indices, scale: Vector, shares: Indices, variables: Indices) -> Indices:
        """Cones in which half the last row, squared, is at most ``first`` times x, up to sign."""
        assembly, (low, high) = self._assembly, self._box.volumes[:, variables] / np.abs(scale)
        cone = assembly.cones(first.size, 3)
        assembly.add(cone[:, :2], first[:, None], scale[:, None])
        assembly.add(cone[:, :2], shares[variables, None], np.outer(high - low, SIDES))
        assembly.constant(cone[:, :2], np.outer(low, SIDES))
        return cone

    def _add_rows(self, constant: Vector | float, *terms: tuple[Indices, Vector | float]) -> None:
        """Inequalities that keep a sum of terms from being negative."""
        rows = self._assembly.inequalities(terms[0][0].size)
        scale = np.abs(np.broadcast_arrays(*(value for _, value in terms))).max(axis=0)
        self._assembly.constant(rows, constant / scale)
        for column, value in terms:
            self._assembly.add(rows, column, value / scale)
