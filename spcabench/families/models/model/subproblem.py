"""The subproblem: every term is replaced by a convex bound above it or a concave one below."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.moves import SLACK
from spcabench.core.programs.conic import ConicSettings, ConicSolution
from spcabench.core.programs.subproblem import Embedding
from spcabench.core.relaxation import Branch, Relaxation
from spcabench.core.status import ROUNDING
from spcabench.families.models.model.cone_model import Around
from spcabench.families.models.model.layout import by_columns
from spcabench.families.models.model.values import Values
from spcabench.families.models.terms.base import Batch, Bent, Convex, Quantities
from spcabench.families.models.terms.basic import Squares, above_squares, second_order
from spcabench.families.models.terms.stated import Stated

_NONE = np.zeros(0, dtype=int), np.zeros(0)


class Majorised(Around, Relaxation):
    """The subproblem as a cone program. ``unit`` is what its cost is measured against."""

    _quadratic = False

    def __init__(
        self,
        values: Values,
        box: tuple[Vector, Vector],
        unit: float,
        penalties: Vector | None = None,
        branch: Branch = None,
        nearest: bool = False,
        share: float = 1.0,
        quadratic: bool = False,
    ) -> None:
        """With ``quadratic``, squares in the objective need no cones."""
        self._quadratic = quadratic and not nearest
        self._slopes: list[tuple[Indices, Vector]] = []
        self._curvatures: list[tuple[Indices, Vector]] = []
        super().__init__(values, box, branch, share)
        cones, slack_of = self.cones, self.functions.kinds.slack_of
        self._nonconvex, self._cost_unit = slack_of >= 0, unit
        self._slack = slack_of[self._nonconvex]
        # A point that is outside by rounding must stay feasible in its own subproblem.
        rounding = SLACK * values.constraint_sizes * (penalties is None)
        allowed = np.clip(np.nan_to_num(values.outputs[1:]), 0.0, rounding)
        self._rows = self.keep_constraints(allowed * self._nonconvex)[self._nonconvex]
        paid, cost = (self._distance() if nearest else self.outputs[:1]), np.ones(1)
        if penalties is not None:
            now = np.zeros(penalties.size)
            np.maximum.at(
                now, self._slack, np.nan_to_num(values.outputs[1:], posinf=0)[self._nonconvex]
            )
            self._least = np.zeros(penalties.size)
            changes = (self.functions.absolute_outputs @ self.changes)[1:][self._nonconvex]
            self._least[self._slack] = 1.0 if share == 1 else np.minimum(changes, 1.0)
            sizes, change = np.maximum(now, self._least), cones.fresh(penalties.size)
            self._floors = cones.rows("nonnegative", penalties.size)
            loose = ~self.functions.kinds.convex[
                self._nonconvex
            ]  # An equality's convex side is kept.
            for rows, which in (
                (self._floors, slice(None)),
                (self._rows[loose], self._slack[loose]),
            ):
                cones.add(rows, change[which], sizes[which])
                cones.constant(rows, now[which])
            paid, cost = np.r_[paid, change], np.r_[cost, penalties * sizes]
            self._cost_unit = max(unit, float(penalties @ now))
        paid, cost = map(np.concatenate, zip((paid, cost), *self._slopes, strict=True))
        columns, bends = map(np.concatenate, zip(_NONE, *self._curvatures, strict=True))
        self.finish(paid, cost * (1 / self._cost_unit), curved=columns)
        if columns.size:
            diagonal = np.bincount(columns, bends, self._sizes.size) * self._sizes**2
            order = np.arange(self._used.size)
            matrix = by_columns(
                order, np.ones_like(order), diagonal[self._used] / self._cost_unit, order.size
            )
            self.program = replace(self.program, quadratic=matrix)

    def bound(self, batch: Batch, q: Quantities) -> None:
        kind, a = batch.kind, self.values.of(batch)
        if isinstance(kind, Stated):
            kind.emit(self.cones, a, q.arguments_above, q.above)
        elif isinstance(kind, Convex):
            if batch.needs_above and (which := ~self._into_cost(batch, q)).any():
                kind.epigraph(self.cones, batch, a, q, which)
            if batch.needs_below:
                self.tangent(batch, q, -1)
        else:
            for side in [1] * batch.needs_above + [-1] * batch.needs_below:
                self._bend(batch, q, side)
            self._keep_region(batch, q)

    @property
    def is_magnified(self) -> bool:
        return self.share < 1e-2

    def uses_slack(self, solution: ConicSolution) -> Mask:
        """Both sides of an equality bind as long as only the majorants' curvature is paid for."""
        excess = self.margin(solution, self._floors)
        sides = np.bincount(self._slack, minlength=excess.size)
        margin = np.bincount(self._slack, self.margin(solution, self._rows), excess.size)
        return (excess > self._least * ROUNDING / 10) & ((sides == 1) | (margin > 0.1 * excess))

    def multipliers(self, solution: ConicSolution) -> Vector | None:
        if (duals := self.duals(solution, self._rows)) is None:
            return None
        signs = np.where(
            np.flatnonzero(self._nonconvex) > self.functions.kinds.opposite[self._nonconvex], 1, -1
        )
        return np.abs(np.bincount(self._slack, signs * duals)) * self._cost_unit

    def embedding(self) -> Embedding:
        """Where the problem is in the program."""
        size, rows = self.functions.size, self._place[self._rows]
        own = np.flatnonzero(self._used < size)
        variables = sparse.csr_matrix(
            (self._sizes[self._used[own]], (self._used[own], own)), (size, self._used.size)
        )
        right_sides = sparse.csc_matrix(
            (1 / self._row_sizes[rows], (rows, np.flatnonzero(self._nonconvex))),
            (self._place.size, self._nonconvex.size),
        )
        return Embedding(self.program, self.values.x, variables, self._cost_unit, right_sides)

    def _into_cost(self, batch: Batch, q: Quantities) -> Mask:
        """Put the squares that only the objective has into the cost, and say which they are."""
        functions, cones = self.functions, self.cones
        factors = functions.objective_only[q.above]
        if not (self._quadratic and isinstance(batch.kind, Squares) and (factors > 0).any()):
            return np.zeros(factors.size, dtype=bool)
        own = np.flatnonzero((chosen := factors > 0)[batch.group])
        weights, a = 2 * factors[batch.group[own]], self.values.of(batch)[own]
        self._slopes += [(q.above[chosen], -factors[chosen]), (q.arguments_above[own], weights * a)]
        matrix, rows = functions.arguments, batch.arguments.start + own
        first = np.minimum(matrix.indptr[rows], matrix.nnz - 1)
        alone = (np.diff(matrix.indptr)[rows] == 1) & ~functions.is_nested[rows]
        self._curvatures.append(
            (matrix.indices[first[alone]], (weights * matrix.data[first] ** 2)[alone])
        )
        # The change of any other argument gets a variable, which keeps the quadratic sparse.
        sizes = np.sqrt(q.changes)[batch.group[own[~alone]]]
        changes, ties = cones.fresh(sizes.size), cones.rows("zero", sizes.size)
        cones.add(ties, changes, -sizes)
        cones.add(ties, q.arguments_above[own[~alone]], 1.0)
        cones.constant(ties, -a[~alone])
        self._curvatures.append(
            (changes - cones.known + self._own.size, weights[~alone] * sizes**2)
        )
        return chosen

    def _bend(self, batch: Batch, q: Quantities, side: int) -> None:
        """The tangent, and beyond it a sum of squares."""
        assert isinstance(batch.kind, Bent)
        cones, a, count = self.cones, self.values.of(batch), batch.results.size
        bends, bend = (
            batch.kind.bends(a, self.values.reach[batch.arguments], side),
            cones.fresh(count),
        )
        size = q.changes
        cones.add(self.tangent(batch, q, side), bend, -size)
        tails = above_squares(cones, bend, np.full(count, len(bends)), np.ones(count))
        for weights, rows in zip(bends, tails.reshape(count, -1).T, strict=True):
            weights = weights / np.sqrt(size)[batch.group]
            here = np.bincount(batch.group, weights * a)
            if batch.depth == 1:
                cones.add(rows[batch.group], q.arguments_above, weights)
                cones.constant(rows, -here)
                continue
            reach = cones.fresh(count)  # At least the size of the change, whichever its sign.
            cones.add(rows, reach, 1.0)
            for sign in (1, -1):
                limits = cones.rows("nonnegative", count)
                taken = np.where(sign * weights > 0, q.arguments_above, q.arguments_below)
                cones.add(limits, reach, 1.0)
                cones.add(limits[batch.group], taken, -sign * weights)
                cones.constant(limits, sign * here)

    def _keep_region(self, batch: Batch, q: Quantities) -> None:
        assert isinstance(batch.kind, Bent)
        region = batch.kind.region(self.values.of(batch)) or ()
        sides = zip((1, -1), (q.arguments_below, q.arguments_above), region, strict=False)
        for sign, arguments, limits in sides:
            rows = self.cones.rows("nonnegative", int((finite := np.isfinite(limits)).sum()))
            self.cones.add(rows, arguments[finite], sign)
            self.cones.constant(rows, -sign * limits[finite])

    def _distance(self) -> np.ndarray:
        x, distance = self.values.x, self.cones.fresh(1)
        (head,), tails = second_order(self.cones, np.array([x.size]), 1)
        self.cones.add(head, distance, 1.0)
        self.cones.add(tails, np.arange(x.size), 1 / self.values.scale)
        self.cones.constant(tails, -x / self.values.scale)
        return distance


class ConvexPart(Majorised):
    """The nearest point that meets the convex constraints. No other term is bounded."""

    def __init__(self, values: Values, box: tuple[Vector, Vector]) -> None:
        Around.__init__(self, values, box, None)
        convex = self.functions.kinds.convex
        self.keep_constraints(np.zeros(convex.size), convex)
        self.finish(self._distance(), np.ones(1))

    def bound(self, batch: Batch, q: Quantities) -> None:
        if isinstance(batch.kind, Convex) and batch.needs_above:
            everywhere = np.ones(batch.results.size, dtype=bool)
            batch.kind.epigraph(self.cones, batch, self.values.of(batch), q, everywhere)


class _Deepest(Majorised):
    """Minimise the largest of the chosen constraints of the subproblem, down to -1."""

    def __init__(self, values: Values, box: tuple[Vector, Vector], chosen: Mask) -> None:
        Around.__init__(self, values, box, None)
        level = self.cones.fresh(1)
        self.cones.add(self.keep_constraints(np.zeros(chosen.size))[chosen], level, 1.0)
        floor = self.cones.rows("nonnegative", 1)
        self.cones.add(floor, level, 1.0)
        self.cones.constant(floor, 1.0)
        self.finish(level, np.ones(1))


def deepest(
    values: Values, box: tuple[Vector, Vector], chosen: Mask
) -> tuple[Vector, float] | None:
    """The subproblem's point furthest inside the chosen inequalities, and their largest there."""
    model = _Deepest(values, box, chosen)
    solution = Clarabel().solve(model.program, ConicSettings())
    if solution.status not in ("optimal", "inaccurate"):
        return None
    return model.point(solution), float(model.program.cost @ solution.x)
