"""How a given design responds to each load vector, and to each load case."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.mechanics.model import Model
from spcabench.families.truss.mechanics.stiffness import Geometry, Singular, Stiffness
from spcabench.families.truss.structure import Truss

VISIBLE = 1e-4
"""Bars under this share of the largest volume count as removed, as in the paper's figures."""


@dataclass(frozen=True)
class CaseResult:
    """The response to one load case. Forces are axial, with tension positive."""

    displacements: Matrix
    forces: Vector
    stresses: Vector
    reactions: Matrix
    """The forces that the supports exert, a row for each node. They carry the self-weight too."""
    displacement_spread: Matrix
    """The most that a perturbation adds to or takes from each displacement."""
    stress_spread: Vector


class Responses:
    """The stress of each bar, and then the displacement along each axis of each node."""

    def __init__(self, truss: Truss, areas: Vector) -> None:
        self.truss, self.areas, self.volumes = truss, areas, areas * truss.lengths
        self.model = model = Model(Geometry(truss))
        try:
            self.stiffness = Stiffness(model.geometry, self.volumes)
            free, strains = self.stiffness.respond(model.loads_at(self.volumes), exact=True)
        except Singular as error:
            raise InputError(f"{truss.name}: areas: {error}") from None
        self.bars = len(truss.bars)
        self.values = np.zeros((self.bars + truss.nodes.size, free.shape[1]))
        """A row for each response, and a column for each load vector."""
        self.values[: self.bars] = model.root_modulus[:, None] * strains
        self.values[self.bars + model.geometry.dofs] = free
        self.main = self.values[:, model.mains].T
        """By load case and response, as is ``spread``."""
        self.spread = model.spread(self.values)

    @property
    def visible(self) -> Mask:
        """Which bars are thick enough to count."""
        return self.volumes >= VISIBLE * self.volumes.max()

    def cases(self) -> tuple[CaseResult, ...]:
        """The response to each load case, in the file's units."""
        truss, shape, bars = self.truss, self.truss.nodes.shape, self.bars
        equilibrium = truss.incidence(truss.spans / truss.lengths[:, None])
        weight = (truss.weights @ self.volumes).reshape(shape)
        cases, shown = [], truss.units.shown
        for case, main, spread in zip(truss.load_cases, self.main, self.spread, strict=True):
            forces = main[:bars] * self.areas
            held = (equilibrium @ forces).reshape(shape) - case.forces - case.self_weight * weight
            cases.append(
                CaseResult(
                    displacements=shown("displacement", main[bars:].reshape(shape)),
                    forces=forces,
                    stresses=shown("stress", main[:bars]),
                    reactions=np.where(truss.fixed, held, 0.0),
                    displacement_spread=shown("displacement", spread[bars:].reshape(shape)),
                    stress_spread=shown("stress", spread[:bars]),
                )
            )
        return tuple(cases)

    def worst_mixes(self, rows: Indices, cases: Indices, signs: Vector) -> Matrix:
        """For each of some responses, how much of each load vector takes it furthest one way."""
        mixes = signs[:, None] * self.model.worst_directions(self.values[rows])
        mixes[:, self.model.mains] = 1.0
        owner = np.searchsorted(self.model.mains, np.arange(mixes.shape[1]), side="right") - 1
        return np.where(owner == cases[:, None], mixes, 0.0)
