"""Every force as a sum over the loads, the self-weight and the forces of the redundant bars.

This is the force method. A truss with few redundant bars has few free forces, so that narrow
ranges for those give narrow ranges for all.

A *member* is a bar, or a weighted sum of the bars of one group whose force the redundant bars do
not change, such as the difference of two crossed diagonals. Its *force* is here its strain times
its design variable, which for a bar is the force s over the bar's share.
"""

import numpy as np
from scipy import linalg, sparse

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.certificate import DATA_ROUNDINGS, EPSILON
from spcabench.families.truss.design.relaxation.statics import Statics

_MOST_BARS = 1500
"""The tables are dense. A larger truss gets none, and so no ranges from them."""
_NEGLIGIBLE = 1e-4


class Redundants:
    """The tables of one truss. They need not be exact, as their residual is allowed for."""

    def __init__(self, statics: Statics) -> None:
        self.statics, (bars, axes) = statics, statics.rows.shape
        self.members, self.group = sparse.eye_array(bars, format="csr"), statics.group
        """The weights of the bars in each member, the bars themselves first; and its group."""
        self.bars, self.influence = np.zeros(0, dtype=int), np.zeros((bars, 0))
        """The redundant bars, and what a unit of force in each adds to each member's."""
        self._loaded: Matrix | None = None
        if bars > _MOST_BARS:
            return
        rows = statics.rows.toarray() * statics.share[:, None]
        order = linalg.qr(linalg.qr(rows, mode="economic")[0].T, mode="r", pivoting=True)[1]
        self.bars, fields = np.sort(order[axes:]), np.zeros((bars, axes))
        fields[order[:axes]] = np.linalg.inv(rows[order[:axes]].T)
        self._add_sums((np.eye(bars) - fields @ rows.T)[:, self.bars])

        fields, members = self.members @ fields, self.members.toarray()
        self._rounding = (bars + axes + DATA_ROUNDINGS) * 4 * EPSILON
        rest = members - fields @ rows.T
        self.influence, rest[:, self.bars] = rest[:, self.bars], 0.0
        sizes = np.abs(members) + np.abs(fields) @ np.abs(rows.T)
        self._residuals = np.abs(rest) + self._rounding * sizes
        self._loaded = fields @ statics.loads
        self._doubt = self._rounding * np.abs(fields) @ np.abs(statics.loads)
        weights = statics.weights
        if weights is None:
            weights = sparse.coo_array((axes, statics.cost.size))
        self._rates, self._rate_sizes = fields @ weights, np.abs(fields) @ abs(weights)
        self._parts = np.maximum([-self._rates, self._rates], 0.0)
        self._steepest = (self._parts / statics.cost).max(axis=2)

    def forces(self, known: Matrix, volumes: Matrix, spare: float) -> Matrix:
        """The ends of the members' forces, given ``known`` ends of the bars' and the variables'.

        ``spare`` is the weight that a design may have beyond that of the least variables.
        """
        if self._loaded is None:
            return known
        factor, (low, high) = self.statics.weight_factor, known[:, self.bars]
        middle = self._loaded + self.influence @ (low + high) / 2
        width = np.abs(self.influence) @ (high - low) / 2 + self._doubt
        width += self._residuals @ np.abs(known).max(axis=0)
        width += self._rounding * np.outer(self._rate_sizes @ volumes[1], np.abs(factor))
        added = np.minimum(self._steepest * spare, self._parts @ (volumes[1] - volumes[0]))
        own = self._rates @ volumes[0] + added * np.array([[-1.0], [1.0]])
        return np.sort(own[:, :, None] * factor, axis=0) + middle + np.array([-width, width])

    def _add_sums(self, influence: Matrix) -> None:
        group, sums = self.statics.group, list[Vector]()
        free = np.abs(influence).max(axis=1, initial=0.0) > _NEGLIGIBLE
        for variable in np.flatnonzero(np.bincount(group[free]) > 1):
            bars = np.flatnonzero(free & (group == variable))
            vectors, values, _ = np.linalg.svd(influence[bars])
            for vector in vectors.T[np.count_nonzero(values > _NEGLIGIBLE) :]:
                sums.append(np.bincount(bars, vector, group.size))
                self.group = np.append(self.group, variable)
        more = sparse.csr_array(np.reshape(sums, (-1, group.size)))
        self.members = sparse.csr_array(sparse.vstack([self.members, more]))
