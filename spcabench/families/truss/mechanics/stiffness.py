"""Solve K(x) u = f, accurately even when bar volumes differ by many orders of magnitude.

With b_i = sqrt(E_i) g_i / l_i, K(x) = sum x_i b_i b_i'. A banded Cholesky factor serves where K
is well conditioned. Elsewhere the solution is refined on residuals that are exact for the given
coordinates, and where even that fails the factor comes from a QR factorisation of (B sqrt(x))'.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.core.errors import MethodFailed
from spcabench.core.system.memory import ensure_fits
from spcabench.families.truss.mechanics.accurate import AccurateMatrix, exact_difference
from spcabench.families.truss.structure import Truss

_REFINE_ABOVE = 1e6
_QR_ABOVE = 1e13
_SWEEP_ABOVE = 200
_QR_BLOCK = 256
_AT_ONCE = 100_000
"""Loads are refined in batches of about this many strains, whose temporaries stay small."""


class Singular(MethodFailed):
    """The stiffness matrix is singular to working precision."""


class Geometry:
    """What the stiffness matrices of one truss share, whatever the volumes."""

    def __init__(self, truss: Truss) -> None:
        self.truss = truss
        spans = truss.incidence(truss.spans)
        free = np.flatnonzero(~truss.fixed.ravel())
        pattern = sparse.csr_array(abs(spans[free]) @ abs(spans[free]).T)
        self.dofs = free[reverse_cuthill_mckee(pattern, symmetric_mode=True)]
        """The free node axes, in an order that keeps K banded."""
        self.size = free.size
        if self.size > _SWEEP_ABOVE:
            self.dofs = self._narrowest(pattern, free)
        self.bar_scale = np.sqrt(truss.youngs_modulus) / truss.lengths**2
        self.columns = sparse.csr_array(spans[self.dofs] * self.bar_scale)
        """B, with b_i as column i."""
        self.columns.eliminate_zeros()
        self.rows = sparse.csr_array(self.columns.T)
        self._index_band()
        self.probe = np.random.default_rng(0).standard_normal(self.size)

    def _narrowest(self, pattern: Sparse, free: Indices) -> Indices:
        """On a grid, a sweep along an axis halves the band of the Cuthill-McKee order."""
        places, entries = self.truss.nodes[free // self.truss.dimension].T, pattern.tocoo()

        def width(order: Indices) -> int:
            position = np.argsort(order)
            return int((position[entries.row] - position[entries.col]).max(initial=0))

        sweeps = [np.lexsort(np.roll(places, turn, axis=0)) for turn in range(len(places))]
        return free[min(np.searchsorted(free, self.dofs), *sweeps, key=width)]

    def _index_band(self) -> None:
        truss = self.truss
        position = np.full(truss.nodes.size, -1)
        position[self.dofs] = np.arange(self.size)
        ends = position.reshape(truss.nodes.shape)[truss.bars].reshape(len(truss.bars), -1)
        values = np.hstack([-truss.spans, truss.spans]) * self.bar_scale[:, None]
        products = values[:, :, None] * values[:, None, :]
        upper = (ends[:, :, None] >= 0) & (ends[:, :, None] <= ends[:, None, :]) & (products != 0)
        self._bar, first, second = np.nonzero(upper)
        row, column = ends[self._bar, first], ends[self._bar, second]
        self.width = int((column - row).max(initial=0)) + 1
        what = f"the stiffness matrix of {self.size:,} unknowns and bandwidth {self.width:,}"
        ensure_fits(16 * self.size * self.width, None, what, "use fewer nodes")
        self._place = column * self.width + self.width - 1 + row - column
        self._product = products[upper]

    def band(self, volumes: Vector) -> Matrix:
        """K(x) in LAPACK's upper band storage."""
        weights = self._product * volumes[self._bar]
        flat = np.bincount(self._place, weights, self.size * self.width)
        return flat.reshape(self.size, self.width).T

    @cached_property
    def exact(self) -> tuple[AccurateMatrix, AccurateMatrix]:
        """The matrix of exact coordinate differences, and its transpose."""
        ends = self.truss.nodes[self.truss.bars]
        parts = exact_difference(ends[:, 1], ends[:, 0])
        high, low = (self.truss.incidence(part)[self.dofs] for part in parts)
        return AccurateMatrix(high, low), AccurateMatrix(high.T, low.T)


class Stiffness:
    """K(x), factorised as R'R."""

    def __init__(self, geometry: Geometry, volumes: Vector) -> None:
        self.geometry, self.volumes = geometry, volumes
        if not 0 < volumes.min() <= volumes.max() < 1e100:
            raise Singular("bar volumes must be positive and finite")
        band = geometry.band(volumes)
        self.root_diagonal = np.sqrt(band[-1])
        self._band, failed = lapack.dpbtrf(band, overwrite_ab=True)
        self._condition, self._by_qr = np.inf, False
        if not failed:
            response = self.solve(geometry.probe * self.root_diagonal) * self.root_diagonal
            self._condition = float(np.abs(response).max())
        if not self._condition < _QR_ABOVE:
            self._use_qr()

    @cached_property
    def triangle(self) -> Matrix:
        """R as a dense matrix."""
        width, size = self._band.shape
        # With columns one entry longer, the band's diagonals line up as those of a matrix.
        padded = np.zeros(size * (size + 1) + width)
        padded[: size * (size + 1)].reshape(size, size + 1)[:, :width] = self._band.T
        return padded[width - 1 :][: size * size].reshape(size, size).T

    def solve(self, loads: Matrix) -> Matrix:
        """K^-1 loads, without refinement."""
        return lapack.dpbtrs(self._band, loads)[0]

    def half_solve(self, loads: Matrix) -> Matrix:
        """W with W'W = loads' K^-1 loads."""
        return lapack.dtrtrs(self.triangle, loads, trans=1)[0]

    def respond(self, loads: Matrix, exact: bool = False) -> tuple[Matrix, Matrix]:
        """The displacements u and the scaled strains B'u, a column for each load."""
        if not exact and self._condition < _REFINE_ABOVE:
            displacements = self.solve(loads)
            return displacements, self.geometry.rows @ displacements
        result = self._refined(loads)
        if result is None and not self._by_qr:
            self._use_qr()
            result = self._refined(loads)
        if result is None:
            raise Singular("the bars differ too much in stiffness for the truss to be analysed")
        return result

    def _refined(self, loads: Matrix) -> tuple[Matrix, Matrix] | None:
        batch = max(_AT_ONCE // self.volumes.size, 4)
        if loads.shape[1] > batch:
            displacements, strains = (
                np.empty(loads.shape),
                np.empty((self.volumes.size, loads.shape[1])),
            )
            for first in range(0, loads.shape[1], batch):
                some = np.s_[:, first : first + batch]
                if (part := self._refined(loads[some])) is None:
                    return None
                displacements[some], strains[some] = part
            return displacements, strains
        equilibrium, compatibility = self.geometry.exact
        scale = self.geometry.bar_scale[:, None]
        pull = -self.volumes[:, None] * scale**2
        displacements = self.solve(loads)
        stretch = compatibility.times(displacements)
        previous = np.inf
        for _ in range(40):
            correction = self.solve(equilibrium.times(pull * stretch, plus=loads))
            change = compatibility.times(correction)
            displacements += correction
            stretch += change
            error = max(_relative(correction, displacements), _relative(change, stretch))
            if error < 1e-11:
                return displacements, scale * stretch
            if not error < 2 * previous:
                break
            previous = error
        return None

    def _use_qr(self) -> None:
        """A block of unknowns at a time, from the bars that begin there and what is left over."""
        rows, size, reach = self.geometry.rows, self.geometry.size, self.geometry.width - 1
        moving = np.flatnonzero(np.diff(rows.indptr))
        blocks = np.minimum.reduceat(rows.indices, rows.indptr[moving]) // _QR_BLOCK
        width, left = min(_QR_BLOCK + reach, size), np.zeros((0, 0))
        band = np.zeros((width, size), order="F")
        for start in range(0, size, _QR_BLOCK):
            bars, count = moving[blocks == start // _QR_BLOCK], min(width, size - start)
            stack = np.zeros((max(bars.size + len(left), count), count))
            stack[: bars.size] = rows[bars][:, start : start + count].toarray()
            stack[: bars.size] *= np.sqrt(self.volumes[bars])[:, None]
            stack[bars.size :][: len(left), : len(left)] = left
            heaviest_first = np.argsort(-np.abs(stack).max(axis=1), kind="stable")
            triangle = linalg.qr(stack[heaviest_first], mode="r")[0][:count]
            row, column = np.triu_indices(min(_QR_BLOCK, count), m=count)
            band[width - 1 + row - column, start + column] = triangle[row, column]
            left = triangle[_QR_BLOCK:, _QR_BLOCK:]
        if not band[-1].all():
            raise Singular("the stiffness matrix is singular")
        self._band, self._condition, self._by_qr = band, np.inf, True
        vars(self).pop("triangle", None)


def _relative(change: Matrix, value: Matrix) -> float:
    return float((np.abs(change).max(axis=0) / (np.abs(value).max(axis=0) + 1e-300)).max())
