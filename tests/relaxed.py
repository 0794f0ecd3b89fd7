"""Trusses that try the bounds, and the values that a real design gives a program's unknowns."""

import numpy as np
from support import problem_of, random_design, random_truss, standing_truss

from spcabench.core.status import FEASIBILITY


def awkward_truss(seed):
    """A standing truss whose weight may oppose its loads, and whose bounds may bind."""
    truss, rng = standing_truss(seed), np.random.default_rng([seed, 2])
    if "gravity" in truss:
        truss["gravity"] = (np.array(truss["gravity"]) * rng.choice([-4, -1, 1])).tolist()
    if rng.random() < 0.3:
        truss |= {"min_volume": 0.05, "max_area": 8.0}
    if rng.random() < 0.5 and ("stress_limit" in truss or "buckling" in truss):
        truss.pop("displacement_limits", None)
    return truss


def feasible_design(problem, seed):
    """A random design on its limits that passes the check."""
    for spread in (1.0, 0.3, 0.0):
        x = random_design(problem, seed, spread)
        if problem.violation(problem.check(x)) <= FEASIBILITY:
            return x
    raise AssertionError("no feasible design was found")


def with_design(family, seed):
    """A problem of the family, and a feasible design. Some plain ones have no stress limit."""
    truss = family(seed)
    if family is random_truss and seed % 3 == 2:
        del truss["stress_limit"]
    problem = problem_of(truss)
    return problem, feasible_design(problem, seed)


class State:
    """A dense analysis of a design, in the units of ``statics``."""

    def __init__(self, statics, design):
        self.statics, rows = statics, statics.rows.toarray()
        self.x = design / statics.volume_unit
        self.weight, self.volumes = statics.cost @ self.x, self.x[statics.group] * statics.share
        weights = np.zeros((rows.shape[1], self.x.size))
        if statics.weights is not None:
            weights = statics.weights.toarray()
        loads = statics.loads + np.outer(weights @ self.x, statics.weight_factor)
        self.displacements = np.linalg.solve(rows.T @ (self.volumes[:, None] * rows), loads)
        self.strains, self.sags = rows @ self.displacements, weights.T @ self.displacements
        self.work = loads.T @ self.displacements

    def complete(self, relaxation, z):
        """Fill in the unknowns that both kinds of program have."""
        z[relaxation.displacements], z[relaxation.work] = self.displacements, self.work
        if self.statics.weights is not None:
            work, products = relaxation.weight_work, self.x[:, None] * self.sags
            z[work.sags], z[work.products], z[work.totals] = self.sags, products, products.sum(0)
        for limited in relaxation.limited:
            for spreads, mix in zip(limited.spreads.T, limited.mixes, strict=True):
                z[spreads] = np.linalg.norm(limited.matrix @ z[limited.unknown] @ mix, axis=1)
        return z
