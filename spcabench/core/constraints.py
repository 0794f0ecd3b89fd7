"""What is known of a problem's constraints: which are linear, convex, or sides of an equality."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spcabench.core.arrays import Indices, Mask
from spcabench.core.errors import InputError


@dataclass(frozen=True, eq=False)
class ConstraintKinds:
    """An entry for each constraint g <= 0 of a problem.

    An equality h = 0 is the two constraints h <= 0 and -h <= 0. So a method that knows only
    inequalities still sees the right feasible set.
    """

    linear: Mask
    convex: Mask
    """Those known to be convex, the linear ones among them."""
    opposite: Indices
    """For a side of an equality, the position of the other side; else -1."""

    @classmethod
    def of(
        cls,
        count: int,
        *,
        linear: Sequence[int] = (),
        convex: Sequence[int] = (),
        equalities: Sequence[tuple[int, int]] = (),
    ) -> "ConstraintKinds":
        """The kinds of ``count`` constraints, from positions. An equality is a pair of them."""
        pairs = np.array(equalities, dtype=int).reshape(-1, 2)
        for position in (*linear, *convex, *pairs.flat):
            if not 0 <= position < count:
                raise InputError(f"there is no constraint {position}; count from 0 to {count - 1}")
        if np.unique(pairs).size < pairs.size:
            raise InputError("a constraint can be a side of only one equality, and only once")
        opposite, positions = np.full(count, -1), np.arange(count)
        opposite[pairs] = pairs[:, ::-1]
        is_linear = np.isin(positions, linear) | np.isin(opposite, linear)
        return cls(is_linear, is_linear | np.isin(positions, convex), opposite)

    @cached_property
    def equalities(self) -> Mask:
        """The first side of each equality."""
        return np.arange(self.opposite.size) < self.opposite

    @cached_property
    def inequalities(self) -> Mask:
        """The constraints that are no side of an equality."""
        return self.opposite < 0

    @cached_property
    def nonconvex(self) -> Mask:
        """Those that make the feasible set nonconvex: both sides of a curved equality count."""
        return ~self.convex | ~(self.inequalities | self.linear)

    @cached_property
    def slack_of(self) -> Indices:
        """Numbers the nonconvex constraints, an equality's two sides alike. The rest have -1."""
        positions = np.arange(self.opposite.size)
        first = np.where(self.inequalities, positions, np.minimum(positions, self.opposite))
        numbers = np.full(positions.size, -1)
        numbers[self.nonconvex] = np.unique(first[self.nonconvex], return_inverse=True)[1]
        return numbers
