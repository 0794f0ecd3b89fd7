"""A truss subproblem stated in the volumes alone."""

from abc import abstractmethod
from dataclasses import dataclass

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.capabilities import Capability


@dataclass(frozen=True)
class VolumeProgram:
    """Minimise ``cost @ t`` for ``lower <= t <= upper``, where t is each volume over its old value.

    A *gap* is a convex function of d = t - 1 that belongs to a row u of ``units``:

        with a ``basis`` Z:   (u d)' Z' (Z diag(t) Z')^-1 Z (u d),   and h = d
        without one:          sum u^2 phi, where phi = d^2 / t,      and h = d - phi / 2

    A *check* is one response under one load case. It has a *column* for the main load, then one
    for each perturbation, and for each column a *bound* on either side of the response:

        bound = signs (values - slopes @ h) + load_weight gap[load] + response_weight gap[response]

    The constraints are, for each check and side, that the main load's bound plus the norm over the
    perturbations of their larger bound is at most ``limits``.
    """

    origin: Vector
    """The old volumes."""
    cost: Vector
    lower: Vector
    upper: Vector
    group: Indices | None
    """For each bar, its entry of t; ``None`` if each bar has its own."""
    basis: Matrix | None
    units: Matrix
    """A row for each gap, and a column for each bar."""
    load: Indices
    """By check and column: the row of ``units``."""
    response: Indices
    """By check: the row of ``units``."""
    values: Matrix
    """By check and column."""
    slopes: Matrix
    """By check, column and entry of t."""
    signs: Matrix
    """By check, side and column, as are the two weights."""
    load_weight: Matrix
    response_weight: Matrix
    limits: Matrix
    """By check and side."""
    growth: Matrix | None = None
    """By check and entry of t: what its limits gain with d. Such a check's main signs are -1."""
    sets: Indices | None = None
    """By check and perturbation, its set. The norms of the sets then add up."""
    weights: Matrix | None = None
    """N, by bar twice. With it, a gap has ``u d - carried N d`` in place of ``u d``."""
    carried: Vector | None = None
    """By row of ``units``."""


class HasVolumeProgram(Capability):
    """A majorant that can be stated in the volumes alone."""

    @abstractmethod
    def in_volumes(
        self, rows: Indices | None = None, memory_limit: float | None = None
    ) -> VolumeProgram:
        """The subproblem, with at least the constraints ``rows``."""
