"""Trusses that can be analysed, but are probably not what their authors meant."""

import numpy as np

from spcabench.families.truss.mechanics.caveats import weighs_itself
from spcabench.families.truss.mechanics.crossings import Crossings
from spcabench.families.truss.mechanics.wording import direction_text
from spcabench.families.truss.structure import AXES, Truss

_ACROSS, _ROUNDING = 0.2, 1e-6
"""Loads act across gravity if their parts along it are under the first share of those across it.

A mast in the wind stands on its supports, and so the second holds for a truss that does.
"""


def slips(truss: Truss) -> list[str]:
    """A warning for each kind of slip that the truss shows."""
    return [message for message in (_misdirected_weight(truss), _unjoined(truss)) if message]


def _misdirected_weight(truss: Truss) -> str:
    if truss.gravity is None or not weighs_itself(truss):
        return ""
    down = truss.gravity / np.linalg.norm(truss.gravity)
    forces = [case.forces * ~truss.fixed for case in truss.load_cases]
    along = max(np.abs(one @ down).sum() for one in forces)
    across = [np.abs(one - np.outer(one @ down, down)).sum(axis=0) for one in forces]
    sideways = np.max(across, axis=0)
    depths = truss.nodes @ down
    stands = (depths.max() - depths[truss.fixed.any(axis=1)] < _ROUNDING * np.ptp(depths)).all()
    is_across = along < (_ROUNDING if stands else _ACROSS) * np.linalg.norm(sideways)
    is_lost = not (down * ~truss.fixed).any()
    if not (is_across or is_lost):
        return ""
    text = f"self-weight acts in {direction_text(down)}"
    axis = int(sideways.argmax())
    if is_across:
        text += f", across the loads, which act mainly along {AXES[axis]}"
    if is_lost:
        text += ", and reaches no bar, since every node is fixed in that direction"
    if not is_across:
        return f"{text}; check which axis is vertical"
    vector = ", ".join("-g" if k == axis else "0" for k in range(truss.dimension))
    return (
        f"{text}. If {AXES[axis]} is the vertical axis, give the file the key gravity: [{vector}], "
        f"or in tables the setting gravity_{AXES[axis]} as -g; --self-weight always acts down the "
        "last axis"
    )


def _unjoined(truss: Truss) -> str:
    pairs = Crossings.of(truss).unjoined
    if not pairs.size:
        return ""
    named = [f"bar {truss.bar_id(b)} passes through node {truss.node_id(n)}" for b, n in pairs[:3]]
    rest = f" (and {len(pairs) - 3:,} more such places)" * (len(pairs) > 3)
    return (
        f"{'; '.join(named)}{rest} without being joined to it, so no force passes between them. "
        "If they should be joined, split the bar at that node"
    )
