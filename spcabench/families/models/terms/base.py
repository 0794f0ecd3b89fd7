"""What a kind of term is.

A term is one nonlinear function of affine forms, which may hold other terms. Subproblems stand
for each term by a quantity above it and a quantity below it, whichever of the two they need.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.families.models.terms.cones import Cones

TIE = 1e-6
"""Within this distance, relative to its size or to 1, a point counts as being on a kink."""


class Slopes(NamedTuple):
    """The entries of a Jacobian."""

    results: Indices
    arguments: Indices
    values: Vector

    @classmethod
    def of(cls, jacobian: Matrix) -> "Slopes":
        """The nonzeros of a dense Jacobian."""
        results, arguments = np.nonzero(jacobian)
        return cls(results, arguments, jacobian[results, arguments])


class Quantities(NamedTuple):
    """Where a subproblem keeps the bounds on a batch's results and on its arguments."""

    above: Indices
    below: Indices
    arguments_above: Indices
    arguments_below: Indices
    changes: Vector
    """How much each result is expected to change."""


@dataclass(eq=False)
class Batch:
    """Terms of one kind that are computed together."""

    kind: "Kind"
    results: Indices
    """Their positions among all terms."""
    arguments: slice
    """Their arguments' positions among all arguments."""
    counts: Indices
    """How many consecutive arguments each result has, if the kind works group by group."""
    depth: int
    """1 if the arguments are affine in the unknowns, and one more for each level of nesting."""
    needs_above: bool
    needs_below: bool
    memory: Any = None
    """What the kind compiled for this batch."""

    @cached_property
    def group(self) -> Indices:
        """For each argument, its result."""
        return np.repeat(np.arange(self.counts.size), self.counts)

    @cached_property
    def starts(self) -> Indices:
        """For each result, its first argument."""
        return self.counts.cumsum() - self.counts

    def by_argument(self, values: Vector) -> Slopes:
        """The slopes of results that depend on their own group of arguments alone."""
        return Slopes(self.group, np.arange(values.size), values)


class Kind(ABC):
    """A function of a batch's arguments ``a``. Terms of equal kinds can share a batch."""

    homogeneous: ClassVar[bool] = False
    """Whether every tangent passes through the origin."""

    @property
    def degree(self) -> float | None:
        """The power of a factor on a group's arguments by which its result grows, if one does."""
        return 1.0 if self.homogeneous else None

    @property
    def steep(self) -> bool:
        """Whether it has a finite value and an infinite slope at the edge of its domain."""
        return False

    @abstractmethod
    def value(self, batch: Batch, a: Vector) -> Vector:
        """The results."""

    @abstractmethod
    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        """The gradients. At a kink, each result takes the branch that ``picks`` numbers."""

    def branches(self, batch: Batch, a: Vector) -> Indices:
        """For each result, how many gradients are worth trying here: 1 where it is smooth."""
        return np.ones(batch.results.size, dtype=int)


class Convex(Kind):
    """A convex function that never falls when one of its nonlinear arguments rises.

    Its tangent lies below it. Above it lies the function itself, as cones.
    """

    polyhedral: ClassVar[bool] = False

    @abstractmethod
    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        """Keep ``q.above`` above the chosen results. ``a`` serves only to scale the cones."""

    def kinked(self, batch: Batch, a: Vector) -> Mask:
        """The results that no single tangent describes here."""
        return self.branches(batch, a) > 1


class Bent(Kind):
    """A smooth function that is neither convex nor concave.

    It lies within its tangent plus or minus a sum of squares (w @ da)^2, where da is the change
    of a result's arguments.
    """

    @abstractmethod
    def bends(self, a: Vector, reach: Vector, side: int) -> list[Vector]:
        """The weights w of each square, for the bound above (1) or below (-1).

        ``reach`` says how much each argument is likely to change, up to a common factor.
        """

    def region(self, a: Vector) -> tuple[Vector, Vector] | None:
        """Limits on the arguments, if the bounds hold only there. Subproblems keep to them.

        An infinite limit is none. Which ones are infinite should seldom change with ``a``.
        """
        return None
