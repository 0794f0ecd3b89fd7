"""Say which bars and limits stand in the way, where the search for a feasible design ended."""

import math
from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.core.status import FEASIBILITY
from spcabench.core.wording import counted
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.mechanics.sides import EULER
from spcabench.families.truss.mechanics.wording import case_noun, some
from spcabench.families.truss.structure import AXES, Id

_KINDS = "tension", "compression", "buckling"
_CLAUSES = 4
_NEAR = 0.99
"""A limit that is broken less than this share of the worst may only have been left so."""


@dataclass(frozen=True)
class _Breach:
    """How a limit is broken, in words. Bars or nodes with the same words are named together."""

    noun: str
    used: str
    limit: str
    need: str

    def clause(self, ids: list[Id]) -> str:
        verb, their, need = ("is", "its", "needs") if len(ids) == 1 else ("are", "their", "need")
        text = f"{some(self.noun, ids)} {verb} at {self.used} of {their} {self.limit}"
        return text + f", and {need} {self.need}" * bool(self.need)


def obstacles(at: TrussEvaluation, upper: Vector) -> str:
    """Sentences on the broken limits of ``at``, whose variables may not exceed ``upper``."""
    if not FEASIBILITY < at.worst < np.inf:
        return ""
    model, sides, excess = at.model, at.model.sides, at.excess
    _, side, response = np.unravel_index(sides.rows, sides.shape)
    needed, most = _areas(at, upper)
    short = np.zeros(sides.shape[2], dtype=bool)
    short[: needed.size] = needed > most * (1 + FEASIBILITY)
    broken = (excess > FEASIBILITY) & (short[response] | (excess > _NEAR * at.worst))
    full = (at.x >= upper * (1 - 1e-4))[model.group]

    own = np.where(side == EULER, 0.0, at.reach_parts()[1])
    if (heavy := broken & (own >= 1 - FEASIBILITY)).any() and not full.all():
        rows = _worst_rows(own, heavy, response)
        rows = rows[np.argsort(response[rows] < needed.size, kind="stable")]  # A sag comes first.
        return (
            "The truss is too long to carry itself: in the best design found, under its own weight "
            f"alone, {_clauses(at, rows, own, {})}. Thicker bars weigh more in proportion, so make "
            "it shorter or deeper, ease the limit, or take a material that does more for its weight"
        )
    if short.any():  # Any other bar could still be made thick enough.
        broken &= short[response] | (response >= needed.size)
    needs = {
        k: f"an area of {needed[k]:.4g} where {most[k]:.4g} is the maximum"
        for k in np.flatnonzero(short).tolist()
    }
    rows = _worst_rows(excess, broken, response)
    text = f"In the best design found, {_clauses(at, rows, excess + 1, needs)}"
    if full.any() and not short[response[rows]].all():
        ids = [model.geometry.truss.bar_id(bar) for bar in np.flatnonzero(full).tolist()]
        text += f". The maximum area is reached in {some('bar', ids)}"
    return text


def _areas(at: TrussEvaluation, upper: Vector) -> tuple[Vector, Vector]:
    """For each stressed bar, the area that would carry its present forces, and its maximum."""
    model = at.model
    used = model.sides.placed(at.excess + 1).max(axis=0)[:, : model.stressed.size].clip(0.0)
    used[EULER:] **= 0.5  # The Euler load grows with the square of the area.
    lengths = model.geometry.truss.lengths
    present, most = (
        (volumes / lengths)[model.stressed] for volumes in (at.volumes, model.volumes(upper))
    )
    return present * used.max(axis=0), most


def _worst_rows(values: Vector, among: Vector, response: Indices) -> Indices:
    """One constraint for each response, the worst first."""
    rows = np.flatnonzero(among)
    rows = rows[np.argsort(-values[rows], kind="stable")]
    return rows[np.sort(np.unique(response[rows], return_index=True)[1])]


def _clauses(at: TrussEvaluation, rows: Indices, used: Vector, needs: dict[int, str]) -> str:
    model, truss = at.model, at.model.geometry.truss
    groups: dict[_Breach, dict[int, Id]] = {}
    for row in rows:
        case, side, response = map(int, np.unravel_index(model.sides.rows[row], model.sides.shape))
        if response < model.stressed.size:
            noun, name = "bar", truss.bar_id(int(model.stressed[response]))
            limit = f"{_KINDS[side]} limit"
        else:
            dof = model.geometry.dofs[model.displaced[response - model.stressed.size]]
            node, axis = divmod(int(dof), truss.dimension)
            noun, name, limit = "node", truss.node_id(node), f"displacement limit in {AXES[axis]}"
        limit += f" in {case_noun(truss)} {truss.case_id(case)}" * (len(model.cases) > 1)
        breach = _Breach(noun, _percent(used[row]), limit, needs.get(response, ""))
        groups.setdefault(breach, {})[response] = name
    clauses = [breach.clause([ids[k] for k in sorted(ids)]) for breach, ids in groups.items()]
    if rest := sum(map(len, list(groups.values())[_CLAUSES:])):
        clauses[_CLAUSES:] = [f"and it breaks {counted(rest, 'more limit')}"]
    return "; ".join(clauses)


def _percent(share: float) -> str:
    """With the digits that show it to be over 100%."""
    digits = 2 - math.floor(math.log10(max(share - 1, FEASIBILITY)))
    return f"{100 * share:.{max(digits, 4)}g}%"
