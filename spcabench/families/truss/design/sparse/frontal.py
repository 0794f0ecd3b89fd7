"""Factorise a sparse symmetric indefinite matrix front by front, and find its inertia.

The matrix is ``sum_i (b_i b_i') x C_i``: a Kronecker product for each column b_i of a sparse
matrix, with a small symmetric block C_i. With a second column g_i, the products b_i g_i', g_i b_i'
and g_i g_i' have blocks too. Each front is factorised by LAPACK, with Bunch and Kaufman's pivoting
among its own unknowns, and brought to the form L S L', where the diagonal S holds only signs.
Only lower triangles are kept up to date.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.families.truss.design.sparse.dissection import Dissection
from spcabench.families.truss.design.sparse.workspace import Workspace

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
        self.workspace = Workspace(dissection)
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
    border: Indices
    inverse: Matrix
    """X, the inverse of the own block of L. Products with it are much faster than solves."""
    beside: Matrix
    """X times the block that couples the own unknowns to the border."""


class Frontal:
    """The factor of one matrix. ``negative`` counts its negative eigenvalues; -1 if singular."""

    def __init__(self, layout: Layout, blocks: Matrix, floor: Matrix) -> None:
        """Each unknown is scaled by its diagonal entry, or by ``floor`` if that is larger."""
        block = layout.block
        values = (layout.gather @ blocks.reshape(len(blocks), -1)).reshape(-1, block, block)
        scale = np.maximum(np.abs(np.einsum("ijj->ij", values[layout.diagonal])), floor) ** -0.5
        values *= scale[layout.row][:, :, None] * scale[layout.column][:, None, :]
        self._scale, self._signs = scale.ravel(), np.ones(scale.size)
        self._fronts: list[_Eliminated] = []
        self.negative = -1
        work, memory = layout.workspace, layout.workspace.lend(self)
        # Panels and updates are held transposed, which is how LAPACK sees a NumPy array.
        updates: dict[int, Matrix] = {}
        for k, front in enumerate(layout.fronts):
            count, (entries, rows, columns) = front.stop - front.start, layout.entries[k]
            factor, size = memory[work.factors[k]], count * block
            panel = memory[: factor.size].reshape(size, -1)
            panel.fill(0.0)
            panel.reshape(count, block, -1, block)[columns, :, rows, :] = values[entries].mT
            children = [updates.pop(child) for child in front.children]
            for update, (moves, _) in zip(children, layout.moves[k], strict=True):
                for to, origin in moves:
                    panel[to] += update[origin]
            own, border = slice(front.start * block, front.stop * block), layout.borders[k]
            inverse = factor[: size * size].reshape(size, size)
            beside = factor[size * size :].reshape(size, border.size)
            if (positive := _invert_root(panel[:, :size], inverse)) is None:
                return
            self._signs[own][positive:] = -1.0
            self._fronts.append(_Eliminated(own, border, inverse, beside))
            updates[k] = rest = memory[work.updates[k]].reshape(border.size, border.size)
            _fill_update(np.matmul(inverse, panel[:, size:], out=beside), positive, rest)
            for update, (_, moves) in zip(children, layout.moves[k], strict=True):
                for to, origin in moves:
                    rest[to] += update[origin]
        self.negative = int((self._signs < 0).sum())

    def solve(self, right: Matrix) -> Matrix:
        """The solution for one right-hand side, which has a row for each axis."""
        values: Vector = right.ravel() * self._scale
        for own, border, inverse, beside in self._fronts:
            values[own] = part = inverse @ values[own]
            values[border] -= (self._signs[own] * part) @ beside
        for own, border, inverse, beside in reversed(self._fronts):
            values[own] = (self._signs[own] * (values[own] - beside @ values[border])) @ inverse
        return (values * self._scale).reshape(right.shape)


@np.errstate(divide="ignore")
def _invert_root(matrix: Matrix, inverse: Matrix) -> int | None:
    """Fill in X such that X A X' has 1 on its diagonal so many times, and then -1.

    The count is ``None`` if A is singular.
    """
    size = len(matrix)
    packed, swaps, _ = lapack.dsytrf(matrix.T, lower=1, lwork=32 * size)
    triangle, coupling, _ = lapack.dsyconv(packed, swaps, lower=1, overwrite_a=1)
    first = (swaps < 0).nonzero()[0][::2]
    second, pivots, coupling = first + 1, triangle.diagonal().copy(), coupling[first]
    # Jacobi's rotation makes each pivot of two by two diagonal.
    tangent = np.tan(np.arctan(2 * coupling / (pivots[first] - pivots[second])) / 2)
    pivots[first] += tangent * coupling
    pivots[second] -= tangent * coupling
    roots = np.abs(pivots) ** -0.5
    if not 0 < roots.min() <= roots.max() < np.inf:
        return None
    cosine = (1 + tangent * tangent) ** -0.5
    roots[first] *= cosine
    roots[second] *= cosine
    row = (-pivots).argsort().argsort()
    inverse.fill(0.0)
    inverse[row, np.arange(size)] = roots
    inverse[row[first], second] = tangent * roots[first]
    inverse[row[second], first] = -tangent * roots[second]
    blas.dtrsm(1.0, triangle, inverse.T, lower=1, trans_a=1, diag=1, overwrite_b=1)
    swaps = np.abs(swaps) - 1
    swaps[first] = first
    lapack.dlaswp(inverse.T, swaps, inc=-1, overwrite_a=1)
    return int(np.count_nonzero(pivots > 0))


def _fill_update(beside: Matrix, positive: int, update: Matrix) -> None:
    """What eliminating a front adds on its border."""
    update.fill(0.0)
    for sign, rows in ((-1.0, beside[:positive]), (1.0, beside[positive:])):
        if rows.size:
            blas.dsyrk(sign, rows.T, 1.0, update.T, lower=1, overwrite_c=1)
