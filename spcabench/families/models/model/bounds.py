"""The bounds of the subproblem as functions of the unknowns, for methods that take no cones."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.models.model.values import Values
from spcabench.families.models.terms.base import Batch, Bent, Convex
from spcabench.families.models.terms.stated import Stated


class Majorants:
    """Those around one point."""

    def __init__(self, around: Values) -> None:
        self.around = around
        self._stated = {
            batch: batch.kind.majorant(around.of(batch))
            for batch in around.functions.batches
            if isinstance(batch.kind, Stated)
        }

    def __call__(self, x: Vector) -> Vector:
        """The majorants of the objective and of the constraints."""
        functions = self.around.functions
        own = np.concatenate([x, np.zeros(2 * (functions.width - x.size))])
        constants = functions.argument_constants
        with np.errstate(all="ignore"):
            for batch in functions.batches:
                arguments = (functions.bounding @ own)[own.size : own.size + 2 * constants.size]
                upper, lower = (arguments.reshape(2, -1) + constants)[:, batch.arguments]
                if batch.needs_above:
                    own[functions.size + batch.results] = self._bound(batch, upper, lower, 1)
                if batch.needs_below:
                    own[functions.width + batch.results] = self._bound(batch, upper, lower, -1)
        outputs = functions.output_constants
        return (functions.bounding @ own)[-outputs.size :] + outputs

    def _bound(self, batch: Batch, upper: Vector, lower: Vector, side: int) -> Vector:
        kind, a = batch.kind, self.around.of(batch)
        if isinstance(kind, Stated):
            return kind.bound_at(self._stated[batch], upper)
        if isinstance(kind, Convex) and side > 0:
            return kind.value(batch, upper)
        results, arguments, slopes = self.around.slopes(batch)
        takes_upper = isinstance(kind, Bent) & (side * slopes > 0)
        change = np.where(takes_upper, upper[arguments], lower[arguments]) - a[arguments]
        value = self.around.w[self.around.x.size + batch.results]
        value = value + np.bincount(results, slopes * change, value.size)
        for weights in (
            kind.bends(a, self.around.reach[batch.arguments], side)
            if isinstance(kind, Bent)
            else []
        ):
            reaches = [
                np.bincount(batch.group, w * (np.where(w > 0, upper, lower) - a))
                for w in (weights, -weights)
            ]
            value += side * np.maximum(*reaches) ** 2
        if isinstance(kind, Bent) and (region := kind.region(a)):
            value[batch.group[(lower < region[0]) | (upper > region[1])]] = side * np.inf
        return value
