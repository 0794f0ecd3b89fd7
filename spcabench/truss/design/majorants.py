"""The truss subproblem as a strategy sees it. ``terms`` has the formulas."""

import copy
from functools import cached_property

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.problem import Evaluation, Majorant
from spcabench.core.programs.conic import Subproblem
from spcabench.core.programs.volumes import VolumeProgram
from spcabench.core.system.memory import ensure_fits
from spcabench.truss.design import cone_program, volume_program
from spcabench.truss.design.terms import Terms
from spcabench.truss.mechanics.stiffness import Singular, Stiffness

NAMES = ("paper", "balanced", "separable")


class TrussMajorant(Terms, Majorant):
    """The subproblem around one design."""

    def evaluate(self, x: Vector) -> Evaluation:
        return _MajorantEvaluation(self, x)

    def bounded(self, at: Evaluation) -> Vector:
        """Equation (17) bounds an absolute value, which is the larger of the two signs."""
        values = at.constraints.reshape(len(self.model.cases), 2, -1)
        unsigned = self.unsigned[:, [main for main, _ in self.model.cases]].T[:, None]
        return np.where(unsigned, values.max(axis=1, keepdims=True), values).ravel()

    def adapted(self, earlier: Vector) -> Majorant:
        other = copy.copy(self)
        other.follow_step(earlier)
        return other

    def curvature(self, multipliers: Vector) -> Vector:
        if not self.separable:
            return super().curvature(multipliers)
        net, gross = self.at.shares(multipliers)
        of_loads = (gross * self.load_weight[0]).sum(axis=0)
        of_responses = (gross * self.response_weight[0]).sum(axis=1)
        by_bar = 2 * np.concatenate([of_loads, of_responses]) @ self.units**2
        by_bar += (self.vectors[: self.loads] * (net.T @ self.vectors[self.loads :])).sum(axis=0)
        return np.bincount(self.model.group, np.maximum(by_bar, 0.0))

    def conic(self, rows: Indices | None = None) -> Subproblem:
        return cone_program.build(self, rows)

    def in_volumes(
        self, rows: Indices | None = None, memory_limit: float | None = None
    ) -> VolumeProgram:
        needed = volume_program.size(self, rows)
        ensure_fits(needed, memory_limit, "the subproblem", "the option screen makes it smaller")
        return volume_program.build(self, rows)

    def size(self, rows: Indices | None = None) -> tuple[int, int]:
        return cone_program.size(self, rows)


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
