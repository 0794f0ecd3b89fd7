"""Measure a model's unknowns, terms and constraints in their own typical sizes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Sparse, Vector
from spcabench.core.entries import rows_of
from spcabench.core.evidence import LIKELY, OBJECTIVE, TERM, Evidence
from spcabench.core.moves import Box
from spcabench.core.sizes import (
    intercepts,
    near_start,
    within_bounds,
)
from spcabench.families.models.terms.base import Batch
from spcabench.families.models.terms.curves import Curve
from spcabench.families.models.terms.scaling import Law, law_of
from spcabench.families.models.terms.stated import Stated


class Sums(NamedTuple):
    """The values ``matrix @ w + constants``, where w holds the unknowns and the terms' results."""

    matrix: Sparse
    constants: Vector

    def lengths(self, sizes: Vector) -> Vector:
        """How much each varies when the entries of w vary independently by their sizes."""
        matrix = self.matrix
        return np.sqrt(
            np.bincount(
                rows_of(matrix), (matrix.data * sizes[matrix.indices]) ** 2, matrix.shape[0]
            )
        )

    def rescaled(self, units: "Units", divisors: Vector) -> "Sums":
        """The same over ``divisors``, in terms of the rescaled results."""
        matrix = self.matrix.copy()
        matrix.data *= units.factors[matrix.indices] / divisors[rows_of(matrix)]
        return Sums(matrix, (self.constants + self.matrix @ units.shifts) / divisors)


class Units:
    """Each term takes its arguments less their origins, and over their divisors.

    Its true result is ``factor * rescaled + shift``.

    Arguments and results are then about 1, wherever the term's law allows that. The unknowns stay
    in the user's units.
    """

    def __init__(
        self,
        batches: list[Batch],
        arguments: Sums,
        outputs: Sums,
        opposite: Indices,
        box: Box,
        start: Vector,
    ) -> None:
        """``start`` is not-a-number where the user gave none."""
        size, width = start.size, outputs.matrix.shape[1]
        laws = [law_of(batch) for batch in batches]
        evidence, start = Evidence(width), np.clip(start, *box)
        evidence.hints(start, *box)
        is_stated = np.zeros(arguments.constants.size, dtype=bool)
        for batch in batches:
            is_stated[batch.arguments] = isinstance(batch.kind, Stated)
        nodes = evidence.sums(*arguments, trust=~is_stated)
        trust = np.r_[OBJECTIVE, opposite < np.arange(opposite.size)]
        evidence.sums(
            outputs.matrix, np.r_[0.0, outputs.constants[1:]], np.r_[False, opposite < 0], trust
        )
        for batch, law in zip(batches, laws, strict=True):
            _relate(evidence, batch, law, nodes[batch.arguments], start)
        self.typical = evidence.fit()[:width]
        """The typical size of each unknown and result, in the user's units."""
        if is_stated.any():
            self.typical[:size] = near_start(self.typical[:size], start)
        self.typical[:size] = within_bounds(self.typical[:size], *box)
        self.factors, self.shifts = np.ones(width), np.zeros(width)
        self.divisors = np.ones(arguments.constants.size)
        self.finest = np.ones(width)
        """For a result of many arguments, the share of its floor that the least of them makes."""
        self.origins = np.zeros(arguments.constants.size)
        depth, lengths = 0, self.divisors
        for batch, law in zip(batches, laws, strict=True):
            if batch.depth > depth:
                depth, lengths = batch.depth, arguments.lengths(self.typical)
            if law and law.means:
                whole = np.hypot(lengths, arguments.constants)[batch.arguments]
                self._rescale_cones(batch, law, size + batch.results, whole)
            elif law:
                self._rescale(batch, law, size + batch.results, lengths[batch.arguments])
            elif isinstance(kind := batch.kind, Curve) and kind.name == "exp":
                least = self.factors[size + batch.results] = np.minimum(
                    self.typical[size + batch.results], 1.0
                )
                self.origins[batch.arguments] = kind.inner * np.log(least)
        self.floors = np.minimum(self.typical / self.factors, 1.0)
        """The least size of each unknown and rescaled result, whatever its value."""
        self.floors[:size] = self.typical[:size]
        for batch in batches:
            if isinstance(batch.kind, Stated):
                own = self.floors[size + batch.results] = self.typical[size + batch.results]
                batch.kind.typical = self.typical[:size], own

    def _rescale_cones(self, batch: Batch, law: Law, results: Indices, lengths: Vector) -> None:
        """A margin is given the largest divisor, so that it never understates the user's own."""
        assert law.means
        (others, share), known = law.means, (lengths > 0) & np.isfinite(lengths)
        logs = np.full(law.sets.max() + 1, np.log(lengths[known]).mean() if known.any() else 0.0)
        own = known & (law.sets == others)
        logs[law.sets[own]] = np.log(lengths[own])
        divisors = self.divisors[batch.arguments] = np.exp(
            (1 - share) * logs[law.sets] + share * logs[others]
        )
        if law.logarithmic:
            self.shifts[results] = sum(power * logs[sets] for sets, power in law.powers)
        else:
            self.factors[results] = np.maximum.reduceat(divisors, batch.starts)
        self.typical[results] = self.factors[results]

    def _rescale(self, batch: Batch, law: Law, results: Indices, lengths: Vector) -> None:
        """A set is divided by the geometric mean of its arguments' sizes."""
        moves: Mask = (lengths > 0) & np.isfinite(lengths)
        counts = np.maximum(np.bincount(law.sets, moves), 1)
        means = np.bincount(law.sets, np.log(np.where(moves, lengths, 1.0))) / counts
        self.divisors[batch.arguments] = np.exp(means[law.sets])
        gained = sum(power * means[sets] for sets, power in law.powers)
        if law.logarithmic:
            self.shifts[results], self.typical[results] = gained, 1.0
            return
        self.factors[results] = np.exp(gained)
        least = np.ones(means.size)
        np.minimum.at(least, law.sets[moves], (lengths / self.divisors[batch.arguments])[moves])
        self.finest[results] = np.prod([least[sets] ** np.abs(p) for sets, p in law.powers], 0)
        whole = np.sqrt(np.bincount(law.sets, lengths**2))
        whole = np.where(whole > 0, whole, 1.0)
        self.typical[results] = np.prod([whole[sets] ** power for sets, power in law.powers], 0)


def _relate(
    evidence: Evidence, batch: Batch, law: Law | None, arguments: Indices, x: Vector
) -> None:
    """Tie the sizes of a batch's results to those of its arguments."""
    results = x.size + batch.results
    if isinstance(batch.kind, Stated):
        with np.errstate(all="ignore"):
            slopes = batch.kind.measured(x)
            linear = evidence.sums(
                sparse.csr_matrix(slopes), intercepts(batch.kind.value(None, x), slopes, x)
            )
        evidence.product(results, 1.0, (3.0, 3.0), (linear, 1.0))
    elif isinstance(batch.kind, Curve) and batch.kind.name == "entr":
        evidence.product(results, 1.0, (1.0, 1.0), (arguments, 1.0))
    elif law is None:
        evidence.product(np.r_[arguments, results], 1.0, LIKELY)
    elif law.means:
        (others, share), sets = law.means, evidence.quantities(law.sets.max() + 1)
        evidence.product(arguments, 1.0, LIKELY, (sets[law.sets], 1 - share), (sets[others], share))
        evidence.product(results[: results.size * law.logarithmic], 1.0, LIKELY)
    else:
        sets = arguments
        if law.sets.max() + 1 < arguments.size:
            sets = evidence.quantities(law.sets.max() + 1)
            share = np.sqrt(np.bincount(law.sets))[law.sets]
            evidence.product(sets[law.sets], share, TERM, (arguments, 1.0))
        powers = [] if law.logarithmic else [(sets[each], power) for each, power in law.powers]
        evidence.product(results, 1.0, LIKELY if law.logarithmic else (1.0, 1.0), *powers)
