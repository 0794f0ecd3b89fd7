"""The list of a truss's constraints: one for each load case, side and response, in that order.

The *sides* of a response are its upper limit, its lower limit and, with a buckling rule, Euler's
limit. Each constraint is ``reach / unit - allowance <= 0``. On the first two sides the unit is the
limit and the allowance is 1. Euler's limit c x grows with the bar, so it is the allowance, in a
fixed unit; then any convex bound on the stress is also one on the constraint.
"""

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector

SIGNS = np.array([1.0, -1.0])
EULER = 2
"""The number of the third side."""


class Sides:
    """Arrays are by load case, side and response. A side with no limit has no constraint."""

    def __init__(
        self, cases: int, limits: Matrix, bars: Indices, euler: Vector | None, typical: Vector
    ) -> None:
        """The first responses are the stresses of ``bars``; ``typical`` is a size for each."""
        self.bars, self.units = bars, limits
        self.rates: Vector | None = None
        """For each of the bars, the slope of its allowance in its volume."""
        if euler is not None:
            self.units = np.vstack([limits, np.full(limits.shape[1], np.inf)])
            self.units[EULER, : bars.size] = np.minimum(limits[1, : bars.size], typical)
            self.rates = euler / self.units[EULER, : bars.size]
        self.sign_of = np.array([0, 1, 1])[: len(self.units)]
        """For each side, its place in ``SIGNS``."""
        self.signs = SIGNS[self.sign_of]
        self.shape = cases, *self.units.shape
        self.rows = np.flatnonzero(np.broadcast_to(np.isfinite(self.units), self.shape))
        """The place of each constraint in a flattened array."""
        self._all = self.rows.size == np.prod(self.shape)

    def listed(self, array: Matrix) -> Matrix:
        """The entries, or the rows along a further axis, that belong to the constraints."""
        flat = array.reshape(-1, *array.shape[3:])
        return flat if self._all else flat[self.rows]

    def placed(self, values: Vector) -> Matrix:
        """A value for each constraint as an array, with zeros where there is no constraint."""
        if self._all:
            return values.reshape(self.shape)
        array = np.zeros(self.shape, dtype=values.dtype)
        array.reshape(-1)[self.rows] = values
        return array

    def allowance(self, volumes: Vector) -> Matrix | float:
        """By side and response."""
        if self.rates is None:
            return 1.0
        allowance = np.ones(self.units.shape)
        allowance[EULER, : self.bars.size] = self.rates * volumes[self.bars]
        return allowance

    def constraints(self, reach: Matrix, volumes: Vector) -> Vector:
        """The constraints' values, from the reach by load case, sign and response."""
        if self.rates is None:
            return (reach / self.units).ravel() - 1.0
        return self.listed(reach[:, self.sign_of] / self.units - self.allowance(volumes))
