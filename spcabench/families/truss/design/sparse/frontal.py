"""Factorise a sparse symmetric indefinite matrix front by front, and find its inertia.

The matrix is ``sum_i (b_i b_i') x C_i``: a Kronecker product for each column b_i of a sparse
matrix, with a small symmetric block C_i. With a second column g_i, the products b_i g_i', g_i b_i'
and g_i g_i' have blocks too. Each front is factorised as L D L' by LAPACK, with Bunch
and Kaufman's pivoting among its own unknowns. Only lower triangles are kept up to date.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.families.truss.design.sparse.dissection import Dissection

_SLICE = 250
"""Adding one slice takes about as long as adding this many entries by their indices."""

Moves = list[tuple[Any, Any]]


def pairs(
    columns: Sparse, others: Sparse | None = None
) -> tuple[Indices, Indices, Indices, Vector]:
    """The entries of every b_i b_i', or b_i g_i': their rows and columns, i, and their values."""
    by_column = sparse.csc_array(columns)
    across = by_column if others is None else sparse.csc_array(others)
    counts = np.diff(across.indptr)
    owner = np.repeat(np.arange(counts.size), np.diff(by_column.indptr))
    first = np.repeat(np.arange(owner.size), counts[owner])
    runs = np.cumsum(counts[owner]) - counts[owner]
    second = across.indptr[owner[first]] + np.arange(first.size) - runs[first]
    places = by_column.indices[first].astype(np.int64), across.indices[second].astype(np.int64)
    return *places, owner[first], by_column.data[first] * across.data[second]


class Layout:
    """Where each entry of the matrix, and of each front's update to its parent, belongs."""

    def __init__(
        self, dissection: Dissection, columns: Sparse, others: Sparse | None = None
    ) -> None:
        self.fronts, self.block = dissection.fronts, dissection.block
        second = columns
        if others is not None:
            second = sparse.hstack([columns, others, columns, others])
            columns = sparse.hstack([columns, columns, others, others])
        entries = pairs(columns, second)
        row, column, owner, product = (part[entries[0] >= entries[1]] for part in entries)
        keys, entry = np.unique(column * columns.shape[0] + row, return_inverse=True)
        self.column, self.row = np.divmod(keys, columns.shape[0])
        self.gather = sparse.csr_array((product, (entry, owner)), (keys.size, columns.shape[1]))
        """Sums the blocks C_i into the entries of the lower triangle."""
        self.diagonal = np.flatnonzero(self.row == self.column)
        self.entries, self.moves, self.borders = [], [], []
        for front in self.fronts:
            axes = front.axes
            own = slice(*np.searchsorted(self.column, [front.start, front.stop]))
            rows = np.searchsorted(axes, self.row[own])
            self.entries.append((own, rows, self.column[own] - front.start))
            places = [np.searchsorted(axes, self.fronts[child].border) for child in front.children]
            split = (front.stop - front.start) * self.block
            self.moves.append([_moves(self._unknowns(place), split) for place in places])
            self.borders.append(self._unknowns(front.border))

    def _unknowns(self, axes: Indices) -> Indices:
        return (axes[:, None] * self.block + np.arange(self.block)).ravel()


def _moves(places: Indices, split: int) -> tuple[Moves, Moves]:
    """Index pairs that add a child's lower triangle to the rows and columns ``places`` of a front.

    The first list is for the front's own columns, which end at ``split``, the second for the rest.
    """
    own = int(np.searchsorted(places, split))
    cuts = sorted({0, own, places.size, *(np.flatnonzero(np.diff(places) != 1) + 1).tolist()})
    if _SLICE * len(cuts) ** 2 > 2 * places.size**2:
        rest = places[own:] - split
        return (
            [(np.ix_(places[:own], places), np.s_[:own])],
            [(np.ix_(rest, rest), np.s_[own:, own:])],
        )
    runs = [(int(places[a]), a, b - a) for a, b in itertools.pairwise(cuts)]
    moves: tuple[Moves, Moves] = [], []
    for k, (column, left, width) in enumerate(runs):
        shift = split * (column >= split)
        for row, top, height in runs[k:]:
            across, down = column - shift, row - shift
            to = np.s_[across : across + width, down : down + height]
            moves[column >= split].append((to, np.s_[left : left + width, top : top + height]))
    return moves


class _Eliminated(NamedTuple):
    own: slice
    pivots: Indices
    """The front's own unknowns, in the order of their pivots."""
    inverse: Matrix
    """The inverse of their block of L. Products with it are much faster than solves."""
    border: Indices
    below: Matrix
    """The rows of L that belong to the border."""


class Frontal:
    """The factor of one matrix. ``negative`` counts its negative eigenvalues; -1 if singular."""

    def __init__(self, layout: Layout, blocks: Matrix, floor: Matrix) -> None:
        """Each unknown is scaled by its diagonal entry, or by ``floor`` if that is larger."""
        block = layout.block
        values = (layout.gather @ blocks.reshape(len(blocks), -1)).reshape(-1, block, block)
        scale = np.maximum(np.abs(np.einsum("ijj->ij", values[layout.diagonal])), floor) ** -0.5
        values *= scale[layout.row][:, :, None] * scale[layout.column][:, None, :]
        self._scale, self.negative = scale.ravel(), 0
        self._fronts: list[_Eliminated] = []
        # The inverse of D: its diagonal, and the entry that joins each unknown to its partner.
        self._main, self._cross = np.zeros((2, scale.size))
        self._partner = np.arange(scale.size)
        values = np.ascontiguousarray(values.transpose(0, 2, 1))
        # Panels and updates are held transposed, which is how LAPACK sees a NumPy array.
        updates: dict[int, Matrix] = {}
        for k, front in enumerate(layout.fronts):
            count, (entries, rows, columns) = front.stop - front.start, layout.entries[k]
            by_axis = np.zeros((count, block, count + front.border.size, block))
            by_axis[columns, :, rows, :] = values[entries]
            panel = by_axis.reshape(count * block, -1)
            children = [updates.pop(child) for child in front.children]
            for update, (moves, _) in zip(children, layout.moves[k], strict=True):
                for to, origin in moves:
                    panel[to] += update[origin]
            own = slice(front.start * block, front.stop * block)
            updates[k] = rest = self._eliminate(panel, own, layout.borders[k])
            for update, (_, moves) in zip(children, layout.moves[k], strict=True):
                for to, origin in moves:
                    rest[to] += update[origin]
        if not np.isfinite(self._main + self._cross).all():
            self.negative = -1

    def _eliminate(self, panel: Matrix, own: slice, border: Indices) -> Matrix:
        """Factorise a front's own unknowns, and return what that adds on its border."""
        size = len(panel)
        packed, swaps, _ = lapack.dsytrf(panel[:, :size].T, lower=1, lwork=32 * size)
        triangle, beside, _ = lapack.dsyconv(packed, swaps, lower=1, overwrite_a=1)
        first = (swaps < 0).nonzero()[0][::2]
        second, diagonal = first + 1, triangle.diagonal()
        swaps = np.abs(swaps) - 1
        swaps[first] = first
        order = lapack.dlaswp(np.arange(size, dtype=float)[:, None], swaps)[:, 0].astype(int)
        partner = np.arange(size)
        partner[first], partner[second] = second, first
        beside[second] = beside[first]
        single = beside == 0
        other = np.where(single, 1.0, diagonal[partner])
        determinant = diagonal * other - beside * beside
        main, cross = other / determinant, -beside / determinant
        # A pivot of two by two always has one eigenvalue of each sign.
        self.negative += first.size + np.count_nonzero(diagonal[single] < 0)
        self._main[own], self._cross[own], self._partner[own] = main, cross, partner + own.start
        inverse = lapack.dtrtri(triangle, lower=1, unitdiag=1, overwrite_c=1)[0]
        below = half = panel[order, size:].T
        if border.size:
            half = blas.dtrmm(1.0, inverse, half, side=1, lower=1, trans_a=1, diag=1, overwrite_b=1)
            below = half * main
            if first.size:
                below += half.T[partner].T * cross
        self._fronts.append(_Eliminated(own, order + own.start, inverse, border, below))
        return -half @ below.T

    def solve(self, right: Matrix) -> Matrix:
        """The solution for one right-hand side, which has a row for each axis."""
        values: Vector = right.ravel() * self._scale
        for own, pivots, inverse, border, below in self._fronts:
            values[own] = part = blas.dtrmv(inverse, values[pivots], lower=1, diag=1)
            values[border] -= below @ part
        values = self._main * values + self._cross * values[self._partner]
        for own, pivots, inverse, border, below in reversed(self._fronts):
            part = values[own] - values[border] @ below
            values[pivots] = blas.dtrmv(inverse, part, lower=1, trans=1, diag=1)
        return (values * self._scale).reshape(right.shape)
