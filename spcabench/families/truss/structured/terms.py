"""The few functions of d = t - 1 that each check's bounds are made of, with their derivatives.

A check's *terms* are its linear models ``slopes @ h``, its response's gap and its loads' gaps, in
that order. Its bounds are fixed mixtures of them, so the Jacobian of the bounds is never formed.

All gaps share one matrix, and their cost hardly grows with their number. With a basis Z, let
S = Z'(Z diag(t) Z')^-1 Z and e = u - S (u d). A gap then has the gradient u^2 - e^2 and the
Hessian 2 S (e e'), all products taken entry by entry. Under self-weight, diag(u) and diag(e) each
lose a multiple of the matrix N.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import blas, lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.structured.program import VolumeProgram


def mixtures(program: VolumeProgram) -> Matrix:
    """By check, bound and term: how much of the term the bound has."""
    checks, _, columns = program.signs.shape
    each = np.eye(columns)
    linear, load = -program.signs[..., None] * each, program.load_weight[..., None] * each
    parts = [linear, program.response_weight[..., None], load]
    return np.concatenate(parts, axis=3).reshape(checks, 2 * columns, -1)


class Terms(ABC):
    """The terms, by check. ``move_to`` chooses the point, and ``differentiate`` readies slopes."""

    def __init__(self, program: VolumeProgram) -> None:
        checks, self.columns, self.size = program.slopes.shape
        self.program, self.group, self.units = program, program.group, program.units
        if self.group is not None:
            self.members = np.eye(self.size)[self.group]
        self.slopes = program.slopes.reshape(-1, self.size)
        self.gaps = np.concatenate([program.response[:, None], program.load], axis=1)
        """By check: the rows of ``units`` whose gaps are among its terms."""
        self.loads = np.eye(program.load.max() + 1)[program.load]
        # The gradients of the terms that belong to one check alone. The loads' gaps are shared.
        self.own = np.empty((checks, self.columns + 1, self.size))
        self.own[:, :-1] = program.slopes
        self.own_rows, self.mixed = self.own.reshape(-1, self.size), np.empty_like(self.own)

    @abstractmethod
    def move_to(self, change: Vector) -> Matrix:
        """The value of each term; not-a-number if rounding leaves it undefined."""

    @abstractmethod
    def differentiate(self) -> None:
        """Find the gradients."""

    @abstractmethod
    def hessian(self, weights: Matrix) -> Matrix:
        """The Hessian of the weighted sum of the terms."""

    @abstractmethod
    def bend(self, step: Vector) -> Matrix:
        """What each term gains over its tangent along a step, to second order."""

    def times(self, step: Vector) -> Matrix:
        """The slope of each term along a step."""
        own = np.dot(self.own_rows, step).reshape(len(self.own), -1)
        return np.concatenate([own, np.dot(self.shared, step)[self.program.load]], axis=1)

    def transposed(self, weights: Matrix) -> Vector:
        """The gradient of the weighted sum of the terms."""
        split = self.columns + 1
        by_load = np.bincount(self.program.load.ravel(), weights[:, split:].ravel())
        return np.dot(weights[:, :split].ravel(), self.own_rows) + np.dot(by_load, self.shared)

    def normal(self, blocks: Matrix) -> Matrix:
        """The sum over the checks of T' block T, where the rows of T are the terms' gradients."""
        split, rows, count = self.columns + 1, self.own_rows, len(self.shared)
        np.matmul(blocks[:, :split, :split], self.own, out=self.mixed)
        matrix = np.dot(rows.T, self.mixed.reshape(rows.shape))
        by_load = blocks[:, :, split:] @ self.loads
        among = np.dot(self.loads.reshape(-1, count).T, by_load[:, split:].reshape(-1, count))
        across = np.dot(by_load[:, :split].reshape(-1, count).T, rows)
        across = np.dot(self.shared.T, across + np.dot(among / 2, self.shared))
        matrix += across
        matrix += across.T
        return matrix

    def _arranged(self, linear: Vector, gaps: Vector) -> Matrix:
        return np.concatenate([linear.reshape(-1, self.columns), gaps[self.gaps]], axis=1)

    def _keep_gradients(self, of_gaps: Matrix) -> None:
        self.own[:, -1], self.shared = (
            of_gaps[self.program.response],
            of_gaps[: self.loads.shape[2]],
        )

    def _by_gap(self, weights: Matrix) -> Vector:
        return np.bincount(self.gaps.ravel(), weights[:, self.columns :].ravel(), len(self.units))


class ComplianceTerms(Terms):
    """Of the majorants ``paper`` and ``balanced``."""

    def __init__(self, program: VolumeProgram) -> None:
        super().__init__(program)
        self.basis = np.ascontiguousarray(program.basis)
        self.straight = np.zeros(len(self.slopes))
        self._carried = np.zeros(0) if program.carried is None else program.carried
        if program.growth is not None:
            self.own[:, 0] -= program.growth
            self.slopes = self.own[:, :-1].reshape(-1, self.size)

    def move_to(self, change: Vector) -> Matrix:
        d = change if self.group is None else change[self.group]
        stiffness = np.dot(self.basis * (1.0 + d), self.basis.T)
        factor, failed = lapack.dpotrf(stiffness.T, lower=1, clean=0, overwrite_a=1)
        if failed:
            return self._arranged(self.straight, np.full(len(self.units), np.nan))
        half = blas.dtrsm(1.0, factor, self.basis.T, side=1, lower=1, trans_a=1)
        self.coupling = np.dot(half, half.T)
        unbalanced = self._unbalanced(self.units, d)
        self.moved = np.dot(unbalanced, self.coupling)
        return self._arranged(np.dot(self.slopes, change), np.vecdot(unbalanced, self.moved))

    def differentiate(self) -> None:
        self.strains = self.units - self.moved
        slopes = self.moved * (self.units + self.strains)
        if (weights := self.program.weights) is not None:
            heavy = np.flatnonzero(carried := self._carried)
            slopes[heavy] -= 2.0 * carried[heavy, None] * np.dot(self.moved[heavy], weights)
        self._keep_gradients(slopes if self.group is None else np.dot(slopes, self.members))

    def hessian(self, weights: Matrix) -> Matrix:
        by_gap = 2.0 * self._by_gap(weights)
        hessian = np.dot(self.strains.T * by_gap, self.strains)
        hessian *= self.coupling
        if (own := self.program.weights) is not None:
            by_gap = by_gap * self._carried
            mixed = np.dot(by_gap, self._carried) / 2 * own - np.diag(np.dot(by_gap, self.strains))
            mixed = np.dot(mixed.T, np.dot(self.coupling, own))
            hessian += mixed + mixed.T
        return hessian if self.group is None else self.members.T @ hessian @ self.members

    def bend(self, step: Vector) -> Matrix:
        unbalanced = self._unbalanced(
            self.strains, step if self.group is None else step[self.group]
        )
        return self._arranged(
            self.straight, np.vecdot(unbalanced, np.dot(unbalanced, self.coupling))
        )

    def _unbalanced(self, strains: Matrix, d: Vector) -> Matrix:
        if self.program.weights is None:
            return strains * d
        return strains * d - np.outer(self._carried, np.dot(self.program.weights, d))


class SeparableTerms(Terms):
    """Of the majorant ``separable``: each term is linear in d and in phi = d^2 / t."""

    def __init__(self, program: VolumeProgram) -> None:
        super().__init__(program)
        self.squares = self.units**2 if self.group is None else self.units**2 @ self.members

    def move_to(self, change: Vector) -> Matrix:
        self.inverse = 1.0 / (1.0 + change)
        self.ratio = change * self.inverse
        phi = change * self.ratio
        terms = self._arranged(np.dot(self.slopes, change - phi / 2), np.dot(self.squares, phi))
        if self.program.growth is not None:
            terms[:, 0] -= np.dot(self.program.growth, change)
        return terms

    def differentiate(self) -> None:
        slope = self.ratio * (1.0 + self.inverse)
        np.multiply(self.program.slopes, 1.0 - slope / 2, out=self.own[:, :-1])
        if self.program.growth is not None:
            self.own[:, 0] -= self.program.growth
        self._keep_gradients(self.squares * slope)

    def hessian(self, weights: Matrix) -> Matrix:
        linear = np.dot(weights[:, : self.columns].ravel(), self.slopes)
        of_phi = np.maximum(2.0 * np.dot(self._by_gap(weights), self.squares) - linear, 0.0)
        return np.diag(of_phi * self.inverse**3)

    def bend(self, step: Vector) -> Matrix:
        phi = step * step * self.inverse**3
        return self._arranged(np.dot(self.slopes, phi / -2), np.dot(self.squares, phi))
