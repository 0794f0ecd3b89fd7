"""The terms of the three majorants of a signed response s q'K(x)^-1 v, around a design y.

Let t = x / y, a = sqrt(y) e(q) and b = sqrt(y) e(v). All three have one form,

    s (r - sum a b h(t))  +  |a| |b| (w_q gap(a / |a|) + w_v gap(b / |b|)),

a linear model of the response r plus two convex gaps that vanish to second order at t = 1:

    majorant    h                  gap(a)                 w_q, w_v
    paper       t - 1              C(q; x) - lo(q; x)     lambda / 2, 1 / (2 lambda)
    balanced    t - 1              the same               1 / 2, 1 / 2
    separable   t - 1 - phi / 2    sum a^2 phi            1 / 4, 1 / 4

Here phi = (t - 1)^2 / t, and lambda is the paper's |theta| for q and v of unit compliance. The
first line is equation (17) rearranged so that no large terms cancel.
See docs/reference/variants.md.

Self-weight adds its own slopes to the linear model. The gap of a load that holds it is that of
a d - w N d, where d = t - 1 and column i of N is a for the weight of bar i.
"""

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.mechanics.sides import EULER, SIGNS

_LEAST_GAP = 1e-4
"""This share of the largest gap is added to each, which keeps lambda from 0.01 to 100."""


def tightest_ratio(gaps: Vector, loads: int) -> Matrix:
    """Lambda by response and load vector, from the gaps of the unit loads, then the responses."""
    gaps = gaps + (_LEAST_GAP * gaps.max() + 1e-300)
    return np.sqrt(gaps[loads:, None] / gaps[:loads])


NAMES = {
    "paper": "Equation (17) of the paper.",
    "balanced": "For trusses: a bound for each sign of a response, balanced at the iterate.",
    "separable": "For trusses: a sum over the bars, with one cone for each.",
}


class Terms:
    """A majorant's coefficients. Arrays are indexed by sign, response and load vector."""

    def __init__(
        self, at: TrussEvaluation, name: str, delta: float, lower: Vector, upper: Vector
    ) -> None:
        self.at, self.model, self.lower, self.upper = at, at.model, lower, upper
        self.separable = name == "separable"
        self.volumes = at.volumes
        self.loads = at.strains.shape[1]
        self.vectors = np.concatenate([at.strains.T, at.influence]) * np.sqrt(self.volumes)
        """a for each load vector, then b for each response."""
        norms = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        self.carried = np.zeros(norms.size)
        """For each unit vector, how many times it holds the self-weight."""
        self.weight_vectors: Matrix | None = None
        """N."""
        if at.model.weights is not None:
            self._carry_weight(norms)
        self.units = self.vectors / (norms[:, None] + 1e-300)
        size = norms[self.loads :, None] * norms[: self.loads]
        self.signs = np.broadcast_to(SIGNS[:, None, None], (2, *size.shape))
        self.unsigned = np.zeros(size.shape, dtype=bool)
        """Where one function, equation (17), bounds both signs."""
        ratio = np.ones(self.signs.shape)
        if name == "paper":
            ratio = self._follow_paper(at.responses / (size + 1e-300), delta)
        self._share = size / (4.0 if self.separable else 2.0)
        self.load_weight, self.response_weight = self._share * ratio, self._share / ratio

    def slopes(self, response: Indices, load: Indices) -> Matrix:
        """What the linear model of each pair loses with h, along a further axis over the bars."""
        slopes = self.vectors[load] * self.vectors[self.loads + response]
        if self.weight_vectors is not None:
            by_weight = self.at.weight_influence[response] * self.volumes
            slopes -= self.model.weight_factor[load, None] * by_weight
        return slopes

    def follow_step(self, earlier: Vector) -> None:
        """Become the signed pair whose lambda makes it tightest along the step from ``earlier``.

        The bound has lambda gap(a) + gap(b) / lambda, which is least at lambda^2 = gap(b) / gap(a).
        Here the gaps are taken to second order, along the step in log x.
        """
        step = np.log(self.at.x / earlier)[self.model.group]
        moved = self.units * step
        if self.weight_vectors is not None:
            moved -= np.outer(self.carried, self.weight_vectors @ step)
        if not self.separable:
            moved = moved @ self.at.strain_basis.T
        shape = self.load_weight.shape
        ratio = np.broadcast_to(tightest_ratio(np.vecdot(moved, moved), self.loads), shape)
        self.signs = np.broadcast_to(SIGNS[:, None, None], shape)
        self.unsigned = np.zeros_like(self.unsigned)
        self.load_weight, self.response_weight = self._share * ratio, self._share / ratio

    def _carry_weight(self, norms: Vector) -> None:
        """An applied load may cancel the weight, so the weight sets a least size for the sum."""
        vectors = self.at.weight_strains * np.outer(np.sqrt(self.volumes), self.volumes)
        factors, of_loads = self.model.weight_factor, norms[: self.loads]
        least = 0.1 * np.abs(factors) * np.linalg.norm(vectors.sum(axis=1))
        np.maximum(of_loads, least, out=of_loads)
        self.weight_vectors, self.carried[: self.loads] = vectors, factors / (of_loads + 1e-300)

    def _follow_paper(self, cosine: Matrix, delta: float) -> Matrix:
        """Use (17) wherever theta is clear of zero, and the balanced pair elsewhere.

        One bound for both signs cannot touch unequal limits, so there (17) serves theta's sign.
        So it does under self-weight, as (17) needs h'q = 0 for all x.
        """
        clear = np.abs(cosine) >= delta
        self.unsigned = clear.copy()
        units = self.model.sides.units
        unequal = (units[0] != units[1]) | np.isfinite(units[EULER:]).any(axis=0)
        self.unsigned[np.ix_(unequal, self.model.mains)] = False
        self.unsigned[:, self.model.weight_factor != 0] = False
        self.signs = np.where(self.unsigned, np.sign(cosine), self.signs)
        return np.where(clear & (self.signs == np.sign(cosine)), np.abs(cosine), 1.0)
