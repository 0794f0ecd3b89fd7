"""A quick, rough local solve: sequential quadratic programming with move limits.

It has no line search, and its iterates need not be feasible, so it crosses ridges that stop a
barrier method. It only suggests designs. Steps are relative to each variable, and the objective
is relative to the weight.
"""

from dataclasses import dataclass
from time import perf_counter

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Mask, Matrix, Vector
from spcabench.families.truss.design.problem import TrussProblem

_STEPS = 40
_FIRST_REACH, _MOST_REACH = 1.0, 1.5
"""Move limits, on the logarithm of a variable."""
_LEAST_CURVATURE = 0.03
_PENALTY = 30.0


@dataclass(frozen=True)
class Variant:
    """A start, and what is changed in the problem that is solved from it."""

    start: Vector
    lower: Vector | None = None
    upper: Vector | None = None
    cost: Vector | None = None
    ignored: Mask | None = None
    """The constraints that are left out."""

    @property
    def changed(self) -> bool:
        """Whether the problem differs from the true one."""
        return any(part is not None for part in (self.lower, self.upper, self.cost, self.ignored))


def descend(
    problem: TrussProblem, variant: Variant, tolerance: float, deadline: float
) -> tuple[Vector, float]:
    """A design near a local optimum, and an estimate of that optimum's weight."""
    lower = problem.lower if variant.lower is None else variant.lower
    upper = problem.upper if variant.upper is None else np.maximum(variant.upper, lower)
    cost = problem.model.cost if variant.cost is None else variant.cost
    counts = True if variant.ignored is None else ~variant.ignored
    x = np.clip(variant.start, lower, upper)
    reach, last, multipliers = np.full(x.size, _FIRST_REACH), np.zeros(x.size), None
    best = x, np.inf
    for _ in range(_STEPS):
        at, weight = problem.evaluate(x), float(cost @ x)
        worst = float(at.excess.max(initial=0.0, where=counts))
        if not worst < np.inf or perf_counter() > deadline:
            break
        if weight * (1 + worst) < best[1]:
            best = x, weight * (1 + worst)
        low = np.maximum(lower / x - 1, np.expm1(-reach))
        high = np.minimum(upper / x - 1, np.expm1(reach))
        shares, slopes, g = cost * x / weight, at.jacobian() * x, at.constraints
        near = (g + np.maximum(slopes * low, slopes * high).sum(axis=1) > 0) & counts
        hessian = None if multipliers is None else at.step_hessian(multipliers) * x * x[:, None]
        solved = _step(_inverse_root(hessian, shares), shares, slopes[near], g[near], low, high)
        if solved is None:
            break
        step, multipliers = solved[0], np.zeros(g.size)
        multipliers[near] = solved[1]
        change = abs(shares @ step) + multipliers @ np.maximum(g, 0)
        if max(change, worst / 10, shares @ np.abs(step) / 100) < tolerance:
            return x, weight * float(1 + shares @ step)
        reach = np.clip(reach * np.where(step * last < 0, 0.5, 1.3), 1e-3, _MOST_REACH)
        x = np.clip(x * (1 + step), lower, upper)
        last = np.where(np.abs(step) > np.minimum(reach, 1) / 5, step, 0.0)
    return best


def _inverse_root(hessian: Matrix | None, shares: Vector) -> Matrix:
    """B with B B' the inverse of the Hessian, once that is made positive definite."""
    root = np.sqrt(shares + 1e-6)
    if hessian is None:
        return np.diag(1 / root)
    values, vectors, _ = lapack.dsyevd(hessian / root / root[:, None])
    return vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_CURVATURE)) / root[:, None]


def _step(
    basis: Matrix, shares: Vector, slopes: Matrix, g: Vector, low: Vector, high: Vector
) -> tuple[Vector, Vector] | None:
    """The solution of the quadratic program, and the multipliers of its constraints.

    In ``basis`` it is the shortest vector in a polyhedron, whose dual is a nonnegative least
    squares problem. One further variable lets a share of each violation stay, at a penalty.
    """
    from scipy.optimize import nnls

    free = -basis @ (shares @ basis)
    rows = np.zeros((g.size + 2 * shares.size, shares.size + 2))
    rows[:, :-2] = np.concatenate([-slopes @ basis, -basis, basis])
    rows[: g.size, -2] = np.maximum(g, 0) / _PENALTY
    rows[:, -1] = np.concatenate([g + slopes @ free, free - high, low - free])
    norms = np.sqrt(np.vecdot(rows, rows)) + 1e-300
    rows /= norms[:, None]
    target = np.zeros(shares.size + 2)
    target[-1] = 1.0
    try:
        weights = nnls(rows.T, target, maxiter=10 * len(rows))[0]
    except (RuntimeError, ValueError):
        return None
    reached = weights @ rows
    if not (missed := 1 - reached[-1]) > 1e-12:
        return None
    step = free + basis @ reached[:-2] / missed
    return np.clip(step, low, high), (weights / norms)[: g.size] / missed
