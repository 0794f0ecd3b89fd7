"""Ranges by virtual work. Any virtual field gives valid ones, as its residual is allowed for."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.families.truss.bounds.certificate import DATA_ROUNDINGS, EPSILON
from spcabench.families.truss.bounds.ranges import Ranges
from spcabench.families.truss.design.relaxation.limits import picks
from spcabench.families.truss.design.relaxation.statics import Statics

_BATCH = 128
_MOST_ENTRIES = 4e6
"""Of the dense table of what each determinate force owes to the weight of each variable."""


class Determinate:
    """The forces that equilibrium alone fixes, in the stressed bars that have such.

    A displacement v that strains one bar only gives that bar's force as the work v'(F + G x w').
    """

    def __init__(self, statics: Statics) -> None:
        self.statics, rows = statics, statics.rows.tocsr()
        fit, (bars, _) = _Fit(rows), rows.shape
        probe = np.random.default_rng(0).standard_normal((bars, 1))
        self_stress = (probe - rows @ fit.nearest(probe))[statics.stressed, 0]
        weighed = 0 if statics.weights is None else statics.cost.size
        self.entries = np.flatnonzero(np.abs(self_stress) < 1e-6)
        """Their places among the stressed bars."""
        self.entries = self.entries[: int(_MOST_ENTRIES / max(weighed, bars / 10))]
        self.bars = statics.stressed[self.entries]

        self._forces, self._sizes = np.zeros((2, self.bars.size, statics.rank))
        self._rates = np.zeros((self.bars.size, weighed))
        self._residuals, self._rate_sizes = np.zeros((2, self.bars.size))
        self._rounding = (sum(rows.shape) + DATA_ROUNDINGS) * EPSILON
        for batch in _batches(self.bars.size):
            strains = picks(self.bars[batch], bars).T.toarray()
            fields = fit.nearest(strains)
            residuals = np.abs(rows @ fields - strains)
            residuals += DATA_ROUNDINGS * EPSILON * (abs(rows) @ np.abs(fields))
            self._residuals[batch] = residuals.sum(axis=0)
            self._forces[batch] = fields.T @ statics.loads
            self._sizes[batch] = np.abs(fields).T @ np.abs(statics.loads)
            if statics.weights is not None:
                self._rates[batch] = (statics.weights.T @ fields).T
                sizes = (abs(statics.weights).T @ np.abs(fields)).T
                self._rate_sizes[batch] = (sizes / statics.cost).max(axis=1)
        self._parts = np.maximum([-self._rates, self._rates], 0.0)
        self._steepest = (self._parts / statics.cost[:weighed]).max(axis=2, initial=0.0)

    def forces(self, lower: Vector, weight: float, most: Ranges) -> Matrix:
        """The ends of each force's range, by bar and load, from ``lower`` up to ``weight``."""
        statics = self.statics
        volumes = (most.volumes[statics.group] * statics.share)[:, None]
        largest = np.minimum(volumes * most.strains, np.sqrt(volumes * most.work)).max(axis=0)
        sizes = self._sizes + np.outer(self._rate_sizes * weight, np.abs(statics.weight_factor))
        error = np.outer(self._residuals, largest) + 4 * self._rounding * sizes
        own = np.zeros((2, self.bars.size))
        if self._rates.size:  # Volume beyond the least ones can relieve a bar as well as load it.
            spare = weight * (1 + 1e-9) - statics.cost @ lower
            added = np.minimum(self._steepest * spare, self._parts @ (most.volumes - lower))
            own = self._rates @ lower + added * np.array([[-1.0], [1.0]])
        ends = np.sort(own[:, :, None] * statics.weight_factor, axis=0)
        return self._forces + ends + np.array([-error, error])


def sag_ranges(statics: Statics, strains: Matrix, most: Ranges) -> Matrix:
    """The ends of G'U, given those of the strains.

    Virtual forces in the bars and on the limited axes carry each variable's weight, and their
    work is its sag. They keep as far as they can to the responses with narrow ranges.
    """
    assert statics.weights is not None
    weights, axes = sparse.csc_array(statics.weights), statics.rows.shape[1]
    rows = sparse.csr_array(sparse.vstack([statics.rows, picks(statics.displaced, axes)]))
    limited = most.displacements[statics.displaced]
    low, high = np.concatenate([strains, [-limited, limited]], axis=1)
    middles, widths = (low + high) / 2, (high - low) / 2
    largest = abs(weights).T @ most.displacements * (1 + 1e-9)
    sags = np.array([-largest, largest])
    if not np.isfinite(largest).all() or not np.isfinite(widths).all():
        return sags
    trust = 1 / np.clip(widths[:, statics.weight_factor != 0].max(axis=1), 1e-2, 1e2)
    fit = _Fit(sparse.diags_array(trust) @ rows)
    rounding = (sum(rows.shape) + DATA_ROUNDINGS) * 2 * EPSILON
    sizes = rounding * (abs(rows) @ most.displacements + np.abs(middles) + widths)
    for batch in _batches(statics.cost.size):
        loads = weights[:, batch].toarray()
        forces = trust[:, None] * fit.carrying(loads)
        residuals = np.abs(rows.T @ forces - loads) + rounding * np.abs(loads)
        width = np.abs(forces).T @ (widths + sizes) + residuals.T @ most.displacements
        middle = forces.T @ middles
        sags[0, batch] = np.fmax(sags[0, batch], middle - width)
        sags[1, batch] = np.fmin(sags[1, batch], middle + width)
    return sags


class _Fit:
    """Least squares with a sparse matrix of full column rank."""

    def __init__(self, rows: Sparse) -> None:
        self._rows, normal = rows, sparse.csc_array(rows.T @ rows)
        normal.setdiag(normal.diagonal() * (1 + 1e-15))  # So that no pivot is exactly zero.
        self._solve = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve

    def nearest(self, strains: Matrix) -> Matrix:
        """The displacements whose strains are nearest."""
        fields = self._solve(self._rows.T @ strains)
        return fields + self._solve(self._rows.T @ (strains - self._rows @ fields))

    def carrying(self, loads: Matrix) -> Matrix:
        """The least forces that are in equilibrium with the loads."""
        forces = self._rows @ self._solve(loads)
        return forces + self._rows @ self._solve(loads - self._rows.T @ forces)


def _batches(count: int) -> Iterator[Indices]:
    return (np.arange(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH))
