"""The three majorants of a signed response s q'K(x)^-1 v, around a design y.

Let t = x / y, a = sqrt(y) e(q) and b = sqrt(y) e(v). All three have one form,

    s (r - sum a b h(t))  +  |a| |b| (w_q gap(a / |a|) + w_v gap(b / |b|)),

a linear model of the response r plus two convex gaps that vanish to second order at t = 1:

    majorant    h                  gap(a)                 w_q, w_v
    paper       t - 1              C(q; x) - lo(q; x)     lambda / 2, 1 / (2 lambda)
    balanced    t - 1              the same               1 / 2, 1 / 2
    separable   t - 1 - phi / 2    sum a^2 phi            1 / 4, 1 / 4

Here phi = (t - 1)^2 / t, and lambda is the paper's |theta| for q and v of unit compliance. The
first line is equation (17) rearranged so that no large terms cancel; see docs/variants.md.
"""

from functools import cached_property

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.conic import Subproblem
from spcabench.core.problem import Evaluation, Majorant
from spcabench.truss import subproblem
from spcabench.truss.evaluation import TrussEvaluation
from spcabench.truss.model import SIGNS
from spcabench.truss.stiffness import Singular, Stiffness

NAMES = ("paper", "balanced", "separable")


class TrussMajorant(Majorant):
    """The subproblem around one design. Arrays are indexed by sign, response and load vector."""

    def __init__(
        self, at: TrussEvaluation, name: str, delta: float, lower: Vector, upper: Vector
    ) -> None:
        self.at, self.model, self.lower, self.upper = at, at.model, lower, upper
        self.separable = name == "separable"
        self.volumes = at.model.volumes(at.x)
        self.loads = at.strains.shape[1]
        self.vectors = np.concatenate([at.strains.T, at.influence]) * np.sqrt(self.volumes)
        """a for each load vector, then b for each response."""
        norms = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        self.units = self.vectors / (norms[:, None] + 1e-300)
        size = norms[self.loads :, None] * norms[: self.loads]
        self.signs = np.broadcast_to(SIGNS[:, None, None], (2, *size.shape))
        self.unsigned = np.zeros(size.shape, dtype=bool)
        """Where one function, equation (17), bounds both signs."""
        ratio = np.ones(self.signs.shape)
        if name == "paper":
            ratio = self._follow_paper(at.responses / (size + 1e-300), delta)
        share = size / (4.0 if self.separable else 2.0)
        self.load_weight, self.response_weight = share * ratio, share / ratio

    def _follow_paper(self, cosine: Matrix, delta: float) -> Matrix:
        """Use (17) wherever theta is clear of zero, and the balanced pair elsewhere.

        One bound for both signs cannot touch unequal limits, so there (17) serves theta's sign.
        """
        clear = np.abs(cosine) >= delta
        self.unsigned = clear.copy()
        unequal = self.model.limits[0] != self.model.limits[1]
        self.unsigned[np.ix_(unequal, [main for main, _ in self.model.cases])] = False
        self.signs = np.where(self.unsigned, np.sign(cosine), self.signs)
        return np.where(clear & (self.signs == np.sign(cosine)), np.abs(cosine), 1.0)

    def evaluate(self, x: Vector) -> Evaluation:
        return _MajorantEvaluation(self, x)

    def bounded(self, at: Evaluation) -> Vector:
        """Equation (17) bounds an absolute value, which is the larger of the two signs."""
        values = at.constraints.reshape(len(self.model.cases), 2, -1)
        unsigned = self.unsigned[:, [main for main, _ in self.model.cases]].T[:, None]
        return np.where(unsigned, values.max(axis=1, keepdims=True), values).ravel()

    def conic(self, rows: Indices | None = None) -> Subproblem:
        return subproblem.build(self, rows)

    def size(self, rows: Indices | None = None) -> tuple[int, int]:
        return subproblem.size(self, rows)


class _MajorantEvaluation(Evaluation):
    def __init__(self, majorant: TrussMajorant, x: Vector) -> None:
        self.majorant, self.x = majorant, x
        model, loads = majorant.model, majorant.loads
        self.objective = float(model.cost @ x)
        self.t = model.volumes(x) / majorant.volumes
        shift = self.t - 1.0
        try:
            if not self.t.min() > 0:
                raise Singular("bar volumes must be positive")
            if majorant.separable:
                phi = shift * shift / self.t
                gaps, shift = majorant.units**2 @ phi, shift - phi / 2
            else:
                gaps = self._compliance_gaps(shift)
        except Singular:
            self.constraints = np.full(majorant.at.constraints.size, np.inf)
            return
        a, b = majorant.vectors[:loads], majorant.vectors[loads:]
        self.bounds = (
            majorant.signs * (majorant.at.responses - b @ (a * shift).T)
            + majorant.load_weight * gaps[:loads]
            + majorant.response_weight * gaps[loads:, None]
        )
        self.spread = model.spread(self.bounds.max(axis=0))
        self.constraints = model.constraints(self.bounds, self.spread)

    def _compliance_gaps(self, shift: Vector) -> Vector:
        """C - lo, as the compliance of the forces that the old displacements leave unbalanced."""
        majorant, geometry = self.majorant, self.majorant.model.geometry
        self._stiffness = Stiffness(geometry, majorant.model.volumes(self.x))
        self._unbalanced = geometry.columns @ (majorant.units * shift * np.sqrt(majorant.volumes)).T
        half = self._stiffness.half_solve(self._unbalanced)
        return np.einsum("ij,ij->j", half, half)

    def gradient(self) -> Vector:
        return self.majorant.model.cost

    def jacobian(self) -> Matrix:
        return self._jacobian

    @cached_property
    def _jacobian(self) -> Matrix:
        majorant, model, loads = self.majorant, self.majorant.model, self.majorant.loads
        if majorant.separable:
            slope = 1.0 - self.t**-2
            gap_slopes, shift_slope = majorant.units**2 * slope, 1.0 - slope / 2
        else:
            moved = model.geometry.rows @ self._stiffness.solve(self._unbalanced)
            moved = moved.T * np.sqrt(majorant.volumes)
            gap_slopes, shift_slope = moved * (2 * majorant.units - moved), np.ones_like(self.t)
        a, b = majorant.vectors[:loads] * shift_slope, majorant.vectors[loads:]
        governing = np.arange(2)[:, None, None] == self.bounds.argmax(axis=0)
        rows = []
        for k, (main, perturbed) in enumerate(model.cases):
            for side in range(2):
                # How much each bound counts in this constraint.
                counts = np.zeros(self.bounds.shape)
                counts[:, :, perturbed] = (governing * self.bounds)[:, :, perturbed]
                counts /= self.spread[k][:, None] + 1e-300
                counts[side, :, main] = 1.0
                counts /= model.limits[side][:, None]
                own_gap = (counts * majorant.response_weight).sum(axis=(0, 2))
                rows.append(
                    (counts * majorant.load_weight).sum(axis=0) @ gap_slopes[:loads]
                    + own_gap[:, None] * gap_slopes[loads:]
                    - ((counts * majorant.signs).sum(axis=0) @ a) * b
                )
        return model.per_variable(np.concatenate(rows) / majorant.volumes)
