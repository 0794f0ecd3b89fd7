"""Collect the rows of a cone program in any order, and take over those that cvxpy makes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spcabench.core.arrays import Indices, Vector

KINDS = ("zero", "nonnegative", "second_order", "exponential", "power", "semidefinite")
"""The fields of ``ConicProgram``, in the order of its rows."""
_CVXPY_ORDER = ("zero", "nonnegative", "second_order", "semidefinite", "exponential", "power")


class Collected(NamedTuple):
    """The coefficients and constants of all rows."""

    rows: Indices
    quantities: Indices
    values: Vector
    constant: Vector
    place: Indices
    """For each row as ``Cones.rows`` numbered it, its position here."""
    cones: dict[str, Any]
    """The fields of ``ConicProgram`` that describe the cones."""


class Cones:
    """Rows ``constant + coefficients @ q`` that must lie in cones.

    The first ``known`` quantities q are the caller's. ``fresh`` adds auxiliary ones.
    """

    def __init__(self, known: int) -> None:
        self.known = self.width = known
        self.height = 0
        self.sizes: dict[str, list[Any]] = {kind: [] for kind in KINDS}
        """For the kinds that have them, the size, order or exponent of each cone."""
        self._blocks: list[tuple[int, int]] = []
        self._entries: list[Sequence[np.ndarray]] = []
        self._constants: list[tuple[Indices, ArrayLike]] = []

    def fresh(self, count: int) -> Indices:
        """New auxiliary quantities."""
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, kind: str, count: int, sizes: ArrayLike = ()) -> Indices:
        """``count`` new rows, which make up cones of the given sizes."""
        self.sizes[kind] += np.asarray(sizes).tolist()
        self._blocks.append((KINDS.index(kind), count))
        self.height += count
        return np.arange(self.height - count, self.height)

    def add(self, rows: Indices, quantities: Indices, values: ArrayLike) -> None:
        """Add coefficients. The quantities and the values are broadcast to the rows."""
        same = np.zeros(rows.shape, dtype=int)
        self._entries.append((rows, quantities + same, values + same))

    def constant(self, rows: Indices, values: ArrayLike) -> None:
        """Add constant terms."""
        self._constants.append((rows, values))

    def collect(self) -> "Collected":
        """Everything, with the rows in a program's order."""
        kinds = np.repeat(*np.array([(0, 0), *self._blocks]).T)
        place = np.empty(self.height, dtype=int)
        place[np.argsort(kinds, kind="stable")] = np.arange(self.height)
        rows, quantities, values = (
            np.concatenate([np.zeros(0, int), *(entry[k] for entry in self._entries)], axis=None)
            for k in range(3)
        )
        constant = np.zeros(self.height)
        for where, value in self._constants:
            constant[place[where]] += np.asarray(value)
        counts = np.bincount(kinds, minlength=len(KINDS)).tolist()
        cones: dict[str, Any] = {kind: tuple(sizes) for kind, sizes in self.sizes.items()}
        cones |= {"zero": counts[0], "nonnegative": counts[1], "exponential": counts[3] // 3}
        return Collected(place[rows], quantities, values, constant, place, cones)


@dataclass(frozen=True)
class Block:
    """Convex cvxpy constraints as cones, over their variables and then cvxpy's auxiliary ones."""

    matrix: Any
    constant: Vector
    cones: dict[str, tuple[int, Any]]

    @classmethod
    def compile(cls, constraints: list[Any], variables: list[Any]) -> "Block":
        """The variables must be plain. The entries of each are numbered by rows."""
        import cvxpy as cp

        everything = cp.Minimize(sum(cp.sum(variable) for variable in variables))
        with warnings.catch_warnings(action="ignore"):  # Its advice on powers is about speed.
            data = cp.Problem(everything, constraints).get_problem_data(cp.SCS)[0]
        first, dims = data["param_prob"].var_id_to_col, data["dims"]
        own = np.concatenate(
            [first[v.id] + np.arange(v.size).reshape(v.shape, order="F").ravel() for v in variables]
        )
        matrix = sparse.csc_matrix(-data["A"])
        order = np.r_[own, np.setdiff1d(np.arange(matrix.shape[1]), own)]
        cones = {
            "zero": (dims.zero, ()),
            "nonnegative": (dims.nonneg, ()),
            "second_order": (sum(dims.soc), dims.soc),
            "semidefinite": (sum(n * (n + 1) // 2 for n in dims.psd), dims.psd),
            "exponential": (3 * dims.exp, ()),
            "power": (3 * len(dims.p3d), dims.p3d),
        }
        return cls(matrix[:, order].tocoo(), data["b"], cones)

    def repeated(self, count: int) -> "Block":
        """So many copies of a block in scalar variables, each of which becomes a vector."""
        heights = np.array([self.cones[kind][0] for kind in _CVXPY_ORDER])
        first, height = np.repeat(heights.cumsum() - heights, heights), np.repeat(heights, heights)
        copies, entries = np.arange(count)[:, None], self.matrix
        rows = np.arange(height.size) + first * (count - 1) + height * copies
        places = rows[:, entries.row].ravel(), (entries.col * count + copies).ravel()
        shape = rows.size, entries.shape[1] * count
        constant = np.empty(rows.size)
        constant[rows] = self.constant
        return Block(
            sparse.coo_matrix((np.tile(entries.data, count), places), shape),
            constant,
            {kind: (n * count, list(sizes) * count) for kind, (n, sizes) in self.cones.items()},
        )

    def emit(
        self, cones: Cones, quantities: Indices, units: ArrayLike = 1.0, origins: ArrayLike = 0.0
    ) -> None:
        """Add the block, with ``(quantities - origins) / units`` in place of its variables."""
        rows = np.concatenate([cones.rows(kind, *self.cones[kind]) for kind in _CVXPY_ORDER])
        columns = np.r_[quantities, cones.fresh(self.matrix.shape[1] - quantities.size)]
        factors, shifts = np.ones(columns.size), np.zeros(columns.size)
        factors[: quantities.size], shifts[: quantities.size] = np.reciprocal(units), origins
        entries = self.matrix
        cones.add(rows[entries.row], columns[entries.col], entries.data * factors[entries.col])
        cones.constant(rows, self.constant - entries @ (shifts * factors))
