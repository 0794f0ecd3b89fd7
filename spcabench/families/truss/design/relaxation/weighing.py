"""Self-weight in a relaxation: exact in equilibrium, and between planes in the work.

The *sag* of a design variable is the work that a unit of its weight does on the displacements.
The work of the whole weight is the sum of volume times sag, and each of these products is held
between McCormick's four planes. They meet as either factor's range shrinks.
"""

import itertools

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.families.truss.design.relaxation.statics import Statics

FAR = 1e6
"""An end of a range beyond this would only spoil the solver's scale, and is left out."""


def add_weight(assembly: Assembly, statics: Statics, balance: Indices, volumes: Indices) -> None:
    """Take the weight of ``volumes`` from the rows of equilibrium, by axis and load."""
    if (weights := statics.weights) is not None:
        loads = np.flatnonzero(statics.weight_factor)
        values = -weights.data[:, None] * statics.weight_factor[loads]
        assembly.add(balance[weights.row][:, loads], volumes[weights.col, None], values)


class WeightWork:
    """The work of the weight, which joins the ``work`` rows. It adds nothing without gravity."""

    def __init__(
        self, assembly: Assembly, statics: Statics, work: Indices, displacements: Indices
    ) -> None:
        self._assembly, weights, loads = assembly, statics.weights, len(work)
        count = 0 if weights is None else statics.cost.size
        self.sags, self.products = assembly.variables(2, count, loads)
        """By design variable and load."""
        self.totals = assembly.variables(loads if count else 0)
        rows = assembly.equalities(count, loads)
        self.sums = assembly.equalities(self.totals.size)
        """The row that makes each total the sum of its products."""
        if weights is not None and loads:
            assembly.add(rows[weights.col], displacements[weights.row], weights.data[:, None])
            assembly.add(rows, self.sags, -1.0)
            assembly.add(self.sums, self.products, 1.0)
            assembly.add(self.sums, self.totals, -1.0)
            assembly.add(work, self.totals, statics.weight_factor[:, None])

    def enclose(self, volumes: Indices, ends: Matrix, sags: Matrix) -> None:
        """Add the planes, given the two ends of each volume's range and of each sag's."""
        if not self.products.size:
            return
        assembly = self._assembly
        for first, second in itertools.product((0, 1), repeat=2):
            near = (ends[first, :, None] < FAR) & (np.abs(sags[second]) < FAR)
            variable, load = np.nonzero(near)
            volume, sag = ends[first, variable], sags[second, variable, load]
            # The product of the distances from two ends has a known sign.
            sign = (-1.0) ** (first + second) / np.maximum(volume, 1) / np.maximum(np.abs(sag), 1)
            rows = assembly.inequalities(variable.size)
            assembly.add(rows, self.products[variable, load], sign)
            assembly.add(rows, self.sags[variable, load], -sign * volume)
            assembly.add(rows, volumes[variable], -sign * sag)
            assembly.constant(rows, sign * volume * sag)

    def largest(self, volumes: Vector, sags: Matrix) -> list[tuple[Indices, Matrix]]:
        """Each kind of unknown with its largest absolute values, from those of the factors."""
        if not self.products.size:
            return []
        sizes = np.abs(sags).max(axis=0)
        products = volumes[:, None] * sizes
        return [(self.sags, sizes), (self.products, products), (self.totals, products.sum(axis=0))]
