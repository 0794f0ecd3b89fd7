"""The sparse form of a truss, and the choice between it and dense matrices."""

from functools import cached_property

import numpy as np

from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.products import Products, SparseForm
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.sparse.majorant import HeavyMajorant, SparseMajorant
from spcabench.families.truss.design.sparse.products import TrussProducts
from spcabench.families.truss.design.sparse.selected_inverse import Blocks
from spcabench.families.truss.design.sparse.system import Pattern
from spcabench.families.truss.mechanics.model import Model

_SMALL = 250
"""Up to this many bars, dense matrices are as quick, whatever the shape."""
_MANY_LOADS = 200
_ENTRY = 1000
"""Holding and moving a number takes about as long as this many operations in a matrix product."""
_GROUP = 300
"""The solves for one group of bars, in such operations for each number that the factor holds."""


class TrussForm(SparseForm):
    """Products, the Newton system and the majorant of one truss."""

    def __init__(self, model: Model) -> None:
        self.model, self.pattern = model, Pattern(model)
        self.operations, self.entries = self.pattern.dissection.cost()
        self.entries += (
            (1 if model.weights is None else 4) * self.pattern.bars * (2 * self.pattern.rank) ** 2
        )
        groups = np.count_nonzero(~self.pattern.alone)
        self.operations += groups * (_GROUP * self.entries + _ENTRY * self.pattern.bars)
        self.entries += groups * (self.pattern.bars + groups) / 3
        self.memory = self.pattern.memory()

    def products(self, at: Evaluation) -> Products | None:
        return TrussProducts(at, self.pattern) if isinstance(at, TrussEvaluation) else None

    def majorant(self, at: Evaluation) -> Majorant:
        assert isinstance(at, TrussEvaluation)
        kind = SparseMajorant if self.model.weights is None else HeavyMajorant
        return kind(TrussProducts(at, self.pattern), self._blocks)

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self.pattern.columns, self.model.geometry.width)


def quicker_form(model: Model, dense_entries: int) -> TrussForm | None:
    """The sparse form, if a Newton step in it should take less time than a dense one."""
    bars = model.group.size
    if bars <= _SMALL or model.loads.shape[1] > _MANY_LOADS:
        return None
    form = TrussForm(model)
    rows = model.sides.rows.size + model.geometry.size + bars / 3
    dense = bars**2 * rows + _ENTRY * dense_entries
    return form if form.operations + _ENTRY * form.entries < dense else None
