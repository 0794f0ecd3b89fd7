"""The truss problem with volumes and displacements as unknowns, for IPOPT.

Equilibrium is then a sparse bilinear equation, and the Hessian is sparse and exact. As in the
sparse Newton step, only a basis of the load vectors has displacements of its own.
"""

from types import ModuleType

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import Lifted
from spcabench.families.truss.design.evaluation import TrussEvaluation

_SMOOTHING = 1e-16
"""Added under the root of |Q'K^-1 v| / limit, which has no derivative at zero."""


def lift(casadi: ModuleType, start: TrussEvaluation, lower: Vector, upper: Vector) -> Lifted:
    """State the problem with every unknown and equation scaled to order one at ``start``."""
    model, geometry, y = start.model, start.model.geometry, start.x
    chosen, mix = model.load_basis
    loads = model.loads[:, chosen]
    first = model.loads_at(start.volumes)[:, chosen]
    displacements = start.solve(first)
    reach = np.abs(displacements).max(axis=0)
    force = np.abs(first).max(axis=0)
    reach[reach == 0], force[force == 0] = 1.0, 1.0

    def constant(matrix: object) -> object:
        return casadi.DM(sparse.csc_matrix(matrix))

    unknowns = casadi.MX.sym("z", y.size + displacements.size)
    t = unknowns[: y.size]
    u = casadi.reshape(unknowns[y.size :], *displacements.shape) @ constant(np.diag(reach))
    volumes = constant(model.members.T * model.volumes(y)[:, None]) @ t
    forces = casadi.repmat(volumes, 1, force.size) * (constant(geometry.rows) @ u)
    imbalance = constant(geometry.columns) @ forces - loads
    if model.weights is not None:
        imbalance -= constant(model.weights) @ volumes @ constant(model.weight_factor[None, chosen])
    imbalance = imbalance @ constant(np.diag(1 / force))
    rows, below, above = [casadi.vec(imbalance)], [np.zeros(u.numel())], [np.zeros(u.numel())]

    unit = model.sides.units.min(axis=0)
    stresses = geometry.rows[model.stressed] * model.root_modulus[model.stressed, None]
    picked = sparse.eye_array(geometry.size, format="csr")[model.displaced]
    responses = constant(sparse.vstack([stresses, picked]) / unit[:, None]) @ u @ constant(mix)
    limited = np.flatnonzero(np.isfinite(model.limits[0])).tolist()
    tension, compression = (model.limits / unit)[:, limited]
    for main, sets in zip(model.mains, model.sets, strict=True):
        spread = casadi.MX(unit.size, 1)
        for columns in sets:
            spread += casadi.sqrt(casadi.sum2(responses[:, columns] ** 2) + _SMOOTHING)
        if not sets:
            rows.append(responses[limited, main])
            below.append(-compression)
            above.append(tension)
        else:
            rows += [(spread + sign * responses[:, main])[limited, 0] for sign in (1, -1)]
            below.append(np.full(2 * len(limited), -np.inf))
            above += [tension, compression]
        if model.euler is not None:
            count = model.stressed.size
            allowed = casadi.DM(model.euler / unit[:count]) * volumes[model.stressed.tolist(), 0]
            rows.append((spread - responses[:, main])[:count, 0] - allowed)
            below.append(np.full(count, -np.inf))
            above.append(np.zeros(count))

    free = np.full(displacements.size, np.inf)
    cost = model.cost * y / start.objective * y.size
    constraints = casadi.densify(casadi.vertcat(*rows))  # A case without a load leaves empty rows.
    return Lifted(
        nlp={"x": unknowns, "f": casadi.dot(casadi.DM(cost), t), "g": constraints},
        arguments={
            "x0": np.concatenate([np.ones(y.size), (displacements / reach).ravel(order="F")]),
            "lbx": np.concatenate([lower / y, -free]),
            "ubx": np.concatenate([upper / y, free]),
            "lbg": np.concatenate(below),
            "ubg": np.concatenate(above),
        },
        decode=lambda z: y * z[: y.size],
    )
