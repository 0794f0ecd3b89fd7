"""Rows that limit some responses under the worst perturbation of each load case."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Sparse
from spcabench.core.programs.assembly import Assembly
from spcabench.families.truss.design.relaxation.statics import Statics


class Limited:
    """The responses ``matrix @ unknown``, with a column for each load of the basis.

    A case with one set needs one cone for each limit. With several sets, the spread under each is
    an unknown of its own, at the head of a cone, and a limit holds the sum of the spreads.
    """

    def __init__(
        self, assembly: Assembly, statics: Statics, matrix: Sparse, unknown: Indices
    ) -> None:
        self._assembly, self._statics = assembly, statics
        self.matrix, self.unknown = sparse.csr_array(matrix), unknown
        self._sets = [
            (case, one) for case, sets in enumerate(statics.sets) if len(sets) > 1 for one in sets
        ]
        mixes = [statics.mix[:, one] for _, one in self._sets]
        self._units = np.array([np.abs(mix).max() for mix in mixes])
        self.mixes = [mix / unit for mix, unit in zip(mixes, self._units, strict=True)]
        self.spreads = assembly.variables(self.matrix.shape[0], len(mixes))
        """By response and set: the length of the response's row times the set's mix."""
        self.widest = np.reshape(
            [np.linalg.norm(mix, axis=1) for mix in self.mixes], (-1, statics.rank)
        ).T
        """No spread exceeds the absolute values of the responses times this."""

    def rooms(self, scales: Matrix, cones: bool) -> tuple[Indices, Indices]:
        """State that the worst of each response, over its scale, is at most some allowance.

        ``scales`` is by sign and response, and infinite where there is no limit. The caller adds
        the allowance to the rows returned, which are by load case and limit. With them comes the
        response of each limit. With ``cones`` this serves the cases that have exactly one set,
        and without it the others, since an assembly takes inequalities first.
        """
        assembly, statics = self._assembly, self._statics
        side, response = np.nonzero(np.isfinite(scales))
        picked, divisors, rooms = self.matrix[response].tocoo(), scales[side, response], []
        signed = np.array([-1.0, 1.0])[side[picked.row]] * picked.data / divisors[picked.row]
        for number, (case, sets) in enumerate(zip(statics.cases, statics.sets, strict=True)):
            if (len(sets) == 1) != cones:
                continue
            mix = statics.mix[:, case if cones else case[:1]]
            rows = (assembly.cones if cones else assembly.inequalities)(side.size, mix.shape[1])
            self._add(rows[picked.row], picked.col, signed, mix)
            if own := [k for k, (owner, _) in enumerate(self._sets) if owner == number]:
                weights = -self._units[own] / divisors[:, None]
                assembly.add(rows, self.spreads[response][:, own], weights)
            rooms.append(rows[:, 0])
        return np.array(rooms, dtype=int).reshape(len(rooms), side.size), response

    def define_spreads(self) -> None:
        """Add the cone of each spread. Call it once, after all inequalities."""
        entries = self.matrix.tocoo()
        for spreads, mix in zip(self.spreads.T, self.mixes, strict=True):
            rows = self._assembly.cones(spreads.size, 1 + mix.shape[1])
            self._assembly.add(rows[:, 0], spreads, 1.0)
            self._add(rows[entries.row, 1:], entries.col, entries.data, mix)

    def _add(self, rows: Indices, entries: Indices, values: Matrix, mix: Matrix) -> None:
        load, place = np.nonzero(mix)
        weights = values[:, None] * mix[load, place]
        self._assembly.add(rows[:, place], self.unknown[entries][:, load], weights)


def picks(entries: Indices, size: int) -> Sparse:
    """The matrix that picks these entries of a vector."""
    return sparse.eye_array(size, format="csr")[entries]


def compression_only(scales: Matrix, size: int) -> Matrix:
    """Scales for ``Limited.rooms`` that limit the first of ``size`` responses from below."""
    both = np.full((2, size), np.inf)
    both[1, : scales.size] = scales
    return both
