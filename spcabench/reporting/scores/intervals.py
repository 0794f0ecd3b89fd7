"""95% intervals from a paired bootstrap over problems.

The arguments have a value for each instance. A resample draws whole problems with replacement: all
starts of a problem come together, and so do a truss and its nominal twin.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from spcabench.core.arrays import Vector
from spcabench.core.wording import factor

RESAMPLES, SEED = 4000, 0
_TINY = 1e-9
_ENOUGH = 6
"""With fewer problems, not even all of them agreeing would pass a permutation test at 5%."""


class Estimate(NamedTuple):
    """A figure and its interval, whose ends are missing if fewer than two problems enter."""

    value: float
    low: float = np.nan
    high: float = np.nan

    def __str__(self) -> str:
        value, low, high = map(factor, self)
        return value if np.isnan(self.low) else f"{value} [{low}, {high}]"


class Bootstrap:
    """The resamples of some instances, given by the names of their problems."""

    def __init__(self, problems: Iterable[str]) -> None:
        names = [re.sub(r"-nominal\b", "", name) for name in problems]
        groups, self._codes = np.unique(names, return_inverse=True)
        self.size = len(groups)
        """The number of problems that are drawn apart."""

    def ratio(self, own: ArrayLike, base: ArrayLike, shift: float = 0.0) -> Estimate:
        """The ratio of two shifted geometric means, over the instances where both are finite."""
        logs = np.log(np.maximum(np.array([own, base], dtype=float) + shift, _TINY))
        if not (enters := np.isfinite(logs).all(axis=0)).any():
            return Estimate(np.nan)
        logs[:, ~enters] = 0.0
        with np.errstate(invalid="ignore"):
            counts = self._resampled(enters)
            means = [np.exp(self._resampled(side) / counts) - shift for side in logs]
        top, bottom = np.log(np.maximum(means, _TINY))
        return Estimate(*np.exp(self._interval(top - bottom, logs[0] - logs[1], enters)))

    def difference(self, own: ArrayLike, base: ArrayLike) -> Estimate:
        """The difference of two counts."""
        gains = np.asarray(own, dtype=float) - np.asarray(base, dtype=float)
        value, low, high = self._interval(self._resampled(gains), gains, np.isfinite(gains))
        return Estimate(
            value, np.maximum(np.floor(low), -gains.size), np.minimum(np.ceil(high), gains.size)
        )

    def _totals(self, values: Vector) -> Vector:
        return np.bincount(self._codes, values, self.size)

    def _resampled(self, values: Vector) -> Vector:
        return _draws(self.size)[0] @ self._totals(values)

    def _interval(self, values: Vector, differences: Vector, enters: Vector) -> Estimate:
        """``values`` has the sample's figure and then each resample's. Zero is a tie."""
        present = self._totals(enters) > 0
        if (count := int(present.sum())) < 2:
            return Estimate(values[0])
        # The percentiles alone are too narrow for few problems, so Student's interval is included.
        drawn = values[1:][np.isfinite(values[1:])]
        half = stdtrit(count - 1, 0.975) * np.sqrt(count / (count - 1)) * drawn.std()
        ends = [*np.quantile(drawn, [0.025, 0.975]), values[0] - half, values[0] + half]
        # A few failures on one side make both too sure. Swapping the two solvers' runs on random
        # problems is an exact test of a tie, and must reject it too.
        totals = self._totals(differences)
        if count < _ENOUGH:
            rejected = abs(np.sign(totals).sum()) == count
        else:
            swapped = np.abs(_draws(self.size)[1] @ totals)
            rejected = (swapped >= swapped[0] * (1 - _TINY)).mean() <= 0.05
        ends += [0.0] * (not rejected)
        return Estimate(values[0], min(ends), max(ends))


@lru_cache(maxsize=16)
def _draws(count: int) -> tuple[np.ndarray, np.ndarray]:
    """How often each resample draws each problem, and random signs. Row 0 is the sample itself."""
    rng, sample = np.random.default_rng(SEED), np.ones(count)
    drawn = rng.multinomial(count, sample / count, RESAMPLES)
    return np.vstack([sample, drawn]), np.vstack([sample, rng.choice([-1.0, 1.0], drawn.shape)])
