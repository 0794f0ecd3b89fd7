"""The shape of a load case's uncertainty, and how much of a rise of all its loads that covers."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from spcabench.core.arrays import Indices, Mask
from spcabench.families.truss.structure import LoadCase

_ROUNDS = 60


@dataclass(frozen=True)
class Shape:
    """One independent set."""

    nodes: Indices
    """The nodes on which it reaches a bar."""
    radius: float | None
    """``None`` unless it is a ball."""
    directions: int


def shapes(case: LoadCase, fixed: Mask) -> list[Shape]:
    """The sets that reach a bar."""
    columns, found = sparse.csc_array(case.directions, copy=True), []
    columns.eliminate_zeros()
    for one in case.sets:
        ends = columns.indptr[one.start : one.stop + 1]
        rows, sizes = columns.indices[ends[0] : ends[-1]], np.abs(columns.data[ends[0] : ends[-1]])
        free = np.unique(rows[~fixed.ravel()[rows]])
        if not free.size:
            continue
        nodes = np.unique(free // fixed.shape[1])
        ball = (
            np.diff(ends).max() == 1
            and np.unique(rows).size == rows.size
            and free.size == np.count_nonzero(~fixed[nodes])
            and np.ptp(sizes) <= 1e-12 * sizes.max()
        )
        found.append(Shape(nodes, float(sizes.min()) if ball else None, one.stop - one.start))
    return found


def common_rise(case: LoadCase, fixed: Mask) -> float:
    """A share t for which the sets hold t f, where f is the main load on the free axes.

    It is the largest such share unless sets overlap, and then near it from below: each round
    splits f among the sets by least squares, and gives less to those that were fullest.
    """
    free = ~fixed.ravel()
    load, columns = case.forces.ravel()[free], sparse.csr_array(case.directions)[free]
    lengths = np.sqrt((columns * columns).sum(axis=1))
    if not load.any() or load[lengths == 0].any():
        return 0.0
    load, columns = load[lengths > 0], columns[lengths > 0]
    owner = np.searchsorted(case.splits, np.arange(columns.shape[1]), side="right")
    weights, best, before = np.ones(owner.max() + 1), 0.0, np.inf
    for _ in range(_ROUNDS):
        weighted = columns * weights[owner]
        scale = 1 / np.sqrt((weighted * weighted).sum(axis=1))
        target = scale * load
        size = np.linalg.norm(target)
        system = sparse.csr_array(weighted * scale[:, None])
        mix = lsqr(system, target / size, atol=1e-13, btol=1e-13, conlim=0, iter_lim=1000)[0]
        mix *= size * weights[owner]
        if np.linalg.norm(columns @ mix - load) > 1e-9 * np.linalg.norm(load):
            break
        fill = np.sqrt(np.bincount(owner, mix * mix))
        best = max(best, 1 / fill.max())
        if abs(fill.max() - before) <= 1e-9 * fill.max():
            break
        before = fill.max()
        weights /= np.sqrt(np.maximum(fill / before, 1e-3))
        weights = np.maximum(weights / weights.max(), 1e-6)
    return float(best)
