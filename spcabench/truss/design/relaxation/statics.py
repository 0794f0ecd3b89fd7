"""A truss problem without units, and with a basis in place of its load vectors."""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.status import FEASIBILITY
from spcabench.truss.design.evaluation import TrussEvaluation
from spcabench.truss.design.problem import TrussProblem
from spcabench.truss.mechanics.model import Model
from spcabench.truss.mechanics.stiffness import Singular

_MARGIN = 1 + 2 * FEASIBILITY
"""Limits and bounds are widened, so as to admit every design that the check calls feasible."""


class Statics:
    """The data of ``B s = F`` and ``s = x B'U``, in which typical values are near one.

    The columns of F are a basis of the load vectors. U, the strains B'U and the forces s have a
    column for each. Bars between two supports carry nothing and have no row. ``model`` may be
    the problem's without its perturbations, which only widens the feasible set.
    """

    def __init__(self, problem: TrussProblem, model: Model | None = None) -> None:
        self.problem, model = problem, model or problem.model
        geometry = model.geometry
        self.cases = [np.arange(main, perturbed.stop) for main, perturbed in model.cases]
        """For each load case, the numbers of its main load and then of its generators."""
        self.chosen, mix = load_basis(model.loads)
        """The load vector of which each column of the basis is a multiple."""
        basis = model.loads[:, self.chosen]

        volumes, energies = _rough_design(model, problem.lower, basis)
        self.volume_unit = float(volumes.mean())
        self.weight_unit = self.volume_unit * float(model.cost.mean())
        self.cost = model.cost / model.cost.mean()
        self.lower = problem.lower / self.volume_unit / _MARGIN
        self.upper = problem.upper / self.volume_unit * _MARGIN

        bars = np.flatnonzero(np.diff(geometry.rows.indptr))
        self.group, self.share = model.group[bars], model.share[bars]
        self.rows_unit = float(np.sqrt((geometry.rows.data**2).sum() / bars.size))
        self.rows = sparse.coo_array(geometry.rows[bars] / self.rows_unit)
        """B', which turns displacements into strains."""
        strain_units = np.sqrt(energies / volumes.sum())
        self.loads = basis / (strain_units * self.volume_unit * self.rows_unit)
        self.mix = mix * strain_units[:, None]
        """Load vector j is ``loads @ mix[:, j]``."""

        count = model.stressed.size
        self.stressed = np.searchsorted(bars, model.stressed)
        self.displaced = model.displaced
        to_strain = 1 / model.root_modulus[model.stressed]
        units = np.r_[to_strain, np.full(self.displaced.size, self.rows_unit)]
        self.limits = model.limits * units * _MARGIN
        """By sign, for the strains of the stressed bars and then the limited displacements."""
        self.strain_limits = self.limits[:, :count]
        picks = sparse.eye_array(geometry.size, format="csr")[self.displaced]
        self.responses = sparse.coo_array(sparse.vstack([self.rows.tocsr()[self.stressed], picks]))
        """What turns displacements into the limited responses."""

    @property
    def rank(self) -> int:
        """The number of loads in the basis."""
        return int(self.loads.shape[1])

    def design(self, x: Vector) -> Vector:
        """The problem's own variables for scaled ones, within its bounds."""
        return self.problem.clip(x * self.volume_unit)


def load_basis(loads: Matrix) -> tuple[Indices, Matrix]:
    """Some columns, and ``mix`` with ``loads[:, columns] @ mix == loads``.

    Only exact dependence is used: repeated columns, and those that act where single forces along
    the axes already do, as under a ball. A soft truss would magnify the rest of a near one.
    """
    acts = loads != 0
    singles = np.flatnonzero(acts.sum(axis=0) == 1)
    by_size = singles[np.argsort(-np.abs(loads[:, singles]).max(axis=0), kind="stable")]
    axes, first = np.unique(acts[:, by_size].argmax(axis=0), return_index=True)
    chosen = list(by_size[first])
    mix = np.zeros((loads.shape[1],) * 2)
    covered = ~np.delete(acts, axes, axis=0).any(axis=0)
    mix[: axes.size] = covered * loads[axes] / loads[axes, chosen][:, None]
    places: dict[bytes, int] = {}
    for column in np.flatnonzero(~covered):
        place = places.setdefault(loads[:, column].tobytes(), len(chosen))
        if place == len(chosen):
            chosen.append(column)
        mix[place, column] = 1.0
    return np.array(chosen, dtype=int), mix[: len(chosen)]


def _rough_design(model: Model, lower: Vector, loads: Matrix) -> tuple[Vector, Vector]:
    """Volumes of about the optimum's size, and the work of each load on them. They set units."""
    at = best = TrussEvaluation(model, np.ones(model.variables))
    if not np.isfinite(at.worst):
        raise Singular("the bars differ too much in stiffness for the truss to be analysed")
    least, x = np.inf, at.x
    for _ in range(6):
        main = np.abs(at.responses[:, [column for column, _ in model.cases]]).T
        factor = ((main + at.spread) / model.limits.max(axis=0)).max()
        if factor * at.objective < least:
            least, best, x = factor * at.objective, at, at.x * factor
        energy = np.bincount(model.group, model.share * (at.strains**2).sum(axis=1))
        resized = at.x * np.sqrt(energy / model.cost)
        at = TrussEvaluation(model, np.maximum(resized / resized.max(), 1e-3))
        if not np.isfinite(at.worst):
            break
    x = np.maximum(x, lower)
    work = (loads * best.stiffness.solve(loads)).sum(axis=0) * best.x.sum() / x.sum()
    return x, work
