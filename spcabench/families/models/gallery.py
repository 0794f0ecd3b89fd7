"""Three problems stated through the public interface alone, as a user would state them."""

import math
from functools import cache

import numpy as np

from spcabench import GeneralProblem, InputError, Instance, Nonconvex, difference

_LEAST_DISTANCE = {2: math.sqrt(2), 4: 1.0, 5: math.sqrt(2) / 2, 9: 0.5}


def spread(points: int = 5) -> Instance:
    """Spread points in the unit square. The objective is minus their least distance."""
    import cvxpy as cp

    if not 2 <= points <= 100:
        raise InputError(f"points must be from 2 to 100, not {points}")
    first, second = np.triu_indices(points, 1)
    apart = np.eye(points)[first] - np.eye(points)[second]
    z = cp.Variable(2 * points + 1)
    across, up, distance = z[:points], z[points:-1], z[-1]
    squares = cp.square(apart @ across) + cp.square(apart @ up)
    places = np.random.RandomState(0).uniform(0.05, 0.95, (2, points))
    problem = GeneralProblem(
        z,
        -distance,
        constraints=[z >= 0, across <= 1, up <= 1, distance <= 1.5],
        nonconvex=[difference(cp.square(distance), squares)],
        start=np.append(places, np.linalg.norm(apart @ places.T, axis=1).min() / 2),
    )
    if points not in _LEAST_DISTANCE:
        return Instance(problem)
    return Instance(problem, best_known=-_LEAST_DISTANCE[points], origin="closed form")


def beamforming(antennas: int = 4, users: int = 8, seed: int = 0) -> Instance:
    """The least power that gives every user of a multicast a unit signal, on seeded channels."""
    import cvxpy as cp

    if not (1 <= antennas <= 32 and 1 <= users <= 500 and 0 <= seed < 2**32):
        raise InputError("antennas must be from 1 to 32, users from 1 to 500, and seed from 0")
    real, imaginary = _channels(antennas, users, seed)
    w = cp.Variable(2 * antennas)
    received = cp.square(real @ w) + cp.square(imaginary @ w)
    start = np.ones(w.size)
    start *= 1.5 / np.hypot(real @ start, imaginary @ start).min()
    problem = GeneralProblem(w, cp.sum_squares(w), nonconvex=[difference(1, received)], start=start)
    bound = _relaxation(antennas, users, seed)
    return Instance(problem, lower_bound=bound, origin="bound from the semidefinite relaxation")


def _channels(antennas: int, users: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rayleigh channels h, as the rows that give the real and the imaginary part of h* w."""
    a, b = np.random.RandomState(seed).standard_normal((2, users, antennas)) / math.sqrt(2)
    return np.hstack([a, b]), np.hstack([-b, a])


@cache
def _relaxation(antennas: int, users: int, seed: int) -> float:
    """The relaxation's dual value, scaled back into feasibility so that it is a true bound."""
    import cvxpy as cp

    rows = np.vstack(_channels(antennas, users, seed))
    prices = cp.Variable(users, nonneg=True)
    weighted = rows.T @ cp.diag(cp.hstack([prices, prices])) @ rows
    cp.Problem(cp.Maximize(cp.sum(prices)), [cp.lambda_max(weighted) <= 1]).solve(cp.CLARABEL)
    found = np.maximum(prices.value, 0.0)
    return float(found.sum() / np.linalg.eigvalsh((rows.T * np.tile(found, 2)) @ rows)[-1])


def kink() -> Instance:
    """A non-differentiable constraint whose majorant breaks Assumption 3, so that SPCA stalls.

    Minimise x2 subject to x2 >= -|x1| and |x1| <= 1. The triangle inequality gives a valid
    majorant, but it has a corner at every iterate, and each subproblem's solution is that corner.
    """
    import cvxpy as cp

    x = cp.Variable(2)
    roof = Nonconvex(
        g=lambda x: -abs(x[0]) - x[1],
        G=lambda x, y: cp.abs(x[0] - y) - abs(y) - x[1],
        psi=lambda x: x[0],
    )
    problem = GeneralProblem(
        x, x[1], constraints=[x >= -2, x <= 1, x[0] >= -1], nonconvex=[roof], start=[0.25, 0.5]
    )
    return Instance(problem, best_known=-1.0, origin="closed form")
