"""The objective and the constraints as sparse matrices over the unknowns and the terms."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Sparse, Vector
from spcabench.core.constraints import ConstraintKinds
from spcabench.core.entries import by_rows, rows_of
from spcabench.core.moves import Box
from spcabench.families.models.model.layout import Layout
from spcabench.families.models.model.objective import Objective
from spcabench.families.models.model.units import Sums, Units
from spcabench.families.models.reading.statement import Statement
from spcabench.families.models.reading.tape import Term
from spcabench.families.models.terms.base import Batch, Bent, Convex
from spcabench.families.models.terms.form import Form


class Functions:
    """The *outputs* are the objective and then the constraints, each at most zero.

    An equality gives two constraints. Outputs and the terms' arguments are affine in w, which
    holds the unknowns and then the results of all terms.
    """

    arguments: Sparse
    argument_constants: Vector

    def __init__(self, statement: Statement) -> None:
        tape = statement.read.tape
        self.size, self.width = tape.unknowns, tape.width
        blocks = [(rows, sign) for rows in statement.rows for sign in (1, -1)[: 1 + rows.equal]]
        outputs = Form.stack([statement.objective, *(r.form.times(sign) for r, sign in blocks)])
        self.outputs, self.output_constants = outputs.real.matrix(self.width), outputs.constant.real
        sizes = [rows.form.size for rows, _ in blocks]
        self.spans = list(
            zip((r.place for r, _ in blocks), pairwise(np.cumsum([0, *sizes])), strict=True)
        )
        """Where the user wrote each run of constraints, with its start and its end."""
        self.is_domain: Mask = np.repeat([rows.domain for rows, _ in blocks], sizes).astype(bool)
        self._batch(tape.terms)
        self._layout: Layout | None = None
        linear = _count(self.outputs, self.outputs.indices >= self.size)[1:] == 0
        convex = self._convex_outputs(tape.terms)
        self.has_convex_objective = bool(convex[0])
        self.kinds = ConstraintKinds(linear, convex[1:], self._opposites())

    def normalise(self, box: Box, start: Vector, constraints: bool = True) -> None:
        """Measure the terms, and if asked the constraints, in their typical sizes.

        This must be done before any point is evaluated for a subproblem or for its sizes.
        """
        arguments = Sums(self.arguments, self.argument_constants)
        outputs, opposite = Sums(self.outputs, self.output_constants), self.kinds.opposite
        units = Units(self.batches, arguments, outputs, opposite, box, start)
        typical = outputs.lengths(units.typical)[1:]
        typical = np.where(typical > 0, typical, np.abs(self.output_constants[1:]))
        typical = np.where((typical > 0) & np.isfinite(typical), typical, 1.0)
        self.divisors = typical if constraints else np.ones(typical.size)
        """What each of the user's constraints has been divided by."""
        self.typical_constraints, self.floors = typical / self.divisors, units.floors
        arguments = arguments._replace(constants=arguments.constants - units.origins)
        self.arguments, self.argument_constants = arguments.rescaled(units, units.divisors)
        self.outputs, self.output_constants = outputs.rescaled(units, np.r_[1.0, self.divisors])
        outputs = Sums(self.outputs, self.output_constants)
        self.objective = Objective(outputs, self.arguments, self.batches, box, units)

    def place(self, constraint: int) -> str:
        """Where the user wrote a constraint."""
        return next(place for place, (_, end) in self.spans if constraint < end)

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
        self.is_nested: Mask = _count(self.arguments, self.arguments.indices >= self.size) > 0

    def _convex_outputs(self, terms: list[Term]) -> Mask:
        """The outputs whose majorant is the function itself."""
        exact = np.arange(self.width) < self.size

        def inexact(columns: Indices, data: Vector) -> Mask:
            return (columns >= self.size) & ((data < 0) | ((data > 0) & ~exact[columns]))

        for term in terms:
            if isinstance(term.kind, Convex):
                exact[_span(term)] = not inexact(term.arguments.columns, term.arguments.data).any()
        return _count(self.outputs, inexact(self.outputs.indices, self.outputs.data)) == 0

    def _opposites(self) -> Indices:
        """Pair each constraint with a negative multiple of it, however the two were written."""
        if self.outputs.shape[0] < 3:
            return np.full(self.outputs.shape[0] - 1, -1)
        mixtures = np.random.default_rng(0).uniform(1, 2, (self.width, 2))
        first, second = (self.outputs @ mixtures)[1:].T
        lengths = (abs(self.outputs) @ mixtures[:, 0])[1:] + 1e-300
        marks = np.array([first, second, self.output_constants[1:]]) / lengths
        signs = np.sign(first)
        fractions, powers = np.frexp(marks * signs)
        keys = np.ldexp(fractions.round(13), powers)
        order = np.lexsort((signs, *keys))
        differs = np.r_[True, (np.diff(keys[:, order]) != 0).any(axis=0)][: order.size]
        group = differs.cumsum() - 1
        rank = np.arange(order.size) - np.flatnonzero(differs)[group]
        falling, rising = (
            np.bincount(group, signs[order] == s).astype(int)[group] for s in (-1, 1)
        )
        paired = np.flatnonzero(rank < np.minimum(falling, rising))
        one, other = order[paired], order[paired + falling[paired]]
        opposite = np.full(order.size, -1)
        opposite[one], opposite[other] = other, one
        return opposite

    @cached_property
    def argument_blocks(self) -> list[Sparse]:
        """For each batch, its rows of ``arguments``."""
        matrix, blocks = self.arguments, []
        for batch in self.batches:
            starts = matrix.indptr[batch.arguments.start : batch.arguments.stop + 1]
            own, shape = slice(starts[0], starts[-1]), (starts.size - 1, self.width)
            blocks.append(
                sparse.csr_matrix(
                    (matrix.data[own], matrix.indices[own], starts - starts[0]), shape
                )
            )
        return blocks

    @cached_property
    def transposes(self) -> list[Sparse]:
        """Those of ``outputs`` and of each of the ``argument_blocks``."""
        return [matrix.T for matrix in (self.outputs, *self.argument_blocks)]

    @cached_property
    def absolute_blocks(self) -> list[Sparse]:
        """The same without signs."""
        return [abs(block) for block in self.argument_blocks]

    @cached_property
    def squared_blocks(self) -> list[Sparse]:
        """The same with each entry squared."""
        return [block.power(2) for block in self.argument_blocks]

    @cached_property
    def absolute_outputs(self) -> Sparse:
        """``outputs`` without signs."""
        return abs(self.outputs)

    @cached_property
    def inputs(self) -> Sparse:
        """The map from w to the unknowns and the arguments."""
        return sparse.vstack(
            [sparse.eye(self.size, self.width, format="csr"), self.arguments], "csr"
        )

    @cached_property
    def objective_only(self) -> Vector:
        """For each entry of w that the objective alone uses, its coefficient; else 0."""
        row = slice(0, self.outputs.indptr[1])
        factors = np.bincount(self.outputs.indices[row], self.outputs.data[row], self.width)
        factors[self.outputs.indices[row.stop :]] = factors[self.arguments.indices] = 0.0
        return factors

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
        parts = self.arguments, self.arguments, self.outputs
        count, terms = self.arguments.shape[0], self.width - self.size
        rows = np.concatenate([k * count + rows_of(part) for k, part in enumerate(parts)])
        columns = np.concatenate([part.indices for part in parts])
        data = np.concatenate([part.data for part in parts])
        takes_lower = (columns >= self.size) & (
            (data < 0) != ((rows >= count) & (rows < 2 * count))
        )
        own = np.arange(self.width + terms)
        return by_rows(
            np.concatenate([own, own.size + rows]),
            np.concatenate([own, columns + terms * takes_lower]),
            np.concatenate([np.ones(own.size), data]),
            (own.size + 2 * count + self.outputs.shape[0], own.size),
        )


def _count(matrix: Sparse, chosen: Mask) -> Indices:
    """How many of each row's entries are chosen."""
    return np.diff(np.r_[0, chosen.cumsum()][matrix.indptr])


def _span(term: Term) -> Indices:
    return term.first + np.arange(term.counts.size)
