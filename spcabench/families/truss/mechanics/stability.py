"""Find mechanisms: motions that stretch no bar."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.structure import AXES, Truss

_RIGID = 1e-7
"""A unit motion that stretches the bars by less than this is a mechanism."""


def ensure_stable(truss: Truss) -> None:
    """Raise an error that names a node and a direction if the truss can move freely."""
    loose = np.array(~truss.fixed.all(axis=1))
    loose[truss.bars.ravel()] = False
    if loose.any():
        node = int(loose.argmax())
        raise InputError(
            f"the truss is a mechanism: no bar reaches node {truss.node_id(node)}, so it can move "
            f"in {AXES[truss.fixed[node].argmin()]}; connect it, fix it or remove it"
        )
    motion = _mechanism(truss)
    if motion is None:
        return
    if truss.dimension == 3:
        _ensure_not_planar(truss)
    size = np.linalg.norm(motion, axis=1)
    node = int(np.flatnonzero(size >= 0.999 * size.max())[0])
    raise InputError(
        f"the truss is a mechanism: node {truss.node_id(node)} can move in "
        f"{_direction(motion[node])} without stretching any bar; add a bar or a support"
    )


def _mechanism(truss: Truss) -> Matrix | None:
    """The softest motion, by inverse iteration, if it is a mechanism."""
    free = ~truss.fixed.ravel()
    cosines = truss.incidence(truss.spans / truss.lengths[:, None])[free]
    shifted = (cosines @ cosines.T + 1e-14 * sparse.eye_array(cosines.shape[0])).tocsc()
    factor = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    motion = np.random.default_rng(0).standard_normal(cosines.shape[0])
    for _ in range(8):
        motion = factor.solve(motion)
        motion /= np.linalg.norm(motion)
    if np.linalg.norm(cosines.T @ motion) > _RIGID:
        return None
    full = np.zeros(truss.nodes.size)
    full[free] = motion
    return full.reshape(truss.nodes.shape)


def _ensure_not_planar(truss: Truss) -> None:
    if len(truss.nodes) < 3:
        return
    _, extents, frame = np.linalg.svd(truss.nodes - truss.nodes.mean(axis=0), full_matrices=False)
    normal = frame[2]
    unheld = np.flatnonzero(np.abs(truss.fixed * normal).max(axis=1) < _RIGID)
    if extents[2] <= _RIGID * extents[0] < extents[1] and unheld.size:
        raise InputError(
            f"the truss is planar but given in 3D, and node {truss.node_id(unheld[0])} has no "
            f"lateral support: it can move out of the plane, in {_direction(normal)}; give 2D "
            "coordinates, or fix that direction at every node"
        )


def _direction(vector: Vector) -> str:
    axis = int(np.abs(vector).argmax())
    unit = vector / np.linalg.norm(vector) * np.sign(vector[axis])
    if unit[axis] > 0.9999:
        return AXES[axis]
    parts = ", ".join(f"{a} = {round(c, 2) + 0:g}" for a, c in zip(AXES, unit, strict=False))
    return f"the direction ({parts})"
