"""Say which bars and limits stand in the way, where the search for a feasible design ended."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.status import FEASIBILITY
from spcabench.truss.design.evaluation import TrussEvaluation
from spcabench.truss.mechanics.sides import EULER
from spcabench.truss.structure import AXES

_KINDS = "tension", "compression", "buckling"
_SHOWN = 6
_NEAR = 0.99
"""A limit that is broken less than this share of the worst may only have been left so."""


def obstacles(at: TrussEvaluation, upper: Vector) -> str:
    """Sentences on the broken limits of ``at``, whose variables may not exceed ``upper``."""
    if not np.isfinite(at.worst):
        return ""
    model, sides, excess = at.model, at.model.sides, at.excess
    _, side, response = np.unravel_index(sides.rows, sides.shape)
    capped = np.zeros(sides.shape[2], dtype=bool)
    capped[: model.stressed.size] = (at.x >= upper * (1 - 1e-4))[model.group[model.stressed]]
    broken = np.flatnonzero(
        (excess > FEASIBILITY) & (capped[response] | (excess > _NEAR * at.worst))
    )
    broken = broken[np.argsort(-excess[broken].round(6), kind="stable")]
    broken = broken[np.sort(np.unique(response[broken], return_index=True)[1])]
    own = np.where(side == EULER, 0.0, at.reach_parts()[1])
    heavy = broken[own[broken] >= 1 - FEASIBILITY]
    if heavy.size and not (at.x >= upper * (1 - 1e-4)).all():
        uses = [_use(at, row, own[row]) for row in heavy[:_SHOWN]]
        return (
            "The truss is too long to carry itself: in the best design found, under its own weight "
            f"alone, {_listed(uses, heavy.size)}. Thicker bars weigh more in proportion, so make "
            "it shorter or deeper, ease the limit, or take a material that does more for its weight"
        )
    uses = [
        _use(at, row, excess[row] + 1) + _need(at, row) * bool(capped[response[row]])
        for row in broken[:_SHOWN]
    ]
    if not uses:
        return ""
    text = f"In the best design found, {_listed(uses, broken.size)}"
    full = np.flatnonzero((at.x >= upper * (1 - 1e-4))[model.group])
    if full.size and not capped[response[broken]].all():
        names = [str(model.geometry.truss.bar_id(bar)) for bar in full[:_SHOWN].tolist()]
        more = f" and {full.size - len(names)} more" * (full.size > len(names))
        text += f". At their maximum area are the bars {', '.join(names)}{more}"
    return text


def _listed(uses: list[str], count: int) -> str:
    return "; ".join(uses) + f"; and so are {count - len(uses)} more" * (count > len(uses))


def _use(at: TrussEvaluation, row: int, share: float) -> str:
    model, truss = at.model, at.model.geometry.truss
    case, side, response = np.unravel_index(model.sides.rows[row], model.sides.shape)
    if response < model.stressed.size:
        place, kind = f"bar {truss.bar_id(int(model.stressed[response]))}", f"{_KINDS[side]} limit"
    else:
        dof = model.geometry.dofs[model.displaced[response - model.stressed.size]]
        node, axis = divmod(int(dof), truss.dimension)
        place, kind = f"node {truss.node_id(node)}", f"displacement limit in {AXES[axis]}"
    when = f" in load case {truss.case_id(int(case))}" * (len(model.cases) > 1)
    return f"{place} is at {100 * share:.4g}% of its {kind}{when}"


def _need(at: TrussEvaluation, row: int) -> str:
    """The area that would carry a bar's present forces."""
    model, sides = at.model, at.model.sides
    response = np.unravel_index(sides.rows[row], sides.shape)[2]
    used = (sides.placed(at.excess + 1)[:, :, response].max(axis=0)).clip(0.0)
    used[EULER:] **= 0.5
    bar = model.stressed[response]
    area = at.volumes[bar] / model.geometry.truss.lengths[bar]
    return f", and needs an area of {area * used.max():.4g} where {area:.4g} is the maximum"
