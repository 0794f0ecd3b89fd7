"""Statistical estimates whose objective is not convex."""

import math

import numpy as np

from spcabench import Instance
from spcabench.families.models.collection.seeding import seeded

_GROUP = 3


def sparse_singular_vector(size: int = 80, seed: int = 0) -> Instance:
    """The unit vector of small 1-norm that a seeded matrix stretches most."""
    import cvxpy as cp

    rng = seeded(seed, size, 4, 1000)
    spikes = max(size // 8, 2)
    planted = np.zeros(size)
    planted[rng.choice(size, spikes, replace=False)] = rng.choice([-1, 1], spikes) / spikes**0.5
    noise, scores = rng.standard_normal((size, size)), rng.standard_normal(size)
    data = (noise + 1.5 * np.outer(scores, planted)) / math.sqrt(size)
    budget = 0.9 * math.sqrt(spikes)
    vector = cp.Variable(size, name="vector")
    constraints = [cp.norm(vector) <= 1, cp.norm1(vector) <= budget]
    return Instance(
        cp.Problem(cp.Maximize(cp.norm(data @ vector)), constraints),
        lower_bound=_stretch_bound(data.T @ data, budget),
        origin="bound from the largest eigenvalue after thresholding",
    )


def _stretch_bound(gram: np.ndarray, budget: float) -> float:
    """If no entry of U exceeds c in size, then x'Gx <= max eig(G - U) + c |x|_1^2."""
    bounds = []
    for cut in np.linspace(0, np.abs(gram).max(), 30):
        rest = gram - np.clip(gram, -cut, cut)
        np.fill_diagonal(rest, np.diag(gram) - cut)
        bounds.append(max(np.linalg.eigvalsh(rest)[-1], 0.0) + cut * budget**2)
    return math.sqrt(min(bounds))


def covariance_estimation(size: int = 6, seed: int = 0) -> Instance:
    """The likeliest covariance of `size` Gaussian variables in independent groups of three."""
    import cvxpy as cp

    rng = seeded(seed, size, _GROUP + 1, 40)
    group = rng.permutation(size) // _GROUP
    together = group[:, None] == group
    mixing = np.eye(size) + 0.4 * rng.standard_normal((size, size)) * together
    samples = rng.standard_normal((5 * size, size)) @ mixing
    scatter = samples.T @ samples / len(samples)
    covariance = cp.Variable((size, size), name="covariance", PSD=True)
    misfit = cp.Variable(name="misfit")
    constraints = [
        cp.matrix_frac(np.linalg.cholesky(scatter), covariance) <= misfit,
        covariance[np.triu(~together)] == 0,
    ]
    # Each group's own sample covariance is its likeliest one.
    least = float(np.linalg.slogdet(scatter * together)[1] + size)
    problem = cp.Problem(cp.Minimize(cp.log_det(covariance) + misfit), constraints)
    return Instance(problem, best_known=least, lower_bound=least, origin="closed form")


def trimmed_regression(size: int = 200, seed: int = 0) -> Instance:
    """Fit `size` points by absolute errors, of which the largest quarter is not counted."""
    import cvxpy as cp

    rng = seeded(seed, size, 12, 5000)
    features, outliers = max(size // 10, 2), size // 4
    inputs = rng.standard_normal((size, features))
    inputs[:outliers] *= 3  # Outliers with leverage, which mislead a convex fit.
    true, false = rng.standard_normal((2, features))
    outputs = np.r_[inputs[:outliers] @ false, inputs[outliers:] @ true]
    weights, total = cp.Variable(features, name="weights"), cp.Variable(name="total")
    errors = cp.abs(inputs @ weights - outputs)
    counted = total - cp.sum_largest(errors, outliers)
    problem = cp.Problem(cp.Minimize(counted), [cp.sum(errors) <= total])
    return Instance(problem, best_known=0.0, lower_bound=0.0, origin="the planted weights")
