"""Bars that pass through a joint without being joined to it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.families.truss.structure import Truss

_OF_BAR, _OF_NEIGHBOUR = 2e-3, 5e-3
"""A joint is on a bar within these shares of that bar's length, and of its own shortest bar's.

The first allows for rounded coordinates. The second spares the near misses of a fine grid.
"""
_NEAREST, _AT_ONCE = 10, 50_000
"""The joints that are looked up for a piece of a bar, and the pieces that are held at once."""
_KNOWN: "WeakKeyDictionary[Truss, Crossings]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Crossings:
    """Where bars pass through joints."""

    unjoined: Indices
    """A row of a bar and a joint wherever no shorter bars along that bar tie the joint in."""
    overlapping: int
    """How many bars lie along a chain of shorter ones, as those of a ground structure do."""

    @classmethod
    def of(cls, truss: Truss) -> "Crossings":
        """Search a truss, once."""
        if truss not in _KNOWN:
            _KNOWN[truss] = _classified(truss, *_joints_on_bars(truss))
        return _KNOWN[truss]


def _joints_on_bars(truss: Truss) -> tuple[Indices, Indices]:
    """Each such bar and joint, in order along the bar.

    A bar is halved until the ball around each piece holds only a few joints.
    """
    from scipy.spatial import KDTree

    nodes, lengths = truss.nodes, truss.lengths
    tree, shortest = KDTree(nodes), np.full(len(nodes), np.inf)
    np.minimum.at(shortest, truss.bars, lengths[:, None])
    found = [np.zeros(0, dtype=int)]
    waiting = [(np.arange(lengths.size), np.full(lengths.size, 0.5), 0.5)]
    while waiting:
        bars, middles, half = waiting.pop()
        if bars.size > _AT_ONCE:
            waiting.append((bars[_AT_ONCE:], middles[_AT_ONCE:], half))
            bars, middles = bars[:_AT_ONCE], middles[:_AT_ONCE]
        centres = nodes[truss.bars[bars, 0]] + middles[:, None] * truss.spans[bars]
        reach = (half + _OF_BAR) * lengths[bars]
        apart, near = tree.query(centres, _NEAREST, distance_upper_bound=1.01 * reach.max())
        inside = apart <= reach[:, None]
        crowded = inside[:, -1] & (half > _OF_BAR / 2)
        if crowded.any():
            halves = np.concatenate([middles[crowded] - half / 2, middles[crowded] + half / 2])
            waiting.append((np.tile(bars[crowded], 2), halves, half / 2))
        piece, rank = np.nonzero(inside & ~crowded[:, None])
        bar, joint = bars[piece], near[piece, rank]
        other = (truss.bars[bar, 0] != joint) & (truss.bars[bar, 1] != joint)
        bar, joint = bar[other], joint[other]
        foot = nodes[truss.bars[bar, 0]] + _along(truss, bar, joint)[:, None] * truss.spans[bar]
        allowed = np.minimum(_OF_BAR * lengths[bar], _OF_NEIGHBOUR * shortest[joint])
        hit = np.linalg.norm(nodes[joint] - foot, axis=1) <= allowed
        found.append(bar[hit] * len(nodes) + joint[hit])
    bar, joint = np.divmod(np.unique(np.concatenate(found)), len(nodes))
    order = np.lexsort((_along(truss, bar, joint), bar))
    return bar[order], joint[order]


def _along(truss: Truss, bar: Indices, joint: Indices) -> Vector:
    """The share of each bar's length at which it is nearest to its joint."""
    offset = truss.nodes[joint] - truss.nodes[truss.bars[bar, 0]]
    return (np.vecdot(offset, truss.spans[bar]) / truss.lengths[bar] ** 2).clip(0.0, 1.0)


def _classified(truss: Truss, bar: Indices, joint: Indices) -> Crossings:
    """A joint is tied in if bars join it to both of its neighbours along the bar."""

    def code(first: Indices, second: Indices) -> Indices:
        return np.minimum(first, second) * len(truss.nodes) + np.maximum(first, second)

    before = np.where(np.diff(bar, prepend=-1) == 0, np.roll(joint, 1), truss.bars[bar, 0])
    after = np.where(np.diff(bar, append=-1) == 0, np.roll(joint, -1), truss.bars[bar, 1])
    sides, pinned = np.array([before, after]), truss.fixed.sum(axis=1) == truss.dimension
    # Ground structures leave out the bars between two pins, which carry nothing.
    joined = np.isin(code(sides, joint), code(*truss.bars.T)) | (pinned[sides] & pinned[joint])
    tied = joined[0] & joined[1]
    return Crossings(np.c_[bar, joint][~tied], np.setdiff1d(bar, bar[~tied]).size)
