"""The relaxation as a cone program, at its two levels.

Forces s and displacements U are separate unknowns, and ``s = x B'U`` is dropped. Level 1 keeps
equilibrium and the stress limits on the forces. Level 2 adds the limits on U, and ties the two by
energy: under each of some loads F w, ``sum (s w)^2 / x`` is at most the work ``w'F'U w``.
"""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.truss.design.relaxation.statics import Statics


class Relaxation:
    """The program of one level. Its attributes hold the columns of each kind of unknown.

    ``directions`` has a row for each w. Any choice is valid.
    """

    def __init__(self, statics: Statics, level: int, directions: Matrix | None = None) -> None:
        self.statics, self.level = statics, level
        bars, axes = statics.rows.shape
        elastic = statics.rank if level == 2 else 0
        if directions is None:
            directions = energy_directions(statics) if elastic else np.zeros((0, statics.rank))
        self.directions = directions
        assembly = Assembly()
        self.volumes = assembly.variables(statics.cost.size)
        self.forces = assembly.variables(bars, statics.rank)
        self.displacements = assembly.variables(axes, elastic)
        self.work = symmetric_unknown(assembly, elastic)
        self.energies = assembly.variables(bars, len(self.directions))

        balance = assembly.equalities(axes, statics.rank)
        add_product(assembly, balance, statics.rows.T, self.forces)
        assembly.constant(balance, -statics.loads)
        if elastic:
            define_work(assembly, statics, self.displacements, self.work)

        self._bound_volumes(assembly)
        self.spare = spare_work(assembly, self.work, directions)
        """The row of the energy bound in each direction."""
        assembly.add(self.spare, self.energies, -1.0)
        for cones in (False, True):
            self._limit_forces(assembly, cones)
            if elastic:
                limit_responses(assembly, statics, self.displacements, cones)
        cone = energy_cones(assembly, self.energies, self.forces, self.directions)
        own = self.volumes[statics.group, None, None]
        assembly.add(cone[..., :2], own, statics.share[:, None, None])
        self.program = assembly.program(self.volumes, statics.cost)

    def _bound_volumes(self, assembly: Assembly) -> None:
        statics = self.statics
        for sign, bound in ((1.0, statics.lower), (-1.0, statics.upper)):
            # A bound far beyond the truss's own scale would only spoil the solver's.
            held = np.flatnonzero((bound < 1e6 * bound.size) | (sign > 0))
            rows = assembly.inequalities(held.size)
            assembly.add(rows, self.volumes[held], sign)
            assembly.constant(rows, -sign * bound[held])

    def _limit_forces(self, assembly: Assembly, cones: bool) -> None:
        statics, bars = self.statics, self.statics.stressed
        picks = sparse.eye_array(statics.group.size, format="csr")[bars].tocoo()
        limits = statics.strain_limits
        for room in limit_rows(assembly, statics, picks, self.forces, limits, cones):
            assembly.add(room, self.volumes[statics.group[bars]], statics.share[bars])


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
) -> None:
    """Make ``work`` equal F'U, which is thereby symmetric, as Betti's theorem has it."""
    rows = assembly.equalities(*work.shape)
    add_product(assembly, rows, sparse.coo_array(statics.loads.T), displacements)
    assembly.add(rows, work, -1.0)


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


def limit_responses(assembly: Assembly, statics: Statics, unknown: Indices, cones: bool) -> None:
    """Keep the stresses and displacements of the field ``unknown`` within their limits."""
    for room in limit_rows(assembly, statics, statics.responses, unknown, statics.limits, cones):
        assembly.constant(room, 1.0)


def limit_rows(
    assembly: Assembly,
    statics: Statics,
    responses: Sparse,
    unknown: Indices,
    limits: Matrix,
    cones: bool,
) -> list[Indices]:
    """State that the worst of ``responses @ unknown``, over its limit, is at most some room.

    The caller adds the room to the rows returned. With ``cones`` this serves the uncertain load
    cases, and without it the others, since an assembly takes inequalities first.
    """
    rooms = []
    for case in statics.cases:
        if (case.size > 1) != cones:
            continue
        rows = (assembly.cones if cones else assembly.inequalities)(*limits.shape, case.size)
        load, place = np.nonzero(statics.mix[:, case])
        for side, sign in enumerate((-1.0, 1.0)):
            weights: Vector = sign * statics.mix[load, case[place]]
            assembly.add(
                rows[side][responses.row][:, place],
                unknown[responses.col][:, load],
                (responses.data / limits[side, responses.row])[:, None] * weights,
            )
        rooms.append(rows[..., 0])
    return rooms
