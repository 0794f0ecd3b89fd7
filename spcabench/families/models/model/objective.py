"""What the form of an objective tells before it is solved: its floor, and a bound below it."""

import numpy as np

from spcabench.core.arrays import Sparse, Vector
from spcabench.core.moves import Box
from spcabench.core.sizes import objective_floor
from spcabench.families.models.model.units import Sums, Units
from spcabench.families.models.terms.base import Batch
from spcabench.families.models.terms.basic import Largest, Norm, Squares
from spcabench.families.models.terms.curves import Curve


class Objective:
    """A constant plus *parts*, each an entry of w times a factor."""

    def __init__(
        self, outputs: Sums, arguments: Sparse, batches: list[Batch], box: Box, units: Units
    ) -> None:
        row, size = slice(0, outputs.matrix.indptr[1]), box[0].size
        self.columns, signed = outputs.matrix.indices[row], outputs.matrix.data[row]
        self.factors = np.abs(signed)
        lower, upper = np.full((2, units.floors.size), [[-np.inf], [np.inf]])
        lower[:size], upper[:size] = box
        degrees = np.ones(lower.size)
        for batch in filter(_is_never_negative, batches):
            lower[size + batch.results], degrees[size + batch.results] = 0.0, batch.kind.degree or 1
        ends = np.where(signed > 0, lower[self.columns], upper[self.columns])
        self.least = float(outputs.constants[0] + signed @ ends)
        """A value that it cannot get below, which may be minus infinity."""
        self.floor = objective_floor(
            self.factors * (units.floors * units.finest)[self.columns], 1e-30
        )
        if self.least > -np.inf and set(degrees[self.columns]) == {2}:
            self.floor /= 100  # Squares vanish much sooner than their arguments.
        self._costs = np.zeros((2, lower.size))
        """What a unit of each entry of w, and of its square, adds to one part by itself."""
        self._costs[0, self.columns] = self.factors
        for batch in filter(_is_a_norm, batches[::-1] if self.least > -np.inf else []):
            first, end = arguments.indptr[batch.arguments], arguments.indptr[1:][batch.arguments]
            alone, power = end == first + 1, int(batch.kind.degree or 1)
            costs = self._costs[0, size + batch.results][batch.group[alone]]
            slopes = np.abs(arguments.data[first[alone]]) ** power
            np.maximum.at(self._costs[power - 1], arguments.indices[first[alone]], costs * slopes)

    def ranges(self, value: float) -> Vector | float:
        """About how far each entry of w can lie from its own best, at points as good as this."""
        if not np.isfinite(
            excess := max(value - self.least, 1e-30 * self.floor, 1e-12 * abs(value))
        ):
            return np.inf
        with np.errstate(divide="ignore"):
            return np.minimum(excess / self._costs[0], np.sqrt(excess / self._costs[1]))


def _is_never_negative(batch: Batch) -> bool:
    kind = batch.kind
    return _is_a_norm(batch) or (isinstance(kind, Curve) and kind.outer > 0)


def _is_a_norm(batch: Batch) -> bool:
    """Or the square of one."""
    kind = batch.kind
    return isinstance(kind, Squares | Norm) or (isinstance(kind, Largest) and kind.absolute)
