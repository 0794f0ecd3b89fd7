"""The linear program behind the search for a start and the stationarity check.

Its rows are dense and degenerate. General sparse solvers take minutes on a thousand of them, and
Mehrotra's predictor-corrector on the dense normal equations takes about a second.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import OutOfTime


class LinearStep(NamedTuple):
    """A direction, the model's value there, and a value that no direction gets below."""

    direction: Vector
    value: float
    bound: float
    """From weak duality, so it holds however inaccurate the solve was."""


def minimax_step(
    values: Vector,
    slopes: Matrix,
    box: Matrix,
    limits: tuple[Vector, Matrix] | None = None,
    tolerance: float = 1e-10,
    deadline: float = np.inf,
) -> LinearStep | None:
    """Minimise ``max(values + slopes @ d)`` for ``box[0] <= d <= box[1]``, a finite box.

    ``limits`` holds further values and slopes whose models must stay at or below zero. The
    result is ``None`` if the data are not finite. If the next step would end after the
    ``deadline``, it raises ``OutOfTime``.
    """
    count, offsets, rows = values.size, values, slopes
    if limits is not None:
        norms = np.abs(limits[1]).sum(axis=1) + 1e-300
        offsets = np.r_[values, np.maximum(limits[0] / norms, -1e6)]
        rows = np.vstack([slopes, limits[1] / norms[:, None]])
    if not (np.isfinite(offsets).all() and np.isfinite(rows).all()):
        return None
    middle, half = box.mean(axis=0), (box[1] - box[0]) / 2
    level = (np.arange(offsets.size) < count).astype(float)
    method = _PredictorCorrector(np.c_[rows * half, -level], -offsets - rows @ middle)
    bound, before = -np.inf, perf_counter()
    for _ in range(80):
        if 2 * (now := perf_counter()) - before > deadline:
            raise OutOfTime
        before = now
        weights = method.dual[: offsets.size] / method.dual[:count].sum()
        pull = weights @ rows
        bound = max(bound, float(weights @ offsets + pull @ middle - np.abs(pull) @ half))
        if method.error() < tolerance or not method.step():
            break
    direction = middle + half * np.clip(method.z[:-1], -1.0, 1.0)
    return LinearStep(direction, float((values + slopes @ direction).max()), bound)


class _PredictorCorrector:
    """Minimise z[-1] subject to ``matrix @ z <= right`` and |z[:-1]| <= 1."""

    def __init__(self, matrix: Matrix, right: Vector) -> None:
        self.matrix, self.size = matrix, matrix.shape[1] - 1
        self.right = np.r_[right, np.ones(2 * self.size)]
        self.cost = np.r_[np.zeros(self.size), 1.0]
        self.z = np.zeros(self.size + 1)
        self.slack = np.maximum(np.abs(self.right), 1.0)
        self.dual = 1.0 / self.slack

    def _times(self, z: Vector) -> Vector:
        return np.concatenate([self.matrix @ z, z[:-1], -z[:-1]])

    def _transposed(self, weights: Vector) -> Vector:
        above, below = weights[len(self.matrix) :].reshape(2, -1)
        return weights[: len(self.matrix)] @ self.matrix + np.append(above - below, 0.0)

    def error(self) -> float:
        infeasible = np.abs(self._times(self.z) + self.slack - self.right).max()
        return float(max(infeasible, self.slack @ self.dual))

    def step(self) -> bool:
        slack, dual, count = self.slack, self.dual, len(self.matrix)
        ratio = dual / slack
        weighted = self.matrix * np.sqrt(ratio[:count])[:, None]
        normal = weighted.T @ weighted
        diagonal = normal.diagonal() * 1e-14 + np.append(ratio[count:].reshape(2, -1).sum(0), 0.0)
        normal.flat[:: self.size + 2] += diagonal
        factor, failed = lapack.dpotrf(normal.T, overwrite_a=True)
        if failed:
            return False
        primal_error = self._times(self.z) + slack - self.right

        def towards(products: Vector | float) -> tuple[Vector, Vector, Vector]:
            aim = products / slack + ratio * primal_error
            move = lapack.dpotrs(factor, -self.cost - self._transposed(aim))[0]
            moved = self._times(move)
            return move, -primal_error - moved, aim + ratio * moved - dual

        _, slack_move, dual_move = towards(0.0)
        reached = (slack + longest_step(slack, slack_move, 1.0) * slack_move) @ (
            dual + longest_step(dual, dual_move, 1.0) * dual_move
        )
        centre = (reached / (slack @ dual)) ** 3 * (slack @ dual) / slack.size
        move, slack_move, dual_move = towards(centre - slack_move * dual_move)
        if not (np.isfinite(move).all() and np.isfinite(dual_move).all()):
            return False
        length = longest_step(slack, slack_move, 0.99)
        self.z, self.slack = self.z + length * move, slack + length * slack_move
        self.dual = dual + longest_step(dual, dual_move, 0.99) * dual_move
        return True


def longest_step(values: Vector, changes: Vector, share: float) -> float:
    """The largest t up to 1 at which no positive value has lost more than ``share`` of itself."""
    return share / max(share, -float((changes / values).min(initial=0.0)))
