"""Values and exact derivatives of the truss constraints.

With e(w) = B'K^-1 w and S = B'K^-1 B, a response r = q'K^-1 v has the gradient -e(q) e(v) and
the Hessian S (e(q) e(v)' + e(v) e(q)'), all products taken entry by entry.
"""

import copy
from functools import cached_property

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.problem import Evaluation
from spcabench.truss.mechanics.model import SIGNS, Model
from spcabench.truss.mechanics.stiffness import Singular, Stiffness


class TrussEvaluation(Evaluation):
    """One analysis of a design. Its constraints are infinite if it cannot be analysed."""

    def __init__(self, model: Model, x: Vector, exact: bool = False) -> None:
        self.model, self.x = model, x
        self.objective = float(model.cost @ x)
        self._factor = 1.0  # This design's volumes over the factorised ones.
        self._jacobian: Matrix | None = None
        try:
            self.stiffness = Stiffness(model.geometry, model.volumes(x))
            displacements, self.strains = self.stiffness.respond(model.loads, exact)
        except Singular:
            self.constraints = np.full(len(model.cases) * model.limits.size, np.inf)
            return
        self.responses = model.responses(displacements, self.strains)
        self.spread = model.spread(self.responses)
        self.constraints = model.constraints(SIGNS[:, None, None] * self.responses, self.spread)

    def scaled(self, factor: float) -> "TrussEvaluation":
        other = copy.copy(self)
        for cached in ("_coupling", "influence"):
            vars(other).pop(cached, None)
        other.x, other.objective = self.x * factor, self.objective * factor
        other._factor, other._jacobian = self._factor * factor, None
        other.strains, other.responses = self.strains / factor, self.responses / factor
        other.spread = self.spread / factor
        other.constraints = (self.constraints + 1.0) / factor - 1.0
        return other

    def solve(self, loads: Matrix) -> Matrix:
        """K^-1 loads, without refinement."""
        return self.stiffness.solve(loads) / self._factor

    @cached_property
    def _half(self) -> Matrix:
        return self.stiffness.half_solve(self.model.dense_columns)

    @cached_property
    def strain_basis(self) -> Matrix:
        """Z = K^-1/2 B sqrt(x), whose orthonormal rows span the weighted strains of all loads."""
        return self._half[:, : self.model.group.size] * np.sqrt(self.stiffness.volumes)

    @cached_property
    def _coupling(self) -> Matrix:
        """S, bordered by the limited displacements."""
        coupling = self._half.T @ self._half
        coupling /= self._factor
        return coupling

    @cached_property
    def influence(self) -> Matrix:
        """e(v), a row for each limited response."""
        model, bars = self.model, self.model.group.size
        rows = np.concatenate([model.stressed, bars + np.arange(model.displaced.size)])
        influence = self._coupling[rows, :bars]
        influence[: model.stressed.size] *= model.root_modulus[model.stressed, None]
        return influence

    def gradient(self) -> Vector:
        return self.model.cost

    def jacobian(self) -> Matrix:
        if self._jacobian is None:
            model = self.model
            rows = np.empty((len(model.cases), 2, *self.influence.shape))
            for k, (main, perturbed) in enumerate(model.cases):
                worst = self.worst_direction(k) @ self.strains[:, perturbed].T
                np.add(worst, SIGNS[:, None, None] * self.strains[:, main], out=rows[k])
            rows *= self.influence
            rows /= -model.limits[:, :, None]
            self._jacobian = model.per_variable(rows.reshape(-1, model.group.size))
        return self._jacobian

    def hessian(self, multipliers: Vector, weight: float = 1.0) -> Matrix:
        model, bars = self.model, self.model.group.size
        weights = multipliers.reshape(len(model.cases), 2, -1) / model.limits
        outer = self.strains @ (self.shares(multipliers)[0].T @ self.influence)
        outer *= self._coupling[:bars, :bars]
        hessian = outer + outer.T
        for k, (_, perturbed) in enumerate(model.cases):
            if perturbed.stop - perturbed.start > 1:
                hessian += self._norm_curvature(k, weights[k].sum(axis=0), self.worst_direction(k))
        return model.per_variable(model.per_variable(hessian).T) if model.grouped else hessian

    def shares(self, multipliers: Vector) -> tuple[Matrix, Matrix]:
        """What each response to each load vector counts in ``multipliers @ g``: net, and gross."""
        model = self.model
        weights = multipliers.reshape(len(model.cases), 2, -1) / model.limits
        net, gross = np.empty((2, *self.responses.shape))
        for k, (main, perturbed) in enumerate(model.cases):
            net[:, main], gross[:, main] = weights[k, 0] - weights[k, 1], weights[k].sum(axis=0)
            net[:, perturbed] = self.worst_direction(k) * gross[:, main, None]
            gross[:, perturbed] = np.abs(net[:, perturbed])
        return net, gross

    def worst_direction(self, k: int) -> Matrix:
        """The unit vector e of (15) for each response, or zero where no perturbation matters."""
        return self.responses[:, self.model.cases[k][1]] / (self.spread[k][:, None] + 1e-300)

    def _norm_curvature(self, k: int, total: Vector, direction: Matrix) -> Matrix:
        """What the turning of the worst perturbation adds to the Hessian."""
        strains = self.strains[:, self.model.cases[k][1]]
        spread = np.maximum(self.spread[k], 1e-12 * self.model.limits[0])
        rows = np.sqrt(np.maximum(total, 0.0) / spread)[:, None] * self.influence
        if direction.shape[1] == 2:  # In the plane, one direction is left to turn in.
            rows *= (direction[:, ::-1] * SIGNS) @ strains.T
            return rows.T @ rows
        curvature = (rows.T @ rows) * (strains @ strains.T)
        rows *= direction @ strains.T
        return curvature - rows.T @ rows
