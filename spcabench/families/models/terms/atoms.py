"""Any other convex or concave atom of cvxpy, and its exponential and power cones."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, special

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.status import FEASIBILITY
from spcabench.families.models.expressions import differences
from spcabench.families.models.terms.base import TIE, Batch, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Block, Cones

QUANTUM = ("von_neumann_entr", "quantum_rel_entr")
_SIDES = 8
"""How many points beside a kink lend their gradients."""


class Atom(Convex):
    """``outer * atom(inner * a)``, where the signs make it convex and rising.

    cvxpy gives its values and its cones. Its gradients are used only after a test.
    """

    def __init__(
        self, atom: Any, shapes: list[tuple[int, ...] | None], outer: int, inner: Vector
    ) -> None:
        """``shapes`` has ``None`` for each argument that is constant."""
        import cvxpy as cp

        self.outer, self.inner = outer, inner
        self.inputs = [cp.Variable(shape) for shape in shapes if shape is not None]
        fresh = iter(self.inputs)
        pairs = list(zip(atom.args, shapes, strict=True))
        self.atom = _copy(
            atom, [cp.Constant(a.value) if s is None else next(fresh) for a, s in pairs]
        )
        self._values = [argument.value for argument in self.atom.args]
        self._moving = [k for k, shape in enumerate(shapes) if shape is not None]
        self._starts = np.cumsum([0] + [variable.size for variable in self.inputs])

    def value(self, batch: Batch, a: Vector) -> Vector:
        result = self._numeric(a)
        if not np.isfinite(result).all():  # Rounding may have left the domain by a hair.
            result = self._numeric(np.where((abs(a) < FEASIBILITY) & (self.inner * a < 0), 0.0, a))
        return np.where(np.isfinite(result), result, np.inf)

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        slopes = self._slopes(a, int(picks.max()))
        if self.atom.size > 1:
            return slopes
        # With its zeros, a single gradient keeps one pattern, and the program its layout.
        return batch.by_argument(np.bincount(slopes.arguments, slopes.values, a.size))

    def branches(self, batch: Batch, a: Vector) -> Indices:
        sides = [self._slopes(a, pick) for pick in (1, 2)]
        one, other = (sparse.csr_matrix((s[2], s[:2]), (self.atom.size, a.size)) for s in sides)
        turn, size = (abs(m).max(axis=1).toarray().ravel() for m in (one - other, one))
        return np.where(turn > 1e-2 * size + 1e-4, 1 + _SIDES, 1)

    def kinked(self, batch: Batch, a: Vector) -> Mask:
        return np.full(batch.results.size, (self.branches(batch, a) > 1).any())

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        if batch.memory is None:
            import cvxpy as cp

            top = cp.Variable(self.atom.shape)
            arguments = list(self.atom.args)
            for k, variable, start in zip(self._moving, self.inputs, self._starts, strict=False):
                arguments[k] = self.inner[start] * variable
            result = self.outer * _copy(self.atom, arguments)
            batch.memory = Block.compile([result <= top], [*self.inputs, top])
        batch.memory.emit(cones, np.r_[q.arguments_above, q.above])

    def _parts(self, a: Vector) -> list[np.ndarray]:
        spans = zip(self._starts, self._starts[1:], self.inputs, strict=False)
        return [a[start:stop].reshape(variable.shape) for start, stop, variable in spans]

    def _arguments(self, a: Vector) -> list[Any]:
        values = list(self._values)
        for k, part in zip(self._moving, self._parts(self.inner * a), strict=True):
            values[k] = part
        return values

    def _numeric(self, a: Vector) -> Vector:
        with contextlib.suppress(ValueError):
            numeric = quantum_entropy if type(self.atom).__name__ in QUANTUM else self.atom.numeric
            return self.outer * np.ravel(numeric(self._arguments(a))).real
        return np.full(self.atom.size, np.inf)

    def _direction(self, a: Vector, number: int) -> Vector:
        """One of many irregular moves of the arguments' size. It keeps a matrix symmetric."""
        moves, parts = self._parts(np.sin(np.arange(1.0, a.size + 1) ** 2 * (number + 1))), []
        for move, value in zip(moves, self._parts(a), strict=True):
            size = np.abs(value)
            square = value.ndim == 2 and value.shape == value.T.shape
            if square and np.abs(value - value.T).max() <= 1e-6 * size.max():
                move = (move + move.T) / 2
            parts.append(np.ravel(move * np.maximum(size, size.mean() or 1.0)))
        return np.concatenate(parts)

    def _slopes(self, a: Vector, pick: int) -> Slopes:
        """At ``a`` for pick 0, and for other picks a little to one side of it."""
        if pick:
            move = (-1) ** pick * 10 * TIE * self._direction(a, (pick + 1) // 2)
            a = a + move if np.isfinite(self._numeric(a + move)).all() else a
        for point in (a, a + 1e-10 * self.inner):  # On a domain's edge there is no gradient.
            if (given := self._given(point)) is not None and self._supports(point, given):
                return given
        beside = a + TIE * self._direction(a, 0)  # Differences across a kink are no subgradient.
        slopes = differences(self._numeric, beside)
        return Slopes.of(np.where(np.isfinite(slopes), slopes, 0.0))

    def _given(self, a: Vector) -> Slopes | None:
        """cvxpy's Jacobian, which numbers entries by columns, in our order."""
        parts, outputs = [], _by_columns(self.atom.shape)
        try:
            with warnings.catch_warnings(action="ignore"):
                gradients = self.atom._grad(self._arguments(a))
            for k, variable, start in zip(self._moving, self.inputs, self._starts, strict=False):
                block, shape = gradients[k], (variable.size, outputs.size)
                if block is None:
                    return None
                block = (
                    block if sparse.issparse(block) else sparse.coo_array(np.reshape(block, shape))
                )
                block = block.tocoo().reshape(shape)
                arguments = start + _by_columns(variable.shape)[block.row]
                values = self.outer * self.inner[arguments] * block.data
                parts.append((outputs[block.col], arguments, values))
        except (NotImplementedError, TypeError, ValueError, IndexError):
            return None
        return Slopes(*map(np.concatenate, zip(*parts, strict=True)))

    def _supports(self, a: Vector, slopes: Slopes) -> bool:
        """Whether the tangent stays below the function on both sides, as a wrong one would not."""
        value, move = self._numeric(a), TIE * self._direction(a, 0)
        changes = slopes.values * move[slopes.arguments]
        rise, size = (np.bincount(slopes.results, c, value.size) for c in (changes, abs(changes)))
        floor = value - 1e-5 * size - 1e-13 * np.abs(value)
        return all((self._numeric(a + s * move) >= floor + s * rise).all() for s in (1, -1))


def _copy(atom: Any, arguments: list[Any]) -> Any:
    """The atom of other arguments. The quantum entropies must be told that theirs are symmetric."""
    import cvxpy as cp

    if type(atom).__name__ in QUANTUM:
        arguments = [cp.symmetric_wrap((matrix + matrix.T) / 2) for matrix in arguments]
    return atom.copy(arguments)


def quantum_entropy(matrices: list[Any]) -> float:
    """That of one matrix, or the relative entropy of two. cvxpy's fail where one is singular."""
    spectra = [np.linalg.eigh((m + m.conj().T) / 2) for m in matrices]
    if not all(values[0] >= -FEASIBILITY * max(values[-1], 1.0) for values, _ in spectra):
        return np.inf if len(spectra) > 1 else -np.inf
    weights, axes = np.maximum(spectra[0][0], 0.0), spectra[0][1]
    entropy = special.entr(weights).sum()
    if len(spectra) == 1:
        return entropy
    others, other_axes = spectra[1]
    overlaps = np.abs(axes.conj().T @ other_axes) ** 2
    return -entropy - weights @ overlaps @ np.log(np.maximum(others, 1e-300))


def _by_columns(shape: tuple[int, ...]) -> Indices:
    """The positions by rows of an array's entries, listed by columns."""
    return np.arange(int(np.prod(shape))).reshape(shape).ravel(order="F")


class Margin(Convex):
    """How far each group must move along ``inward`` to enter a cone; negative inside it.

    Unlike the cone's own inequality, this is finite everywhere and has a bounded slope.
    """

    degree = 1.0
    share: Vector | None = None
    """Of power cones in three dimensions, the exponent of each one's first entry."""

    def __init__(
        self, inward: Vector, inside: Callable[[Matrix], Mask], cone: Callable[[Any], Any]
    ) -> None:
        """``inside`` tests points given as rows, and ``cone`` makes their cvxpy constraint."""
        self.inward, self.inside, self.cone = inward, inside, cone

    def of(self, points: Matrix) -> Vector:
        """The margin of each row, by bisection."""
        high = 10 * np.abs(points).sum(axis=1) + 1e-300
        low = -high
        for _ in range(60):
            middle = (low + high) / 2
            with np.errstate(all="ignore"):
                entered = self.inside(points + middle[:, None] * self.inward)
            low, high = np.where(entered, low, middle), np.where(entered, middle, high)
        return high

    def value(self, batch: Batch, a: Vector) -> Vector:
        return self.of(a.reshape(-1, self.inward.size))

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        points = a.reshape(-1, self.inward.size)
        step = 1e-7 * np.maximum(np.abs(points).max(axis=1, keepdims=True), 1e-3)
        changes = [
            self.of(points + step * axis) - self.of(points - step * axis)
            for axis in np.eye(self.inward.size)
        ]
        return batch.by_argument((np.transpose(changes) / (2 * step)).ravel())

    def kinked(self, batch: Batch, a: Vector) -> Mask:
        return np.ones(batch.results.size, dtype=bool)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        if batch.memory is None:
            import cvxpy as cp

            count = batch.results.size
            points, top = cp.Variable((count, self.inward.size)), cp.Variable((count, 1))
            moved = points + top @ self.inward[None]
            batch.memory = Block.compile([self.cone(moved)], [points, top])
        batch.memory.emit(cones, np.r_[q.arguments_above, q.above])


def exponential_cone() -> Margin:
    """(x, y, z) with y exp(x / y) <= z."""
    import cvxpy as cp

    def inside(points: Matrix) -> Mask:
        x, y, z = points.T
        return (y > 0) & (z > 0) & (x <= y * np.log(z / y))

    return Margin(
        np.array([-1.0, 1.0, 1.0]), inside, lambda p: cp.ExpCone(*(p[:, k] for k in range(3)))
    )


def entropy_cone() -> Margin:
    """(x, y, z) with x log(x / y) <= z, which is (-z, x, y) in the exponential cone."""
    plain, turn = exponential_cone(), np.array([[0.0, 1, 0], [0, 0, 1], [-1, 0, 0]])
    return Margin(np.ones(3), lambda p: plain.inside(p @ turn), lambda p: plain.cone(p @ turn))


def power_cone(weights: Matrix) -> Margin:
    """(w, z) with |z| at most the geometric mean of w. Each cone has a row of ``weights``."""
    import cvxpy as cp

    def inside(points: Matrix) -> Mask:
        bases = points[:, :-1]
        return (bases > 0).all(axis=1) & ((bases**weights).prod(axis=1) >= np.abs(points[:, -1]))

    def cone(p: Any) -> Any:
        if weights.shape[1] == 2:
            return cp.PowCone3D(p[:, 0], p[:, 1], p[:, 2], weights[:, 0])
        return cp.PowConeND(p[:, :-1].T, p[:, -1], weights.T, axis=0)

    margin = Margin(np.append(np.ones(weights.shape[1]), 0.0), inside, cone)
    margin.share = weights[:, 0] if weights.shape[1] == 2 else None
    return margin
