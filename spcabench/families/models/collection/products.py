"""Products of affine terms, to which cvxpy gives no curvature."""

import numpy as np

from spcabench import Instance
from spcabench.families.models.collection.seeding import seeded

_RANK = 2


def power_control(size: int = 10, seed: int = 0) -> Instance:
    """Share power among `size` radio links for the best worst ratio of signal to interference."""
    import cvxpy as cp

    rng = seeded(seed, size, 2, 500)
    crosstalk = rng.exponential(0.5 / size, (size, size)) * (1 - np.eye(size))
    noise = rng.uniform(0.05, 0.5, size)
    power, ratio = cp.Variable(size, name="power", nonneg=True), cp.Variable(name="ratio")
    constraints = [ratio * (crosstalk @ power + noise) <= power, cp.sum(power) <= size]
    # At the optimum all ratios are equal and all power is spent, so it is a Perron vector.
    best = float(1 / np.abs(np.linalg.eigvals(crosstalk + noise[:, None] / size)).max())
    problem = cp.Problem(cp.Maximize(ratio), constraints)
    return Instance(problem, best_known=best, lower_bound=best, origin="Perron's eigenvalue")


def bimatrix_game(size: int = 8, seed: int = 0) -> Instance:
    """A Nash equilibrium of two players with `size` moves each, by their least total regret."""
    import cvxpy as cp

    first, second = seeded(seed, size, 2, 300).uniform(0, 1, (2, size, size))
    row = cp.Variable(size, name="row", nonneg=True)
    column = cp.Variable(size, name="column", nonneg=True)
    regret = cp.max(first @ column) + cp.max(row @ second) - row @ ((first + second) @ column)
    problem = cp.Problem(cp.Minimize(regret), [cp.sum(row) == 1, cp.sum(column) == 1])
    return Instance(problem, best_known=0.0, lower_bound=0.0, origin="Nash's theorem")


def nonnegative_factors(size: int = 6, seed: int = 0) -> Instance:
    """Nonnegative factors of rank two for a `size` by `size` matrix, by the least largest error."""
    import cvxpy as cp

    planted = seeded(seed, size, _RANK + 1, 60).uniform(0, 1, (2, size, _RANK))
    matrix = planted[0] @ planted[1].T
    left = cp.Variable((size, _RANK), name="left", nonneg=True)
    right = cp.Variable((_RANK, size), name="right", nonneg=True)
    error = cp.Variable(name="error")
    constraints = [
        left @ right <= matrix + error,
        left @ right >= matrix - error,
        cp.sum(right, axis=1) == size / 2,  # Otherwise a factor could grow as the other shrinks.
    ]
    problem = cp.Problem(cp.Minimize(error), constraints)
    return Instance(problem, best_known=0.0, lower_bound=0.0, origin="the planted factors")
