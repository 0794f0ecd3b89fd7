"""Nested dissection: an order of elimination that keeps the factor of a truss's matrix sparse.

A plane cuts the truss in two. The nodes along the cut separate the halves, which are cut in turn
and eliminated first. Each cut, and each piece too small to cut, is one front: a dense matrix over
its own axes and its border, the later axes that they are coupled to.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix
from spcabench.families.truss.mechanics.stiffness import Geometry

_LEAF = 100
"""A piece with no more unknowns than this is not cut."""


@dataclass(frozen=True)
class Front:
    """Eliminates the axes from ``start`` to ``stop``, numbered in the order of elimination."""

    start: int
    stop: int
    border: Indices
    children: list[int]

    @property
    def axes(self) -> Indices:
        """Its own axes, then its border."""
        return np.concatenate([np.arange(self.start, self.stop), self.border])


class Dissection:
    """The fronts of a matrix that has the pattern of K, with ``block`` unknowns on each axis."""

    def __init__(self, geometry: Geometry, block: int) -> None:
        truss, self.block = geometry.truss, block
        node = geometry.dofs // truss.dimension
        free = np.bincount(node, minlength=len(truss.nodes))
        pieces: list[tuple[Indices, list[int]]] = []
        edges = truss.bars[(free[truss.bars] > 0).all(axis=1)]
        _dissect(truss.nodes, free * block, np.flatnonzero(free), edges, pieces)
        rank = np.zeros(len(truss.nodes), dtype=int)
        nodes = np.concatenate([piece for piece, _ in pieces])
        rank[nodes] = np.arange(nodes.size)
        self.order = np.lexsort((geometry.dofs, rank[node]))
        """The free axes, in the order of elimination."""
        self.columns = sparse.csr_array(geometry.columns[self.order])
        """B with its rows in that order."""
        # Whole nodes are coupled, so that a border falls into few runs of consecutive axes.
        place = (np.ones(node.size), (np.arange(node.size), node[self.order]))
        of_node = sparse.csr_array(place, shape=(node.size, len(truss.nodes)))
        ends = np.r_[edges, edges[:, ::-1]].T
        joined = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(len(truss.nodes),) * 2)
        pattern = sparse.csr_array(of_node @ joined @ of_node.T)
        self.fronts: list[Front] = []
        start = 0
        for piece, children in pieces:
            stop = start + int(free[piece].sum())
            coupled = [pattern.indices[pattern.indptr[start] : pattern.indptr[stop]]]
            border = np.unique(np.concatenate(coupled + [self.fronts[c].border for c in children]))
            self.fronts.append(Front(start, stop, border[border >= stop], children))
            start = stop

    def cost(self) -> tuple[float, float]:
        """The arithmetic operations of one factorisation, and the numbers that it holds."""
        sizes = [(front.stop - front.start, front.border.size) for front in self.fronts]
        own, border = self.block * np.array(sizes, dtype=float).T
        operations = own**3 / 3 + own**2 * border + 2 * own * border**2
        held = (own * (own + border)).sum() + 2 * ((own + border) ** 2).max()
        return float(operations.sum()), float(held)


def _dissect(
    places: Matrix,
    unknowns: Indices,
    nodes: Indices,
    edges: Indices,
    pieces: list[tuple[Indices, list[int]]],
) -> list[int]:
    """Append the pieces of ``nodes``, children first. Return those that have no parent yet."""
    side = _cut(places, nodes, edges) if unknowns[nodes].sum() > _LEAF else None
    children = []
    if side is not None:
        for half in (1, 2):
            within = edges[(side[edges] == half).all(axis=1)]
            children += _dissect(places, unknowns, nodes[side[nodes] == half], within, pieces)
        nodes = nodes[side[nodes] == 0]
    if not nodes.size:
        return children
    along = places[nodes, np.ptp(places[nodes], axis=0).argmax()]
    pieces.append((nodes[np.argsort(along, kind="stable")], children))
    return [len(pieces) - 1]


def _cut(places: Matrix, nodes: Indices, edges: Indices) -> Indices | None:
    """For each node, 1 or 2 for its half, or 0 if it separates them; ``None`` if no cut pays."""
    best, least = None, 1.0
    for along in places.T:
        side = np.where(along < np.sort(along[nodes])[nodes.size // 2], 1, 2)
        crossing = edges[side[edges[:, 0]] != side[edges[:, 1]]].ravel()
        for half in (2, 1):
            trial = side.copy()
            trial[crossing[side[crossing] == half]] = 0
            between, first, second = np.bincount(trial[nodes], minlength=3)
            if first and second and (score := between * nodes.size / (8 * first * second)) < least:
                best, least = trial, score
    return best
