"""The truss problem with volumes and displacements as unknowns, for IPOPT.

Equilibrium is then a sparse bilinear equation, and the Hessian is sparse and exact. As in the
sparse Newton step, only a basis of the load vectors has displacements of its own.
"""

from types import ModuleType

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Vector
from spcabench.core.problem import Lifted
from spcabench.truss.design.evaluation import TrussEvaluation

_SMOOTHING = 1e-16
"""Added under the root of |Q'K^-1 v| / limit, which has no derivative at zero."""


def lift(casadi: ModuleType, start: TrussEvaluation, lower: Vector, upper: Vector) -> Lifted:
    """State the problem with every unknown and equation scaled to order one at ``start``."""
    model, geometry, y = start.model, start.model.geometry, start.x
    chosen, mix = model.load_basis
    loads = model.loads[:, chosen]
    displacements = start.solve(loads)
    reach = np.abs(displacements).max(axis=0)
    force = np.abs(loads).max(axis=0)
    reach[reach == 0], force[force == 0] = 1.0, 1.0

    def constant(matrix: object) -> object:
        return casadi.DM(sparse.csc_matrix(matrix))

    unknowns = casadi.MX.sym("z", y.size + displacements.size)
    t = unknowns[: y.size]
    u = casadi.reshape(unknowns[y.size :], *displacements.shape) @ constant(np.diag(reach))
    volumes = constant(model.members.T * model.volumes(y)[:, None]) @ t
    forces = casadi.repmat(volumes, 1, force.size) * (constant(geometry.rows) @ u)
    imbalance = (constant(geometry.columns) @ forces - loads) @ constant(np.diag(1 / force))
    rows, below, above = [casadi.vec(imbalance)], [np.zeros(u.numel())], [np.zeros(u.numel())]

    unit = model.limits.min(axis=0)
    stresses = geometry.rows[model.stressed] * model.root_modulus[model.stressed, None]
    picked = sparse.eye_array(geometry.size, format="csr")[model.displaced]
    responses = constant(sparse.vstack([stresses, picked]) / unit[:, None]) @ u @ constant(mix)
    tension, compression = model.limits / unit
    for main, perturbed in model.cases:
        if perturbed.start == perturbed.stop:
            rows.append(responses[:, main])
            below.append(-compression)
            above.append(tension)
        else:
            spread = casadi.sqrt(casadi.sum2(responses[:, perturbed] ** 2) + _SMOOTHING)
            rows += [spread + responses[:, main], spread - responses[:, main]]
            below.append(np.full(2 * unit.size, -np.inf))
            above += [tension, compression]

    free = np.full(displacements.size, np.inf)
    cost = model.cost * y / start.objective * y.size
    return Lifted(
        nlp={"x": unknowns, "f": casadi.dot(casadi.DM(cost), t), "g": casadi.vertcat(*rows)},
        arguments={
            "x0": np.concatenate([np.ones(y.size), (displacements / reach).ravel(order="F")]),
            "lbx": np.concatenate([lower / y, -free]),
            "ubx": np.concatenate([upper / y, free]),
            "lbg": np.concatenate(below),
            "ubg": np.concatenate(above),
        },
        decode=lambda z: y * z[: y.size],
    )
