"""How much of each limit a design uses, and under which load."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Matrix
from spcabench.families.truss.mechanics.responses import Responses
from spcabench.families.truss.structure import AXES, Id

REACHED = 0.999
"""A limit of which this much is used governs."""
BROKEN = 1 + 1e-6
"""A limit of which more is used is broken."""


Load = dict[Id, list[float]]


class _OnDemand:
    """A field that is given as a function, which runs when the field is first read.

    Thousands of limits may govern, each with a force on thousands of nodes.
    """

    def __get__(self, limit: Any, owner: type | None = None) -> Load:
        if limit is None:
            raise AttributeError  # To a dataclass, this means that there is no default.
        if callable(vars(limit)["worst_load"]):
            vars(limit)["worst_load"] = vars(limit)["worst_load"]()
        return vars(limit)["worst_load"]

    def __set__(self, limit: Any, value: Load | Callable[[], Load]) -> None:
        vars(limit)["worst_load"] = value


@dataclass(frozen=True)
class Limit:
    """One limit under the load that comes nearest to it, (15)-(16)."""

    kind: str
    """``tension``, ``compression``, ``buckling`` or ``displacement``."""
    place: str
    load_case: int
    """Counted from 0."""
    value: float
    """A stress or a displacement, as is ``limit``, in the file's unit."""
    limit: float
    utilisation: float
    worst_load: _OnDemand = _OnDemand()
    """The main load plus the worst perturbation, on each node that has any; without self-weight."""
    case_name: str = ""

    def to_dict(self, with_load: bool) -> dict[str, Any]:
        """Plain data."""
        keys = "kind", "place", "load_case", "value", "limit", "utilisation", "case_name"
        load = self.worst_load if with_load else None
        return {key: getattr(self, key) for key in keys} | {"worst_load": load}


class Usage:
    """The responses beside their limits. Side 0 is that of tension, and side 1 the opposite."""

    def __init__(self, responses: Responses) -> None:
        self.responses, truss = responses, responses.truss
        self.euler = np.full(responses.bars, np.inf)
        """The compressive stress that the buckling rule allows each bar."""
        if truss.buckling is not None:
            per_area = truss.buckling.stress_per_area(truss.youngs_modulus, truss.lengths)
            self.euler = per_area * responses.areas
        stresses = truss.tension_limit, np.minimum(truss.compression_limit, self.euler)
        self.limits = np.array([np.r_[one, truss.displacement_limit.ravel()] for one in stresses])
        main = np.array([responses.main, -responses.main])
        self.reach = main + responses.spread
        """By side, load case and response."""
        used = self._used(self.reach)
        self.by_case = used.max(axis=(0, 2)).clip(0.0)
        """For each load case, the most that is used of any limit."""
        self.exact = float(self._used(main).max(initial=0.0))
        """The most that is used of any limit if the loads are exact."""
        used = used.reshape(-1, used.shape[2])
        self.side, self.case = np.divmod(used.argmax(axis=0), len(responses.main))
        most = used.max(axis=0)
        self.worst = np.where(np.isfinite(most), most.clip(0.0) + 0.0, np.nan)
        """For each response, the most that is used; not-a-number if it has no limit."""

    def _used(self, reach: Matrix) -> Matrix:
        return np.where(np.isfinite(self.limits)[:, None], reach / self.limits[:, None], -np.inf)

    def kind(self, row: int) -> str:
        """Which limit a response comes nearest to."""
        if row >= self.responses.bars:
            return "displacement"
        if self.side[row] == 0:
            return "tension"
        buckles = self.euler[row] < self.responses.truss.compression_limit[row]
        return "buckling" if buckles else "compression"

    def governing(self) -> Indices:
        """The responses whose limits are reached, or else the nearest; the most used first."""
        most = np.nanmax(self.worst, initial=0.0)
        rows = np.flatnonzero(self.worst >= min(REACHED, most))
        return rows[np.argsort(-self.worst[rows].round(4), kind="stable")]

    def limit(self, row: int) -> Limit:
        """A response's limit, under its worst load."""
        truss, side, case = self.responses.truss, int(self.side[row]), int(self.case[row])
        if row < self.responses.bars:
            place = f"bar {truss.bar_id(row)}"
        else:
            node, axis = divmod(row - self.responses.bars, truss.dimension)
            place = f"node {truss.node_id(node)} in {AXES[axis]}"
        shown = partial(
            truss.units.shown, "stress" if row < self.responses.bars else "displacement"
        )
        return Limit(
            kind=self.kind(row),
            place=place,
            load_case=case,
            value=shown(float((1 - 2 * side) * self.reach[side, case, row])),
            limit=shown(float(self.limits[side, row])),
            utilisation=float(self.worst[row]),
            case_name=truss.load_cases[case].name,
            worst_load=partial(self._worst_load, row),
        )

    def worst_mixes(self, rows: Indices) -> Matrix:
        """For each of some responses, how much of each load vector is in its worst load."""
        return self.responses.worst_mixes(rows, self.case[rows], 1 - 2 * self.side[rows])

    def _worst_load(self, row: int) -> Load:
        truss, model, k = self.responses.truss, self.responses.model, self.case[row]
        case, mix = truss.load_cases[k], self.worst_mixes(np.array([row]))[0]
        direction = np.zeros(case.directions.shape[1])
        direction[model.kept_directions[k]] = mix[model.cases[k][1]]
        load = case.forces + (case.directions @ direction).reshape(case.forces.shape)
        loaded = np.flatnonzero(load.any(axis=1)).tolist()
        return {truss.node_id(node): load[node].tolist() for node in loaded}
