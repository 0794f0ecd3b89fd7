"""The memory of a frontal factorisation, which passes from one factor to the next.

On a large truss, fresh memory for each factor would take a third of the time.
"""

import weakref

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.truss.design.sparse.dissection import Dissection


class Workspace:
    """Where the parts of a factorisation lie in one array: a panel, the updates, the factor."""

    def __init__(self, dissection: Dissection) -> None:
        fronts, block = dissection.fronts, dissection.block
        own, border = block * np.array([(f.stop - f.start, f.border.size) for f in fronts]).T
        panels, updates = own * (own + border), border**2
        # A front's update is made while those of its children are needed, so they lie on
        # different stacks.
        stack, places = np.zeros((2, len(fronts)), dtype=int)
        for k in reversed(range(len(fronts))):
            stack[fronts[k].children] = 1 - stack[k]
        tops = [0, 0]
        for k, front in enumerate(fronts):
            places[k] = tops[stack[k]]
            tops[stack[k]] += updates[k]
            tops[1 - stack[k]] -= updates[front.children].sum()
        places += stack * (places + updates)[stack == 0].max() + panels.max()
        ends = (places + updates).max() + panels.cumsum()
        self.updates = [slice(*span) for span in zip(places, places + updates, strict=True)]
        self.factors = [slice(*span) for span in zip(ends - panels, ends, strict=True)]
        self.size = int(ends[-1])
        self._spare = _SPARES.setdefault(self.size, _Spare())

    def lend(self, user: object) -> Vector:
        """An array that is ``user``'s for as long as that lives."""
        array = self._spare.pop("array", None)
        array = np.empty(self.size) if array is None else array
        weakref.finalize(user, self._spare.update, array=array)
        return array


class _Spare(dict[str, Vector]):
    """At most one idle array."""


_SPARES: weakref.WeakValueDictionary[int, _Spare] = weakref.WeakValueDictionary()
"""By size, so that a strategy's copy of a truss and the check's do not each keep an array."""
