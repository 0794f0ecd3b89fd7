"""The truss problem with volumes and displacements as unknowns, for IPOPT.

Equilibrium is then a sparse bilinear equation, and the Hessian is sparse and exact. As in the
sparse Newton step, only a basis of the load vectors has displacements of its own. With constant
sparse matrices, and products and roots taken entry by entry, the constraints on the unknowns z are

    linear z + nodal (volumes z * strains z) + spreads sqrt(sums (perturbed z)^2).

Their derivatives are stated outright. CasADi would derive them in one sweep for each colour of
their pattern, and a large uncertainty set needs hundreds of colours.
"""

from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.capabilities import Lifted
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.mechanics.model import Model

_SMOOTHING = 1e-16
"""Added under the root of |Q'K^-1 v| / limit, which has no derivative at zero."""
_CALLS = 8000
"""Calling Python costs IPOPT about as much in each step as this many entries of a matrix."""


def pays_to_lift(model: Model) -> bool:
    """Whether IPOPT's matrices have fewer entries when lifted than in the volumes alone.

    Lifted, they come to hold the pattern of K for each pair of load vectors.
    """
    geometry, rank, rows = model.geometry, model.load_basis[0].size, model.sides.rows.size
    per_bar = geometry.rows.nnz / model.group.size
    lifted = geometry.rows.nnz * per_bar * rank * (rank + 1) / 2 + rows * per_bar
    analysis = (rows + model.group.size) * model.group.size / 10
    return lifted < (rows + model.variables / 2) * model.variables + analysis + _CALLS


def lift(casadi: ModuleType, start: TrussEvaluation, lower: Vector, upper: Vector) -> Lifted:
    """State the problem with every unknown and equation scaled to order one at ``start``."""
    form, y = _Form(casadi, start), start.x
    z, none = casadi.MX.sym("z", form.start.size), casadi.MX.sym("p", 0)
    equations, free = form.loads.size, np.full(form.start.size - y.size, np.inf)
    cost = casadi.DM(np.r_[start.model.cost * y / start.objective * y.size, np.zeros(free.size)])
    multipliers = casadi.MX.sym("multipliers", equations + form.below.size)
    diag, objective = casadi.diag, casadi.dot(cost, z)

    volumes, strains = form.volumes @ z, form.strains @ z
    balance = form.nodal @ (volumes * strains) - form.weights @ z - form.loads
    forces = diag(strains) @ form.volumes + diag(volumes) @ form.strains
    hessian = form.volumes.T @ (diag(form.nodal.T @ multipliers[:equations]) @ form.strains)
    limits, slopes = form.linear @ z, form.linear
    if any(start.model.sets):
        perturbed = form.perturbed @ z
        norms = casadi.sqrt(form.sums @ perturbed**2 + _SMOOTHING)
        turned = diag(1 / norms) @ form.sums @ diag(perturbed) @ form.perturbed
        limits, slopes = limits + form.spreads @ norms, slopes + form.spreads @ turned
        counts = form.spreads.T @ multipliers[equations:] / norms
        roots = casadi.vertcat(form.perturbed, turned)
        hessian += casadi.triu(
            roots.T @ (diag(casadi.vertcat(form.sums.T @ counts, -counts)) @ roots)
        )

    constraints = casadi.densify(casadi.vertcat(balance, limits))  # An unloaded case is all zero.
    jacobian = casadi.vertcat(form.nodal @ forces - form.weights, slopes)
    return Lifted(
        nlp={"x": z, "f": objective, "g": constraints},
        arguments={
            "x0": form.start,
            "lbx": np.r_[lower / y, -free],
            "ubx": np.r_[upper / y, free],
            "lbg": np.r_[np.zeros(equations), form.below],
            "ubg": np.r_[np.zeros(equations), form.above],
        },
        decode=lambda z: y * z[: y.size],
        derivatives={
            "grad_f": casadi.Function("grad_f", [z, none], [objective, cost]),
            # IPOPT reads only the second result.
            "jac_g": casadi.Function(
                "jac_g", [z, none], [casadi.MX(constraints.shape[0], 1), jacobian]
            ),
            "hess_lag": casadi.Function(
                "hess_lag", [z, none, casadi.MX.sym("weight"), multipliers], [hessian]
            ),
        },
    )


class _Form:
    """The constant matrices. z holds the design variables, then each load's displacements."""

    def __init__(self, casadi: ModuleType, start: TrussEvaluation) -> None:
        self._casadi, self._model, model = casadi, start.model, start.model
        chosen, mix = model.load_basis
        first = model.loads_at(start.volumes)[:, chosen]
        displacements = start.solve(first)
        reach, force = np.abs(displacements).max(axis=0), np.abs(first).max(axis=0)
        reach[reach == 0], force[force == 0] = 1.0, 1.0
        self.start = np.r_[np.ones(start.x.size), (displacements / reach).ravel(order="F")]
        self.loads = (model.loads[:, chosen] / force).ravel(order="F")

        bars, columns = start.volumes.size, self._constant(model.geometry.columns)
        volumes = self._entries(np.arange(bars), model.group, start.volumes, bars, self.start.size)
        self.volumes = casadi.repmat(volumes, reach.size, 1)
        self.strains = self._of_displacements(np.diag(reach), columns.T)
        self.nodal = casadi.kron(self._constant(np.diag(1 / force)), columns)
        self.weights = casadi.DM(self.loads.size, self.start.size)
        if model.weights is not None:
            factors = self._constant((model.weight_factor[chosen] / force)[:, None])
            self.weights = casadi.kron(factors, self._constant(model.weights) @ volumes)
        self._state_limits(columns, volumes, mix.T * reach)

    def _state_limits(self, columns: Any, volumes: Any, mix: Matrix) -> None:
        """A case without uncertainty has one row for both limits of a response."""
        casadi, model = self._casadi, self._model
        unit, bars, count = model.sides.units.min(axis=0), columns.shape[1], model.stressed.size
        limited = np.flatnonzero(np.isfinite(model.limits[0]))
        tension, compression = (model.limits / unit)[:, limited]
        blocks = []
        for case, sets in enumerate(model.sets):
            if sets:
                blocks.append((case, limited, 1.0, -np.inf, tension, 0.0))
                blocks.append((case, limited, -1.0, -np.inf, compression, 0.0))
            else:
                blocks.append((case, limited, 1.0, -compression, tension, 0.0))
            if model.euler is not None:
                blocks.append(
                    (case, np.arange(count), -1.0, -np.inf, 0.0, model.euler / unit[:count])
                )
        table = np.hstack([np.broadcast_arrays(*block) for block in blocks])
        (case, response), (sign, self.below, self.above, rate) = table[:2].astype(int), table[2:]

        gain = np.r_[model.root_modulus[model.stressed], np.ones(model.displaced.size)] / unit
        picks = np.arange(unit.size), np.r_[model.stressed, bars + model.displaced], gain
        responses = self._entries(*picks, unit.size, sum(columns.shape))
        responses = responses @ casadi.vertcat(columns.T, casadi.DM.eye(columns.shape[0]))
        rows, euler, width = np.arange(sign.size), np.flatnonzero(rate), len(model.sets) * unit.size
        signed = self._entries(rows, case * unit.size + response, sign, rows.size, width)
        self.linear = signed @ self._of_displacements(mix[model.mains], responses)
        if euler.size:
            allowed = euler, model.stressed[response[euler]], rate[euler]
            self.linear -= self._entries(*allowed, rows.size, bars) @ volumes
        if balls := [(k, one) for k, sets in enumerate(model.sets) for one in sets]:
            vectors = np.concatenate([np.arange(one.start, one.stop) for _, one in balls])
            members = np.array([(one.start <= vectors) & (vectors < one.stop) for _, one in balls])
            owners = np.arange(len(model.sets))[:, None] == [k for k, _ in balls]
            each = casadi.DM.eye(unit.size)
            self.perturbed = self._of_displacements(mix[vectors], responses)
            self.sums = casadi.kron(self._constant(1.0 * members), each)
            self.spreads = casadi.fabs(signed) @ casadi.kron(self._constant(1.0 * owners), each)

    def _of_displacements(self, mix: Matrix, matrix: Any) -> Any:
        """``matrix`` times the displacements under each load that a row of ``mix`` combines."""
        product = self._casadi.kron(self._constant(mix), matrix)
        return self._casadi.horzcat(
            self._casadi.DM(product.shape[0], self._model.variables), product
        )

    def _constant(self, matrix: Any) -> Any:
        if sparse.issparse(matrix):
            entries = matrix.tocoo()
            return self._entries(entries.row, entries.col, entries.data, *matrix.shape)
        return self._entries(*matrix.nonzero(), matrix[matrix != 0], *matrix.shape)

    def _entries(self, rows: Indices, columns: Indices, values: Vector, *shape: int) -> Any:
        casadi = self._casadi
        return casadi.DM.triplet(
            rows.tolist(), columns.tolist(), casadi.DM(values.tolist()), *shape
        )
