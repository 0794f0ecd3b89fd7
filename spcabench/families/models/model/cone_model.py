"""What the subproblem and the local model share: cones that bound every term around a point.

A program's variables are the changes from that point, each in its own size. So a solver's
tolerance applies to what a step gains, and not to the whole objective.
"""

import itertools
import math
from abc import abstractmethod
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.programs.conic import ConicProgram, ConicSolution
from spcabench.core.relaxation import Branch, ConeModel
from spcabench.families.models.model.layout import by_columns
from spcabench.families.models.model.values import Values
from spcabench.families.models.terms.base import Batch, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Cones

_ALL_BRANCHES = 64
"""Up to so many combinations of gradients at kinks, each is tried."""
_SAMPLED = 16, 512
"""Of more, at least and at most so many are tried."""
_SNAP = 1e-7
"""A variable under a root is put on a bound this near, as the root of 1e-8 is far from zero."""


class Around(ConeModel):
    """Builds a cone program around a point. Subclasses say what lies above each term."""

    def __init__(
        self, values: Values, box: tuple[Vector, Vector], branch: Branch, share: float = 1.0
    ) -> None:
        """The unknowns are expected to move by this ``share`` of their sizes."""
        self.share, self.changes = share, values.changes(share)
        self.values, self.functions, self.box = values, values.functions, box
        self.branch: dict[Batch, Indices] = branch or {}
        functions = self.functions
        self._w = np.where(np.isfinite(values.w), values.w, 0.0)
        self._own = np.concatenate([self._w, self._w[functions.size :]])
        arguments = functions.argument_constants
        constants = [np.zeros(self._own.size), arguments, arguments, functions.output_constants]
        self._origin = functions.bounding @ self._own + np.concatenate(constants)
        self.cones = Cones(self._origin.size)
        self.outputs = self._origin.size - values.outputs.size + np.arange(values.outputs.size)
        """The quantities that lie above the objective and the constraints."""
        self._tangent_rows: dict[Batch, Indices] = {}
        for batch in functions.batches:
            self.bound(batch, self._quantities(batch))
        self._keep_box()

    @abstractmethod
    def bound(self, batch: Batch, q: Quantities) -> None:
        """Add the rows that bound a batch on the sides on which it is needed."""

    def tangent(
        self,
        batch: Batch,
        q: Quantities,
        side: int,
        which: Mask | None = None,
        slopes: Slopes | None = None,
    ) -> Indices:
        """Keep the chosen results' bounds above (1) or below (-1) the tangent; return the rows."""
        convex, a = isinstance(batch.kind, Convex), self.values.of(batch)
        picks = self.branch.get(batch) if side < 0 else None
        results, arguments, values = slopes or self.values.slopes(batch, picks)
        count = batch.results.size
        which = np.ones(count, dtype=bool) if which is None else which
        intercept = self._w[self.functions.size + batch.results]
        intercept = intercept - np.bincount(results, values * a[arguments], count)
        rows = self.cones.rows("nonnegative", int(which.sum()))
        self.cones.add(rows, (q.above if side > 0 else q.below)[which], side)
        self.cones.constant(rows, 0.0 if batch.kind.homogeneous else -side * intercept[which])
        takes_upper = side > 0 if convex else side * values > 0
        taken = np.where(takes_upper, q.arguments_above[arguments], q.arguments_below[arguments])
        kept = which[results]
        self.cones.add(rows[(which.cumsum() - 1)[results[kept]]], taken[kept], -side * values[kept])
        if side < 0 and convex:
            self._tangent_rows[batch] = rows
        return rows

    def keep_constraints(self, limits: Vector, among: Mask | bool = True) -> Indices:
        """Keep each constraint's bound at most its limit. Return the rows, -1 for an equality."""
        functions, cones = self.functions, self.cones
        equal = functions.kinds.linear & (functions.kinds.opposite >= 0)
        first = equal & (np.arange(equal.size) < functions.kinds.opposite)
        rows = np.full(equal.size, -1)
        for kind, chosen in (("zero", first), ("nonnegative", ~equal & among)):
            new = cones.rows(kind, int(chosen.sum()))
            cones.add(new, self.outputs[1:][chosen], -1.0)
            cones.constant(new, limits[chosen])
        rows[chosen] = new
        return rows

    def finish(
        self, quantities: Indices, cost: Vector, unit: float = 1.0, curved: Any = ()
    ) -> None:
        """Make the program with this cost. Its variables count in ``unit`` times ``changes``.

        A variable that is in no row and has no cost is left out, unless it is among the ``curved``.
        """
        functions, collected = self.functions, self.cones.collect()
        self._place, self._unit, sizes = collected.place, unit, self.changes
        height, extra = self._place.size, self.cones.width - self.cones.known
        self._sizes = np.concatenate([sizes, sizes[functions.size :], np.ones(extra)])
        origin = np.concatenate([self._origin, np.zeros(extra)])[collected.quantities]
        offset = collected.constant + np.bincount(collected.rows, collected.values * origin, height)
        # The cost rides along as one more row.
        rows = np.concatenate([collected.rows, np.full(cost.size, height)])
        layout = functions.layout(rows, np.concatenate([collected.quantities, quantities]))
        rows, columns, data = layout.entries(np.concatenate([collected.values, cost]))
        data, paid = data * self._sizes[columns], rows == height
        used = np.bincount(columns, minlength=self._sizes.size) > 0
        used[np.array(curved, dtype=int)] = True
        self._used = np.flatnonzero(used)
        whole_cost = np.bincount(columns[paid], data[paid], self._sizes.size)[self._used] + 0.0
        rows, columns, data = rows[~paid], columns[~paid], data[~paid]
        self._row_sizes = _row_sizes(rows, data, offset / unit, collected.cones, self.share)
        counts = np.bincount(columns, minlength=self._sizes.size)[self._used]
        matrix = by_columns(rows, counts, -data / self._row_sizes[rows], height)
        scaled = offset / (unit * self._row_sizes)
        self.program = ConicProgram(whole_cost, matrix, scaled, **collected.cones)

    def direction(self, solution: ConicSolution) -> Vector:
        change = np.zeros(self._sizes.size)
        change[self._used] = solution.x
        return (self._unit * self._sizes * change)[: self.functions.size]

    def point(self, solution: ConicSolution) -> Vector:
        x = self.values.x + self.direction(solution)
        lower, upper = self.box
        near = _SNAP * self.functions.under_root * self.functions.floors[: x.size]
        return np.where(x < lower + near, lower, np.where(x > upper - near, upper, x))

    def duals(self, solution: ConicSolution, rows: Indices) -> Vector | None:
        """The multipliers of some rows, if the backend gave any."""
        if solution.dual is None or len(solution.dual) != self._place.size:
            return None
        return (solution.dual / self._row_sizes)[self._place[rows]]

    def margin(self, solution: ConicSolution, rows: Indices) -> Vector:
        """By how much the solution meets some inequalities."""
        slack = self.program.offset - self.program.matrix @ solution.x
        return (slack * self._row_sizes)[self._place[rows]]

    def kinks(self, solution: ConicSolution) -> dict[Batch, Indices]:
        """The number of branches of each result whose tangent has a multiplier, and else 1."""
        found = {}
        for batch, rows in self._tangent_rows.items():
            duals = self.duals(solution, rows)
            sizes = self._sizes[self.functions.size + batch.results]
            if (
                binding := np.ones(rows.size, bool) if duals is None else duals * sizes > 1e-6
            ).any():
                found[batch] = np.where(
                    binding, batch.kind.branches(batch, self.values.of(batch)), 1
                )
        return found

    def other_branches(self, solution: ConicSolution) -> list[Branch]:
        kinks = {batch: each for batch, each in self.kinks(solution).items() if (each > 1).any()}
        if not kinks:
            return []
        counts = np.concatenate(list(kinks.values()))
        tied = counts[counts > 1]
        if math.prod(tied.tolist()) <= _ALL_BRANCHES:
            choices = np.array(list(itertools.product(*map(range, tied))))[1:]
        else:  # Each kink goes through its branches in turn, from a random one.
            turn = int(min(tied.max(), _SAMPLED[1]))
            shape = -(-_SAMPLED[0] // turn), 1, tied.size
            firsts = np.random.default_rng(0).integers(0, tied, shape)
            choices = ((firsts + np.arange(turn)[:, None]) % tied).reshape(-1, tied.size)
        picks = np.zeros((len(choices), counts.size), dtype=int)
        picks[:, counts > 1] = choices
        ends = np.cumsum([each.size for each in kinks.values()])[:-1]
        return [dict(zip(kinks, np.split(row, ends), strict=True)) for row in picks]

    def samples_branches(self, solution: ConicSolution) -> bool:
        kinks = {batch: each for batch, each in self.kinks(solution).items() if (each > 1).any()}
        endless = not all(getattr(batch.kind, "polyhedral", False) for batch in kinks)
        return (
            endless
            or math.prod(n for each in kinks.values() for n in each.tolist()) > _ALL_BRANCHES
        )

    def _quantities(self, batch: Batch) -> Quantities:
        functions, span = self.functions, batch.arguments
        arguments = self._own.size + np.arange(span.start, span.stop)
        lower_arguments = arguments + self.values.arguments.size
        above, below = functions.size + batch.results, functions.width + batch.results
        return Quantities(above, below, arguments, lower_arguments, self.changes[above])

    def _keep_box(self) -> None:
        lower, upper = self.box
        fixed, scale = lower == upper, self.values.scale
        for kind, sign, side, chosen in (
            ("zero", 1, lower, fixed),
            ("nonnegative", 1, lower, np.isfinite(lower) & ~fixed),
            ("nonnegative", -1, upper, np.isfinite(upper) & ~fixed),
        ):
            if chosen.any():
                rows = self.cones.rows(kind, int(chosen.sum()))
                self.cones.add(rows, np.flatnonzero(chosen), sign / scale[chosen])
                self.cones.constant(rows, -sign * (side / scale)[chosen])


def _row_sizes(
    rows: Indices, data: Vector, offset: Vector, cones: dict[str, Any], share: float
) -> Vector:
    """What to divide each row by, alike within a cone.

    Large coefficients defeat a solver's own scaling, and a limit that is far away would set the
    scale of its tolerances.
    """
    sizes = np.minimum(np.abs(offset) / 10, 1.0)
    np.maximum.at(sizes, rows, np.abs(data))
    linear = cones["zero"] + cones["nonnegative"]
    far = slice(cones["zero"], linear if share == 1 else None)
    sizes[far] = np.maximum(sizes, offset / 10)[far]
    triples = [3] * (cones["exponential"] + len(cones["power"]))
    triangles = [order * (order + 1) // 2 for order in cones["semidefinite"]]
    if (counts := np.array([*cones["second_order"], *triples, *triangles], dtype=int)).size:
        largest = np.maximum.reduceat(sizes[linear:], counts.cumsum() - counts)
        sizes[linear:] = np.repeat(largest, counts)
    return np.where(sizes > 0, sizes, 1.0)
