"""A truss problem without units, and with a basis in place of its load vectors."""

import copy

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.core.status import FEASIBILITY
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.sizing import rough_design
from spcabench.families.truss.mechanics.model import Model

_MARGIN = 1 + 2 * FEASIBILITY
"""Limits and bounds are widened, so as to admit every design that the check calls feasible."""


class Statics:
    """The data of ``B s = F + G x w'`` and ``s = x B'U``, in which typical values are near one.

    The columns of F, each with w times the self-weight, are a basis of the load vectors. U, the
    strains B'U and the forces s have a column for each. Bars between two supports carry nothing
    and have no row. ``model`` may be the problem's without its perturbations, which only widens
    the feasible set.
    """

    def __init__(self, problem: TrussProblem, model: Model | None = None) -> None:
        self.problem, model = problem, model or problem.model
        geometry = model.geometry
        self.cases = [np.arange(main, perturbed.stop) for main, perturbed in model.cases]
        """For each load case, the numbers of its main load and then of its generators."""
        self.sets = [[np.arange(one.start, one.stop) for one in sets] for sets in model.sets]
        """For each load case, the numbers of the generators of each independent set."""
        self.chosen, mix = weighed_basis(model)
        """The load vector of which each column of the basis is a multiple."""
        basis = model.loads[:, self.chosen]

        volumes, energies = rough_design(model, problem.lower, self.chosen)
        self.volume_unit = float(volumes.mean())
        self.weight_unit = self.volume_unit * float(model.cost.mean())
        self.cost = model.cost / model.cost.mean()
        self.lower = problem.lower / self.volume_unit / _MARGIN
        self.upper = problem.upper / self.volume_unit * _MARGIN
        self.rough = volumes / self.volume_unit
        self.ceiling = np.inf
        """``lower``, ``upper`` and ``sags`` hold for the designs up to this weight."""

        bars = np.flatnonzero(np.diff(geometry.rows.indptr))
        self.group, self.share = model.group[bars], model.share[bars]
        self.rows_unit = float(np.sqrt((geometry.rows.data**2).sum() / bars.size))
        self.rows = sparse.coo_array(geometry.rows[bars] / self.rows_unit)
        """B', which turns displacements into strains."""
        strain_units = np.sqrt(energies / volumes.sum())
        self.loads = basis / (strain_units * self.volume_unit * self.rows_unit)
        self.mix = mix * strain_units[:, None]
        """Load vector j is ``loads @ mix[:, j]``."""
        self.typical_strain = float(np.abs(self.mix).max())

        self.weight_factor = model.weight_factor[self.chosen] / strain_units
        self.weights: Sparse | None = None
        """G, with a column for each design variable."""
        if model.weights is not None:
            weights = model.weights @ (model.members * model.share).T / self.rows_unit
            unit = abs(weights).sum(axis=0).mean()
            self.weights = sparse.coo_array(weights / unit)
            self.weight_factor *= unit
        self.sags = np.multiply.outer([-np.inf, np.inf], np.ones((self.cost.size, self.rank)))
        """The least and the greatest G'U."""

        count = model.stressed.size
        self.stressed = np.searchsorted(bars, model.stressed)
        self.displaced = model.displaced
        to_strain = 1 / model.root_modulus[model.stressed]
        units = np.r_[to_strain, np.full(self.displaced.size, self.rows_unit)]
        self.limits = model.limits * units * _MARGIN
        """By sign, for the strains of the stressed bars and then the limited displacements."""
        self.strain_limits = self.limits[:, :count]
        self.euler: Vector | None = None
        """For each stressed bar, its compressive strain at most, over its design variable."""
        if model.euler is not None:
            share = model.share[model.stressed]
            self.euler = model.euler * to_strain * share * self.volume_unit * _MARGIN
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

    def within(self, ceiling: float, lower: Vector, upper: Vector, sags: Matrix) -> "Statics":
        """The same truss, with ranges that hold for its designs up to the weight ``ceiling``."""
        narrow = copy.copy(self)
        narrow.ceiling, narrow.lower, narrow.upper, narrow.sags = ceiling, lower, upper, sags
        return narrow


def weighed_basis(model: Model) -> tuple[Indices, Matrix]:
    """``load_basis`` for any design: the self-weight counts as a force on an axis of its own."""
    return load_basis(np.vstack([model.loads, model.weight_factor]))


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
