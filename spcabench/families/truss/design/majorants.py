"""The truss subproblem as a strategy sees it. ``terms`` has the formulas."""

import copy
from functools import cached_property

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.capabilities import Diagonal
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.programs.subproblem import Subproblem
from spcabench.core.system.memory import ensure_fits
from spcabench.families.truss.design import cone_program, volume_program
from spcabench.families.truss.design.terms import Terms
from spcabench.families.truss.mechanics.sides import EULER
from spcabench.families.truss.mechanics.stiffness import Singular, Stiffness
from spcabench.families.truss.structured.program import HasVolumeProgram, VolumeProgram


class TrussMajorant(Terms, Majorant, Diagonal, HasVolumeProgram):
    """The subproblem around one design."""

    def evaluate(self, x: Vector) -> Evaluation:
        return _MajorantEvaluation(self, x)

    def bounded(self, at: Evaluation) -> Vector:
        """Equation (17) bounds an absolute value, which is the larger of the two signs."""
        sides = self.model.sides
        values, unsigned = sides.placed(at.constraints), self.unsigned[:, self.model.mains].T
        larger = values[:, :EULER].max(axis=1, keepdims=True)
        return sides.listed(np.where(unsigned[:, None], larger, values))

    def adapted(self, earlier: Vector) -> Majorant:
        other = copy.copy(self)
        other.follow_step(earlier)
        return other

    def curvature(self, multipliers: Vector) -> Vector:
        net, gross = self.at.shares(multipliers)
        of_loads = (gross * self.load_weight[0]).sum(axis=0)
        of_responses = (gross * self.response_weight[0]).sum(axis=1)
        by_bar = 2 * np.concatenate([of_loads, of_responses]) @ self.units**2
        if self.separable:
            by_bar += (self.vectors[: self.loads] * (net.T @ self.vectors[self.loads :])).sum(
                axis=0
            )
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
        self.volumes = model.volumes(x)
        self.t = self.volumes / majorant.volumes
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
        linear = majorant.at.responses - b @ (a * shift).T
        if model.weights is not None:
            sag = majorant.at.weight_influence @ (self.volumes - majorant.volumes)
            linear += np.outer(sag, model.weight_factor)
        self.bounds = (
            majorant.signs * linear
            + majorant.load_weight * gaps[:loads]
            + majorant.response_weight * gaps[loads:, None]
        )
        spread = model.spread(self.bounds.max(axis=0))
        self.constraints = model.constraints(self.bounds, spread, self.volumes)

    def _compliance_gaps(self, shift: Vector) -> Vector:
        """C - lo, as the compliance of the forces that the old displacements leave unbalanced."""
        majorant, model = self.majorant, self.majorant.model
        self._stiffness = Stiffness(model.geometry, self.volumes)
        forces = (majorant.units * shift * np.sqrt(majorant.volumes)).T
        self._unbalanced = model.geometry.columns @ forces
        if model.weights is not None:
            added = model.weights @ (shift * majorant.volumes)
            self._unbalanced -= np.outer(added, majorant.carried)
        half = self._stiffness.half_solve(self._unbalanced)
        return np.einsum("ij,ij->j", half, half)

    def gradient(self) -> Vector:
        return self.majorant.model.cost

    def jacobian(self) -> Matrix:
        return self._jacobian

    @cached_property
    def _jacobian(self) -> Matrix:
        majorant, model, loads = self.majorant, self.majorant.model, self.majorant.loads
        sides, (gap_slopes, shift_slope) = model.sides, self._slopes()
        a, b = majorant.vectors[:loads] * shift_slope, majorant.vectors[loads:]
        governing = np.arange(2)[:, None, None] == self.bounds.argmax(axis=0)
        in_norms = governing * model.worst_directions(self.bounds.max(axis=0))
        rows = np.empty((*sides.shape, self.t.size))
        for k, side in np.ndindex(sides.shape[:2]):
            main, perturbed = model.cases[k]
            counts = np.zeros(self.bounds.shape)  # How much each bound counts in this constraint.
            counts[:, :, perturbed] = in_norms[:, :, perturbed]
            counts[sides.sign_of[side], :, main] = 1.0
            counts /= sides.units[side][:, None]
            own_gap = (counts * majorant.response_weight).sum(axis=(0, 2))
            signed = (counts * majorant.signs).sum(axis=0)
            rows[k, side] = (
                (counts * majorant.load_weight).sum(axis=0) @ gap_slopes[:loads]
                + own_gap[:, None] * gap_slopes[loads:]
                - (signed @ a) * b
            ) / majorant.volumes
            if model.weights is not None:
                carried = signed @ model.weight_factor
                rows[k, side] += carried[:, None] * majorant.at.weight_influence
        if sides.rates is not None:
            rows[:, EULER, np.arange(sides.bars.size), sides.bars] -= sides.rates
        return model.per_variable(sides.listed(rows))

    def _slopes(self) -> tuple[Matrix, Vector]:
        """The slopes in t of each gap, and of h."""
        majorant, model = self.majorant, self.majorant.model
        if majorant.separable:
            slope = 1.0 - self.t**-2
            return majorant.units**2 * slope, 1.0 - slope / 2
        displacements = self._stiffness.solve(self._unbalanced)
        moved = (model.geometry.rows @ displacements).T * np.sqrt(majorant.volumes)
        slopes = moved * (2 * majorant.units - moved)
        if model.weights is not None:
            sunk = (model.weights.T @ displacements).T * majorant.volumes
            slopes -= 2 * majorant.carried[:, None] * sunk
        return slopes, np.ones_like(self.t)
