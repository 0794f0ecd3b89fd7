"""The relaxation as a cone program, at its two levels.

Forces s and displacements U are separate unknowns, and ``s = x B'U`` is dropped. Level 1 keeps
equilibrium, and the stress and buckling limits on the forces. Level 2 adds the limits on U, and
ties the two by energy: under each of some loads, ``sum s^2 / x`` is at most that load's work.
"""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.families.truss.design.relaxation.limits import Limited, compression_only, picks
from spcabench.families.truss.design.relaxation.statics import Statics
from spcabench.families.truss.design.relaxation.weighing import FAR, WeightWork, add_weight


class Relaxation:
    """The program of one level. Its attributes hold the columns of each kind of unknown."""

    def __init__(self, statics: Statics, level: int) -> None:
        self.statics, self.level = statics, level
        bars, axes = statics.rows.shape
        elastic = statics.rank if level == 2 else 0
        self.directions = energy_directions(statics) if elastic else np.zeros((0, statics.rank))
        assembly = Assembly()
        self.volumes = assembly.variables(statics.cost.size)
        self.forces = assembly.variables(bars, statics.rank)
        self.displacements = assembly.variables(axes, elastic)
        self.work = symmetric_unknown(assembly, elastic)
        self.energies = assembly.variables(bars, len(self.directions))

        balance = assembly.equalities(axes, statics.rank)
        add_product(assembly, balance, statics.rows.T, self.forces)
        assembly.constant(balance, -statics.loads)
        add_weight(assembly, statics, balance, self.volumes)
        self.weight_work = define_work(assembly, statics, self.displacements, self.work)

        self._bound_volumes(assembly)
        self.weight_work.enclose(
            self.volumes, np.array([statics.lower, statics.upper]), statics.sags
        )
        assembly.add(spare_work(assembly, self.work, self.directions), self.energies, -1.0)
        self.limited = [Limited(assembly, statics, picks(statics.stressed, bars), self.forces)]
        """The forces of the stressed bars and, at level 2, the responses."""
        if elastic:
            self.limited.append(Limited(assembly, statics, statics.responses, self.displacements))
        for cones in (False, True):
            self._limit_forces(assembly, cones)
            if elastic:
                self._limit_responses(assembly, cones)
        for limited in self.limited:
            limited.define_spreads()
        cone = energy_cones(assembly, self.energies, self.forces, self.directions)
        own = self.volumes[statics.group, None, None]
        assembly.add(cone[..., :2], own, statics.share[:, None, None])
        self.program = assembly.program(self.volumes, statics.cost)

    def design(self, z: Vector | None) -> Vector | None:
        """The design of a solution. It is within the bounds, but as a rule not feasible."""
        z = sound(z, self.program.cost)
        return None if z is None else self.statics.design(z[self.volumes])

    def _bound_volumes(self, assembly: Assembly) -> None:
        statics = self.statics
        for sign, bound in ((1.0, statics.lower), (-1.0, statics.upper)):
            # A bound far beyond the truss's own scale would only spoil the solver's.
            held = np.flatnonzero((bound < FAR * bound.size) | (sign > 0))
            rows = assembly.inequalities(held.size)
            assembly.add(rows, self.volumes[held], sign)
            assembly.constant(rows, -sign * bound[held])

    def _limit_forces(self, assembly: Assembly, cones: bool) -> None:
        statics, forces = self.statics, self.limited[0]
        group, share = statics.group[statics.stressed], statics.share[statics.stressed]
        rooms, bar = forces.rooms(statics.strain_limits, cones)
        assembly.add(rooms, self.volumes[group[bar]], share[bar])
        if statics.euler is None:
            return
        # A bar buckles under a multiple of x^2, which lies below its chord. Beyond the volume at
        # which the stress limit takes over, that limit lies below the chord too.
        low = statics.lower[group]
        high = np.minimum(statics.upper[group], statics.strain_limits[1] / statics.euler)
        high = high * (1 + 1e-12)
        slopes = statics.euler * (low + high)
        scales = np.where(
            (low < high) & (high < FAR), np.maximum(slopes, statics.typical_strain), np.inf
        )
        rooms, bar = forces.rooms(compression_only(scales, scales.size), cones)
        weights = (statics.euler * share / scales)[bar]
        assembly.add(rooms, self.volumes[group[bar]], weights * (low + high)[bar])
        assembly.constant(rooms, -weights * low[bar] * high[bar])

    def _limit_responses(self, assembly: Assembly, cones: bool) -> None:
        statics, responses = self.statics, self.limited[1]
        assembly.constant(responses.rooms(statics.limits, cones)[0], 1.0)
        if statics.euler is None:
            return
        group = statics.group[statics.stressed]
        slender = statics.euler * statics.lower[group] < statics.strain_limits[1]
        scales = np.where(slender, np.maximum(statics.euler, statics.typical_strain), np.inf)
        rooms, bar = responses.rooms(compression_only(scales, statics.limits.shape[1]), cones)
        assembly.add(rooms, self.volumes[group[bar]], (statics.euler / scales)[bar])


def sound(vector: Vector | None, like: Vector) -> Vector | None:
    """A backend's vector, unless its shape is wrong or it has entries too wild to compute with."""
    if vector is None or np.shape(vector) != like.shape or not (np.abs(vector) < 1e50).all():
        return None
    return np.array(vector, dtype=float)


def energy_directions(statics: Statics) -> Matrix:
    """As unit rows w: each main load, each generator, and their sums and differences."""
    found = []
    for case in statics.cases:
        main, generators = statics.mix[:, case[0]], statics.mix[:, case[1:]].T
        found += [main, *generators, *(main + generators), *(main - generators)]
    rows = np.array([row / np.linalg.norm(row) for row in found if row.any()])
    rows *= np.sign(rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)])[:, None]
    return rows[np.sort(np.unique(rows.round(9) + 0.0, axis=0, return_index=True)[1])]


def add_product(assembly: Assembly, rows: Indices, matrix: Sparse, unknown: Indices) -> None:
    """Add ``matrix @ unknown`` to ``rows``. The matrix is in coordinate form."""
    assembly.add(rows[matrix.row], unknown[matrix.col], matrix.data[:, None])


def symmetric_unknown(assembly: Assembly, size: int) -> Indices:
    """A symmetric matrix of new variables."""
    first, second = np.triu_indices(size)
    unknown = np.empty((size, size), dtype=int)
    unknown[first, second] = unknown[second, first] = assembly.variables(first.size)
    return unknown


def define_work(
    assembly: Assembly, statics: Statics, displacements: Indices, work: Indices
) -> WeightWork:
    """Make ``work`` that of the loads on U. It is thereby symmetric, as Betti's theorem has it."""
    rows = assembly.equalities(*work.shape)
    add_product(assembly, rows, sparse.coo_array(statics.loads.T[: len(work)]), displacements)
    assembly.add(rows, work, -1.0)
    return WeightWork(assembly, statics, rows, displacements)


def spare_work(assembly: Assembly, work: Indices, directions: Matrix) -> Indices:
    """An inequality for each direction w, which holds ``w' work w`` so far."""
    rows = assembly.inequalities(len(directions))
    for row, direction in zip(rows, directions, strict=True):
        used = np.flatnonzero(direction)
        assembly.add(row, work[np.ix_(used, used)], np.outer(direction[used], direction[used]))
    return rows


def energy_cones(
    assembly: Assembly,
    energies: Indices,
    values: Indices,
    directions: Matrix,
    factors: Matrix | float = 1.0,
) -> Indices:
    """Cones for ``factors (values w)^2 <= energies v``, by bar and direction w.

    The caller adds v to the first two rows of each.
    """
    cone = assembly.cones(*energies.shape, 3)
    assembly.add(cone[..., :2], energies[..., None], np.array([1.0, -1.0]))
    direction, load = np.nonzero(directions)
    weights = 2 * np.sqrt(factors) * directions[direction, load]
    assembly.add(cone[:, direction, 2], values[:, load], weights)
    return cone
