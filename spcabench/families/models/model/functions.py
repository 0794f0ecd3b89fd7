"""The objective and the constraints as sparse matrices over the unknowns and the terms."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Sparse, Vector
from spcabench.core.constraints import ConstraintKinds
from spcabench.families.models.model.layout import Layout
from spcabench.families.models.reading.statement import Statement
from spcabench.families.models.reading.tape import Term
from spcabench.families.models.terms.base import Batch, Bent, Convex, Slopes
from spcabench.families.models.terms.form import Form

_HUGE = 1e7
"""A constraint with a larger constant is scaled down, or rounding alone would break it."""


class Functions:
    """The *outputs* are the objective and then the constraints, each at most zero.

    An equality gives two constraints. Outputs and the terms' arguments are affine in w, which
    holds the unknowns and then the results of all terms.
    """

    def __init__(self, statement: Statement) -> None:
        tape = statement.read.tape
        self.size, self.width = tape.unknowns, tape.width
        blocks = [(rows, sign) for rows in statement.rows for sign in (1, -1)[: 1 + rows.equal]]
        outputs = Form.stack([statement.objective, *(r.form.times(sign) for r, sign in blocks)])
        outputs = outputs.times(1 / np.r_[1.0, np.fmax(np.abs(outputs.constant[1:]) / _HUGE, 1.0)])
        self.outputs, self.output_constants = outputs.real.matrix(self.width), outputs.constant.real
        sizes = [rows.form.size for rows, _ in blocks]
        self.places = np.repeat(np.array([rows.place for rows, _ in blocks], dtype=object), sizes)
        self.is_domain: Mask = np.repeat([rows.domain for rows, _ in blocks], sizes).astype(bool)
        self._batch(tape.terms)
        self._layout: Layout | None = None
        linear = self.outputs[1:, self.size :].getnnz(axis=1) == 0
        convex = self._convex_outputs(tape.terms)
        self.has_convex_objective = bool(convex[0])
        self.kinds = ConstraintKinds(linear, convex[1:], self._opposites())

    def at(self, x: Vector) -> "Values":
        """Everything at one point."""
        return Values(self, x)

    def layout(self, rows: Indices, quantities: Indices) -> Layout:
        """The layout for coefficients on the quantities of ``bounding``, reused if they fit it."""
        if self._layout is None or not self._layout.fits(rows, quantities):
            self._layout = Layout(rows, quantities, self.bounding)
        return self._layout

    def _batch(self, terms: list[Term]) -> None:
        """Join the terms that have the same kind, depth and needs."""
        above, below = np.zeros((2, self.width), dtype=bool)
        above[self.outputs.indices[self.outputs.data > 0]] = True
        below[self.outputs.indices[self.outputs.data < 0]] = True
        needs = {}
        for term in reversed(terms):
            up, down = needs[term.first] = [bool(s[_span(term)].any()) for s in (above, below)]
            if isinstance(term.kind, Bent):
                up = down = up or down
            columns, rising = term.arguments.columns, term.arguments.data > 0
            above[columns[np.where(rising, up, down)]] = True
            below[columns[np.where(rising, down, up)]] = True
        depths, alike = np.zeros(self.width, dtype=int), defaultdict[Any, list[Term]](list)
        for term in terms:
            depths[_span(term)] = depth = 1 + int(depths[term.arguments.columns].max(initial=0))
            if any(needs[term.first]):
                alike[depth, term.kind, *needs[term.first]].append(term)
        self.batches: list[Batch] = []
        forms, first = [], 0
        for (depth, kind, up, down), joined in sorted(alike.items(), key=lambda item: item[0][0]):
            forms.append(form := Form.stack([term.arguments for term in joined]))
            results = np.concatenate([_span(term) for term in joined]) - self.size
            counts = np.concatenate([term.counts for term in joined])
            place, first = slice(first, first + form.size), first + form.size
            self.batches.append(Batch(kind, results, place, counts, depth, up, down))
        whole = Form.stack(forms)
        self.arguments, self.argument_constants = whole.matrix(self.width), whole.constant
        self.argument_blocks = [self.arguments[batch.arguments] for batch in self.batches]
        self.is_nested: Mask = self.arguments[:, self.size :].getnnz(axis=1) > 0

    def _convex_outputs(self, terms: list[Term]) -> Mask:
        """The outputs whose majorant is the function itself."""
        exact = np.arange(self.width) < self.size

        def inexact(columns: Indices, data: Vector) -> Mask:
            return (columns >= self.size) & ((data < 0) | ((data > 0) & ~exact[columns]))

        for term in terms:
            if isinstance(term.kind, Convex):
                exact[_span(term)] = not inexact(term.arguments.columns, term.arguments.data).any()
        entries = self.outputs.tocoo()
        return np.bincount(entries.row, inexact(entries.col, entries.data), entries.shape[0]) == 0

    def _opposites(self) -> Indices:
        """Pair each constraint with one that is its negative, however the two were written."""
        marks = self.outputs @ np.random.default_rng(0).uniform(1, 2, self.width)
        opposite, waiting = np.full(marks.size - 1, -1), defaultdict[Any, list[int]](list)
        for row, (mark, constant) in enumerate(np.c_[marks, self.output_constants][1:].tolist()):
            if others := waiting.get((-mark, -constant)):
                opposite[row] = others.pop()
                opposite[opposite[row]] = row
            else:
                waiting[mark, constant].append(row)
        return opposite

    @cached_property
    def inputs(self) -> Sparse:
        """The map from w to the unknowns and the arguments."""
        return sparse.vstack(
            [sparse.eye(self.size, self.width, format="csr"), self.arguments], "csr"
        )

    @cached_property
    def under_root(self) -> Mask:
        """The unknowns in a term whose tangent becomes vertical at the edge of its domain."""
        found = np.zeros(self.width, dtype=bool)
        for batch, block in zip(self.batches, self.argument_blocks, strict=True):
            found[block.indices] |= batch.needs_below and batch.kind.steep
        return found[: self.size]

    @cached_property
    def bounding(self) -> Sparse:
        """The map from (unknowns, terms' upper bounds, terms' lower bounds) to all *quantities*.

        Those are the three themselves, the arguments' upper bounds, the arguments' lower bounds,
        and the outputs' upper bounds.
        """
        stacked = sparse.vstack([self.arguments, self.arguments, self.outputs]).tocoo()
        count, terms = self.arguments.shape[0], self.width - self.size
        is_lower = (stacked.row >= count) & (stacked.row < 2 * count)
        takes_lower = (stacked.col >= self.size) & ((stacked.data < 0) != is_lower)
        own = np.arange(self.width + terms)
        rows = np.r_[own, own.size + stacked.row]
        columns = np.r_[own, stacked.col + terms * takes_lower]
        shape = own.size + stacked.shape[0], own.size
        return sparse.csr_matrix((np.r_[np.ones(own.size), stacked.data], (rows, columns)), shape)


class Values:
    """The terms, their arguments and the outputs at one point."""

    def __init__(self, functions: Functions, x: Vector) -> None:
        self.functions, self.x = functions, x
        self.w = np.concatenate([x, np.zeros(functions.width - x.size)])
        self.arguments = functions.argument_constants.copy()
        with np.errstate(all="ignore"):
            for batch, block in zip(functions.batches, functions.argument_blocks, strict=True):
                self.arguments[batch.arguments] += block @ self.w
                self.w[x.size + batch.results] = batch.kind.value(batch, self.of(batch))
            self.outputs: Vector = functions.outputs @ self.w + functions.output_constants
        self._slopes: dict[Batch, Slopes] = {}

    def of(self, batch: Batch) -> Vector:
        """A batch's arguments."""
        return self.arguments[batch.arguments]

    def slopes(self, batch: Batch, picks: Indices | None = None) -> Slopes:
        """A batch's gradients in its arguments, by default on the first branch of each kink."""
        if picks is None and batch in self._slopes:
            return self._slopes[batch]
        chosen = np.zeros(batch.results.size, dtype=int) if picks is None else picks
        with np.errstate(all="ignore"):
            results, arguments, values = batch.kind.slopes(batch, self.of(batch), chosen)
        if isinstance(batch.kind, Convex) and batch.depth > 1:  # Rounding must not turn a sign.
            nested = self.functions.is_nested[batch.arguments][arguments]
            values = np.where(nested, np.maximum(values, 0.0), values)
        slopes = Slopes(results, arguments, values)
        return self._slopes.setdefault(batch, slopes) if picks is None else slopes

    @cached_property
    def sizes(self) -> Vector:
        """The unit of each entry of w: its own size, at least 1.

        A large term that barely responds to the unknowns has the size of that response instead.
        """
        functions = self.functions
        sizes = np.maximum(np.abs(np.where(np.isfinite(self.w), self.w, 0.0)), 1.0)
        for batch, block in zip(functions.batches, functions.argument_blocks, strict=True):
            if (own := sizes[self.x.size + batch.results]).max() > 100:
                results, arguments, slopes = self.slopes(batch)
                moves = np.abs(slopes) * (abs(block) @ sizes)[arguments]
                response = np.bincount(results, moves, own.size)
                sizes[self.x.size + batch.results] = np.fmin(own, np.maximum(response, 1.0))
        return sizes

    @cached_property
    def reach(self) -> Vector:
        """About how much each argument changes when the unknowns change by their own sizes."""
        functions = self.functions
        squares, result = np.maximum(self.w**2, 1e-2), np.zeros(self.arguments.size)
        for batch, block in zip(functions.batches, functions.argument_blocks, strict=True):
            result[batch.arguments] = own = block.power(2) @ squares
            if batch.depth < functions.batches[-1].depth:
                results, arguments, slopes = self.slopes(batch)
                changes = np.bincount(results, slopes**2 * own[arguments], batch.results.size)
                squares[self.x.size + batch.results] = np.maximum(changes, 1e-6)
        return np.sqrt(result)

    @cached_property
    def sensitivities(self) -> Vector:
        """The length of each output's gradient, with the unknowns measured in their sizes."""
        return np.sqrt(self.jacobian.power(2) @ np.maximum(self.x**2, 1.0))

    @cached_property
    def jacobian(self) -> Sparse:
        """The gradient of each output, by the chain rule."""
        functions, size = self.functions, self.x.size
        jacobian = functions.outputs
        if batches := functions.batches:
            parts = [(batch, self.slopes(batch)) for batch in batches]
            own = np.arange(size)
            rows = np.concatenate([own, *(size + b.results[s.results] for b, s in parts)])
            columns = np.concatenate(
                [own, *(size + b.arguments.start + s.arguments for b, s in parts)]
            )
            values = np.concatenate([np.ones(size), *(s.values for _, s in parts)])
            shape = functions.width, size + self.arguments.size
            step = sparse.csr_matrix((values, (rows, columns)), shape) @ functions.inputs
            for _ in range(batches[-1].depth):
                jacobian = jacobian @ step
        return jacobian[:, :size]


def _span(term: Term) -> Indices:
    return term.first + np.arange(term.counts.size)
