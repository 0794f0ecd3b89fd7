"""What a given design does under its loads, and under their worst perturbations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.truss.mechanics.model import Model
from spcabench.truss.mechanics.stiffness import Geometry, Singular, Stiffness
from spcabench.truss.structure import AXES, Truss

NOT_MODELLED = "Buckling and self-weight are not modelled; the analysis is linear elastic."
VISIBLE = 1e-4
"""Bars under this share of the largest volume count as removed, as in the paper's figures."""

_GOVERNS = 0.999


@dataclass(frozen=True)
class CaseResult:
    """The response to one load case. Forces are axial, with tension positive."""

    displacements: Matrix
    forces: Vector
    stresses: Vector
    reactions: Matrix
    """The forces that the supports exert, a row for each node."""
    displacement_spread: Matrix
    """The most that a perturbation adds to or takes from each displacement."""
    stress_spread: Vector


@dataclass(frozen=True)
class Limit:
    """One limit under the load that comes nearest to it, (15)-(16)."""

    kind: str
    """``tension``, ``compression`` or ``displacement``."""
    place: str
    load_case: int
    value: float
    limit: float
    utilisation: float
    worst_load: dict[int, list[float]]
    """The main load plus the worst perturbation, on each node that has any."""


@dataclass(frozen=True)
class Analysis:
    """A design's weight, its responses, and how much of each limit it uses."""

    truss: Truss
    areas: Vector
    weight: float
    load_cases: tuple[CaseResult, ...]
    max_stress: Vector
    """For each bar, the greatest stress over all load cases and perturbations."""
    min_stress: Vector
    utilisation: Vector
    """For each bar, its worst stress over its limit; not-a-number without a stress limit."""
    u_max: float
    sigma_max: float
    governing: tuple[Limit, ...]
    """The limits that are met or broken, or else the nearest one; the most used first."""

    @property
    def visible(self) -> Vector:
        """Which bars are thick enough to count."""
        volumes = self.areas * self.truss.lengths
        return volumes >= VISIBLE * volumes.max()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as ``analyze --json`` prints it."""
        return {
            "weight": self.weight,
            "areas": self.areas.tolist(),
            "load_cases": [
                {key: value.tolist() for key, value in vars(case).items()}
                for case in self.load_cases
            ],
            "worst_case": {
                "u_max": self.u_max,
                "sigma_max": self.sigma_max,
                "max_stress": self.max_stress.tolist(),
                "min_stress": self.min_stress.tolist(),
                "utilisation": [None if np.isnan(u) else u for u in self.utilisation.tolist()],
                "governing": [vars(limit) for limit in self.governing],
            },
            "note": NOT_MODELLED,
        }


def analyze_truss(truss: Truss) -> Analysis:
    """Analyse the design in the truss's ``areas``."""
    if truss.areas is None:
        raise InputError(
            f"{truss.name}: there is no design to analyse; give areas, or make them with "
            "solve --save"
        )
    return _Analyst(truss, truss.areas).analysis()


class _Analyst:
    def __init__(self, truss: Truss, areas: Vector) -> None:
        self.truss, self.areas = truss, areas
        self.model = model = Model(Geometry(truss))
        try:
            stiffness = Stiffness(model.geometry, areas * truss.lengths)
            free, strains = stiffness.respond(model.loads, exact=True)
        except Singular as error:
            raise InputError(f"{truss.name}: areas: {error}") from None
        self.displacements = np.zeros((truss.nodes.size, free.shape[1]))
        self.displacements[model.geometry.dofs] = free
        self.stresses = model.root_modulus[:, None] * strains

    def analysis(self) -> Analysis:
        truss, cases = self.truss, self._cases()
        most = np.max([case.stresses + case.stress_spread for case in cases], axis=0)
        least = np.min([case.stresses - case.stress_spread for case in cases], axis=0)
        used = np.maximum(most / truss.tension_limit, -least / truss.compression_limit)
        return Analysis(
            truss=truss,
            areas=self.areas,
            weight=float(truss.density @ (self.areas * truss.lengths)),
            load_cases=cases,
            max_stress=most,
            min_stress=least,
            utilisation=np.where(np.isfinite(truss.tension_limit), np.abs(used), np.nan),
            u_max=max(float((abs(c.displacements) + c.displacement_spread).max()) for c in cases),
            sigma_max=float(np.maximum(most, -least).max()),
            governing=self._governing(),
        )

    def _cases(self) -> tuple[CaseResult, ...]:
        truss, shape = self.truss, self.truss.nodes.shape
        equilibrium = truss.incidence(truss.spans / truss.lengths[:, None])
        sway, swing = self.model.spread(self.displacements), self.model.spread(self.stresses)
        cases = []
        for k, (main, _) in enumerate(self.model.cases):
            forces = self.stresses[:, main] * self.areas
            held = (equilibrium @ forces).reshape(shape) - truss.load_cases[k].forces
            cases.append(
                CaseResult(
                    displacements=self.displacements[:, main].reshape(shape),
                    forces=forces,
                    stresses=self.stresses[:, main],
                    reactions=np.where(truss.fixed, held, 0.0),
                    displacement_spread=sway[k].reshape(shape),
                    stress_spread=swing[k],
                )
            )
        return tuple(cases)

    def _governing(self) -> tuple[Limit, ...]:
        truss, model = self.truss, self.model
        responses = np.vstack([self.stresses, self.displacements])
        sway = truss.displacement_limit.ravel()
        limits = np.array([np.r_[truss.tension_limit, sway], np.r_[truss.compression_limit, sway]])
        main = responses[:, [column for column, _ in model.cases]].T
        reach = np.array([main, -main]) + model.spread(responses)
        used = np.where(np.isfinite(limits)[:, None], reach / limits[:, None], -np.inf)
        worst = used.max(axis=(0, 1))
        chosen = np.flatnonzero(np.isfinite(worst) & (worst >= min(_GOVERNS, worst.max())))
        found = []
        for row in chosen[np.argsort(-worst[chosen].round(4), kind="stable")]:
            side, case = (int(i) for i in divmod(used[:, :, row].argmax(), len(main)))
            sign, kind, place = 1 - 2 * side, ("tension", "compression")[side], f"bar {row}"
            if row >= len(truss.bars):
                node, axis = divmod(row - len(truss.bars), truss.dimension)
                kind, place = "displacement", f"node {node} in {AXES[axis]}"
            value, limit = float(sign * reach[side, case, row]), float(limits[side, row])
            load = self._worst_load(case, sign * responses[row, model.cases[case][1]])
            found.append(Limit(kind, place, case, value, limit, float(worst[row]), load))
        return tuple(found)

    def _worst_load(self, k: int, pull: Vector) -> dict[int, list[float]]:
        case = self.truss.load_cases[k]
        direction = np.zeros(case.directions.shape[1])
        direction[self.model.kept_directions[k]] = pull / (np.linalg.norm(pull) or 1.0)
        load = case.forces + (case.directions @ direction).reshape(case.forces.shape)
        return {int(node): load[node].tolist() for node in np.flatnonzero(load.any(axis=1))}
