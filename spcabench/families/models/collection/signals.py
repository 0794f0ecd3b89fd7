"""Recover or shape a signal from what is known of its size, its magnitudes or its signs."""

import math

import numpy as np

from spcabench import Instance
from spcabench.families.models.collection.seeding import seeded

_ENUMERATED = 20
"""Up to this many signs, every choice is tried."""
_RIPPLE = 1.1


def sparse_recovery(size: int = 60, seed: int = 0) -> Instance:
    """A sparse nonnegative signal from too few measurements, by the least sum of square roots."""
    import cvxpy as cp

    rng = seeded(seed, size, 10, 2000)
    measurements, spikes = 2 * size // 5, size // 6
    sensing = rng.standard_normal((measurements, size))
    planted = np.zeros(size)
    planted[rng.choice(size, spikes, replace=False)] = rng.uniform(0.5, 2, spikes)
    signal = cp.Variable(size, name="signal", nonneg=True)
    return Instance(
        cp.Problem(cp.Minimize(cp.sum(cp.sqrt(signal))), [sensing @ signal == sensing @ planted]),
        best_known=float(np.sqrt(planted).sum()),
        origin="the planted signal, not proven optimal",
    )


def phase_retrieval(size: int = 12, seed: int = 0) -> Instance:
    """The complex signal of least norm with given magnitudes of 5 x `size` measurements."""
    import cvxpy as cp

    rng = seeded(seed, size, 2, 200)
    a, b = rng.standard_normal((2, 5 * size, size)) / math.sqrt(2 * size)
    real, imaginary = np.hstack([a, -b]), np.hstack([b, a])
    planted = rng.standard_normal(2 * size)
    signal = cp.Variable(2 * size, name="signal")  # The real parts, then the imaginary ones.
    magnitudes = cp.norm(cp.vstack([real @ signal, imaginary @ signal]), axis=0)
    measured = np.hypot(real @ planted, imaginary @ planted)
    return Instance(
        cp.Problem(cp.Minimize(cp.norm(signal)), [magnitudes == measured]),
        best_known=float(np.linalg.norm(planted)),
        origin="the planted signal, which so many magnitudes fix up to its phase",
    )


def boolean_least_squares(size: int = 20, seed: int = 0) -> Instance:
    """The `size` signs that best explain what a noisy linear channel delivered."""
    import cvxpy as cp

    rng = seeded(seed, size, 2, 500)
    channel = rng.standard_normal((size, size)) / math.sqrt(size)
    received = channel @ rng.choice([-1.0, 1.0], size) + 0.3 * rng.standard_normal(size)
    signs = cp.Variable(size, name="signs")
    problem = cp.Problem(cp.Minimize(cp.norm(channel @ signs - received)), [cp.square(signs) == 1])
    if size <= _ENUMERATED:
        least = _least_residual(channel, received)
        return Instance(problem, best_known=least, lower_bound=least, origin="enumeration")
    bound = _box_bound(channel, received)
    return Instance(problem, lower_bound=bound, origin="bound from signs relaxed to [-1, 1]")


def _least_residual(channel: np.ndarray, received: np.ndarray) -> float:
    """Try every choice of signs, as every pair of a first half and a second half."""
    from scipy.spatial.distance import cdist

    def images(columns: np.ndarray) -> np.ndarray:
        count = columns.shape[1]
        return (1 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1)) @ columns.T

    first, second = map(images, np.array_split(channel, 2, axis=1))
    return float(cdist(first, received - second).min())


def _box_bound(channel: np.ndarray, received: np.ndarray) -> float:
    """For any unit w, |Ax - b| >= w'(b - Ax) >= w'b - |A'w|_1. The relaxation gives the best w."""
    from scipy.optimize import lsq_linear

    w = received - channel @ lsq_linear(channel, received, (-1, 1), method="bvls").x
    w /= np.linalg.norm(w) or 1.0
    return max(float(w @ received - np.abs(channel.T @ w).sum()), 0.0)


def filter_design(size: int = 16, seed: int = 0) -> Instance:
    """The low-pass filter of `size` taps with the least stopband gain, whatever its phase."""
    import cvxpy as cp

    edge = seeded(seed, size, 6, 100).uniform(0.15, 0.35) * np.pi
    frequencies = (np.arange(6 * size) + 0.5) * np.pi / (6 * size)
    passed, stopped = frequencies <= edge, frequencies >= edge + 2 * np.pi / size
    angles = np.outer(frequencies, np.arange(size))
    taps = cp.Variable(size, name="taps")

    def gain(band: np.ndarray) -> cp.Expression:
        parts = [np.cos(angles[band]) @ taps, np.sin(angles[band]) @ taps]
        return cp.norm(cp.vstack(parts), axis=0)

    constraints = [gain(passed) >= 1 / _RIPPLE, gain(~stopped) <= _RIPPLE]
    return Instance(
        cp.Problem(cp.Minimize(cp.max(gain(stopped))), constraints),
        lower_bound=_spectrum_bound(frequencies, passed, stopped, size),
        origin="bound from the linear program in the taps' autocorrelation",
    )


def _spectrum_bound(
    frequencies: np.ndarray, passed: np.ndarray, stopped: np.ndarray, size: int
) -> float:
    """The squared gain is linear in the autocorrelation r, and nowhere negative.

    The bound is computed from the multipliers, so it holds however well the program was solved.
    """
    from scipy.optimize import linprog

    def squared_gain(where: np.ndarray) -> np.ndarray:
        return np.cos(np.outer(where, np.arange(size))) * np.r_[1, np.full(size - 1, 2)]

    # The unknowns are r and the squared stopband gain. A block is (rows, peak's factor, limit).
    blocks = [
        (squared_gain(frequencies[stopped]), -1.0, 0.0),
        (squared_gain(frequencies[~stopped]), 0.0, _RIPPLE**2),
        (-squared_gain(frequencies[passed]), 0.0, -(_RIPPLE**-2)),
        (-squared_gain(np.linspace(0, np.pi, 60 * size)), 0.0, 0.0),
    ]
    matrix = np.vstack([np.c_[rows, np.full(len(rows), peak)] for rows, peak, _ in blocks])
    limits = np.concatenate([np.full(len(rows), limit) for rows, _, limit in blocks])
    cost = np.eye(size + 1)[-1]
    prices = np.maximum(-linprog(cost, matrix, limits, bounds=(None, None)).ineqlin.marginals, 0)
    # At the optimum no unknown exceeds the squared ripple: |r_k| <= r_0, the mean squared gain.
    bound = -prices @ limits - _RIPPLE**2 * np.abs(cost + prices @ matrix).sum()
    return math.sqrt(max(bound, 0.0))
