"""The model of first order by which stationarity is judged. It uses no majorant."""

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.programs.conic import ConicSolution
from spcabench.core.relaxation import Branch, LocalModel
from spcabench.families.models.model.cone_model import Around
from spcabench.families.models.model.values import Values
from spcabench.families.models.terms.base import Batch, Convex, Quantities, Slopes
from spcabench.families.models.terms.stated import Stated

Cuts = dict[Batch, list[tuple[Matrix, Mask]]]
"""For each of the user's own functions, the Jacobians that were met, and the rows that count."""

_THICKNESS = 1e-10
"""What an equality is widened by, so that an interior-point solver has an interior."""


class Local(Around, LocalModel):
    """Tangents for all that is smooth, exact convex kinks, and one branch of each concave kink."""

    def __init__(
        self,
        values: Values,
        box: tuple[Vector, Vector],
        unit: float,
        radius: float,
        branch: Branch = None,
        curved: bool = False,
        loosening: float = 0.0,
        cuts: Cuts | None = None,
    ) -> None:
        self._settings, self._curved = (box, unit, radius, branch, curved, loosening), curved
        self._cuts = cuts or {}
        reach = radius * values.scale
        near = np.maximum(box[0], values.x - reach), np.minimum(box[1], values.x + reach)
        super().__init__(values, near, branch, values.share_for(30 * unit))
        functions, here = self.functions, values.outputs[1:]
        limits = np.where(functions.kinds.opposite >= 0, here, np.maximum(here, 0.0))
        nonconvex = functions.kinds.nonconvex
        self._loosening = _THICKNESS * values.constraint_sizes[nonconvex] + (
            loosening and loosening * np.nan_to_num(values.sensitivities[1:][nonconvex])
        )
        limits[nonconvex] += self._loosening
        self._rows = self.keep_constraints(limits)[nonconvex]
        terms = np.arange(values.w.size) >= values.x.size
        self.share, expected = 1.0, np.minimum(self.changes / radius, values.sizes)
        self.changes = np.where(curved & terms, expected, values.sizes)
        self.finish(self.outputs[:1], np.array([1 / unit]), radius)

    def bound(self, batch: Batch, q: Quantities) -> None:
        kind, a, count = batch.kind, self.values.of(batch), batch.results.size
        if isinstance(kind, Stated):
            if batch not in self._cuts:
                pick = int(self.branch.get(batch, np.zeros(1)).max())
                self._cuts[batch] = [(kind.beside(a, pick), np.ones(count, dtype=bool))]
            for jacobian, which in self._cuts[batch]:
                self.tangent(batch, q, 1, which, Slopes.of(jacobian))
            return
        if batch.needs_below:
            self.tangent(batch, q, -1)
        if batch.needs_above:
            exact = np.zeros(count, dtype=bool)
            if isinstance(kind, Convex):
                whole = kind.polyhedral or (self._curved and not batch.needs_below)
                if (exact := ~exact if whole else kind.kinked(batch, a)).any():
                    kind.epigraph(self.cones, batch, a, q, exact)
            if not exact.all():
                self.tangent(batch, q, 1, ~exact)

    @property
    def reach(self) -> Vector:
        reach = np.fmax(self.values.responses / self.changes, 1.0)
        return np.concatenate([reach, reach[self.functions.size :]])[self._used]

    def gain_from_loosening(self, solution: ConicSolution) -> float:
        duals = self.duals(solution, self._rows)
        return 0.0 if duals is None else float(np.sum(duals * self._loosening)) / self._unit

    def kinks(self, solution: ConicSolution) -> dict[Batch, Indices]:
        stated = {batch: batch.kind.branches(batch, self.values.of(batch)) for batch in self._cuts}
        return super().kinks(solution) | stated

    def refined(self, solution: ConicSolution) -> "Local | None":
        x, cuts = self.values.x, {}
        move = self.point(solution) - x
        for batch, known in self._cuts.items():
            assert isinstance(batch.kind, Stated)
            met = batch.kind.measured(x, move / self.values.scale)
            promised = np.max(
                [np.where(which, old @ move, -np.inf) for old, which in known], axis=0
            )
            steeper = met @ move > promised + 1e-4 * (np.abs(met) @ np.abs(move))
            if (new := steeper & batch.kind.turned(met, known[0][0])).any():
                cuts[batch] = [*known, (met, new)]
        return Local(self.values, *self._settings, self._cuts | cuts) if cuts else None
