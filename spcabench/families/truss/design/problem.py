"""The design problem (P'_B): the lightest truss that meets its limits under every load."""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property, partial
from types import ModuleType

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import (
    ExplainsInfeasibility,
    HasDiagonalMajorant,
    HasLiftedForm,
    HasMajorant,
    HasMetrics,
    HasSmoothing,
    HasSparseForm,
    Lifted,
    with_majorant,
)
from spcabench.core.constraints import ConstraintKinds
from spcabench.core.errors import InputError
from spcabench.core.evaluation import Evaluation
from spcabench.core.gaps import Gaps, HasGaps
from spcabench.core.moves import Moves
from spcabench.core.problem import Problem
from spcabench.core.products import SparseForm
from spcabench.families.truss.design.energy import EnergyGaps, Places, RoundedGaps
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.lifted import lift, pays_to_lift
from spcabench.families.truss.design.majorants import TrussMajorant
from spcabench.families.truss.design.moves import Ray, TrussMoves
from spcabench.families.truss.design.obstacles import obstacles
from spcabench.families.truss.design.sparse.form import TrussForm, quicker_form
from spcabench.families.truss.design.sparse.products import TrussProducts
from spcabench.families.truss.design.terms import NAMES
from spcabench.families.truss.mechanics.model import Model
from spcabench.families.truss.mechanics.stiffness import Geometry, Stiffness
from spcabench.families.truss.structure import Truss
from spcabench.strategies.rays import RayMoves

DEFAULT_LOWER = 1e-8
"""Without a lower bound, volumes may fall to this share of the uniform design's."""


_NOT_SEPARABLE = (
    "under self-weight each bar's volume loads the others, and that bound has no term for it"
)


class TrussProblem(
    Problem,
    HasMajorant,
    HasDiagonalMajorant,
    HasGaps,
    HasSparseForm,
    HasLiftedForm,
    HasSmoothing,
    HasMetrics,
    ExplainsInfeasibility,
):
    """A truss to be sized. ``nominal`` ignores its uncertainty, except in the metrics."""

    has_hessian = notes_evaluations = True
    majorants_proven = True

    def __init__(self, truss: Truss, nominal: bool = False) -> None:
        # Strategies are handed this object, so it must not hold the name or the optimum.
        kept = {"combinations": truss.document.get("combinations")}  # Messages use that word.
        truss = dataclasses.replace(truss, document=kept, name="", best_known=None)
        self.truss, self.nominal = truss, nominal
        self.model = model = Model(Geometry(truss), nominal)
        if not model.limits.size:
            raise InputError(
                "there is no limit on any bar or free node, so the lightest design is no truss at "
                "all; set stress_limit or displacement_limits, or pass --stress-limit or "
                "--displacement-limit"
            )
        self.homogeneous, self.majorants = model.homogeneous, tuple(NAMES)
        self.constraint_kinds = ConstraintKinds.of(model.sides.rows.size)
        if model.weights is not None:
            self.majorants, self.lacking = self.majorants[:2], {"separable": _NOT_SEPARABLE}
        self.upper = np.full(model.variables, np.inf)
        np.minimum.at(self.upper, model.group, truss.max_volume / model.share)
        if truss.min_volume is None:
            self.lower = DEFAULT_LOWER * np.minimum(self._natural_volume(), self.upper)
        else:
            self.lower = np.minimum(self._per_group(truss.min_volume), self.upper)

    def start(self) -> Vector:
        """The file's design, or else the paper's rule: the least feasible 1/j or j in each bar."""
        if self.truss.areas is not None:
            return self.clip(self._per_group(self.truss.areas * self.truss.lengths))
        needed = max(self._uniform_volume, self.lower.max())
        volume = math.ceil(needed) if needed > 1 else 1 / math.floor(1 / needed)
        if needed <= self.upper.min():
            return np.full(self.model.variables, min(float(volume), self.upper.min()))
        return self.clip(np.full(self.model.variables, needed))

    def evaluate(self, x: Vector) -> TrussEvaluation:
        return TrussEvaluation(self.model, x)

    def check(self, x: Vector) -> TrussEvaluation:
        return TrussEvaluation(self.model, x, exact=True)

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> TrussMajorant:
        assert isinstance(at, TrussEvaluation)
        with_majorant(self, name)
        return TrussMajorant(at, name, delta, self.lower, self.upper)

    def diagonal_majorant(self) -> str:
        return "balanced" if "separable" in self.lacking else "separable"

    def gaps(self, at: Evaluation, kinks: bool = False) -> Gaps:
        assert isinstance(at, TrussEvaluation)
        products = TrussProducts(at, self._sparse.pattern) if self._sparse else None
        kind = RoundedGaps if kinks and any(self.model.sets) else EnergyGaps
        return kind(at, self._places, products)

    def lifted(self, casadi: ModuleType, start: Evaluation) -> Lifted | None:
        assert isinstance(start, TrussEvaluation)
        return lift(casadi, start, self.lower, self.upper) if pays_to_lift(self.model) else None

    @cached_property
    def moves(self) -> Moves:
        return RayMoves(self) if self.homogeneous else TrussMoves(self)

    def rounded(self, at: Evaluation) -> Callable[[Vector], Evaluation] | None:
        assert isinstance(at, TrussEvaluation)
        if not any(self.model.sets):
            return None
        return partial(TrussEvaluation, self.model, blur=at.affordable_blur())

    def obstacles(self, at: Evaluation) -> str:
        assert isinstance(at, TrussEvaluation)
        return obstacles(at, self.upper)

    def expand(self, x: Vector) -> Vector:
        return self.model.volumes(x)

    def metrics(self, x: Vector) -> dict[str, float]:
        """u_max and sigma_max of Table 2: over all axes and bars, under the worst perturbation."""
        model = self._robust_model
        stiffness = Stiffness(model.geometry, model.volumes(x))
        displacements, strains = stiffness.respond(model.loads_at(stiffness.volumes), exact=True)
        stresses = model.root_modulus[:, None] * strains
        return {
            name: float((np.abs(values[:, model.mains]).T + model.spread(values)).max())
            for name, values in (("u_max", displacements), ("sigma_max", stresses))
        }

    def dense_entries(self) -> int:
        model = self.model
        bars, squares = model.group.size, 1 + (model.weights is not None)
        rows = math.prod(model.sides.shape) + 3 * model.loads.shape[1]
        return squares * (bars + model.displaced.size) ** 2 + bars * rows

    def sparse_form(self) -> SparseForm | None:
        return self._sparse

    @cached_property
    def _sparse(self) -> TrussForm | None:
        return quicker_form(self.model, self.dense_entries())

    @cached_property
    def _places(self) -> Places:
        return Places(self.model)

    @cached_property
    def _robust_model(self) -> Model:
        return Model(self.model.geometry) if self.nominal else self.model

    @cached_property
    def _uniform_volume(self) -> float:
        """The least volume that meets every limit when each design variable has it.

        If none does because of the self-weight, it is the one for the applied loads alone.
        """
        at = self.check(np.ones(self.model.variables))
        if not np.isfinite(at.worst):
            raise InputError("the bars differ too much in stiffness for the truss to be analysed")
        ray = Ray(at)  # From the responses, as 1 + g would lose a tiny ratio.
        low, high = ray.span(around=0.0)
        if not low <= high:
            ray.own = np.zeros_like(ray.own)
            low = ray.span()[0]
        return low

    def _natural_volume(self) -> float:
        """A volume of the problem's own scale."""
        volume = self._uniform_volume
        if volume <= 0:
            weight = " (self-weight alone sets no size)" * (self.model.weights is not None)
            raise InputError(
                "no load acts on any limited bar or node, so there is nothing to size; check the "
                "loads and the limits, or set min_area" + weight
            )
        return volume

    def _per_group(self, volumes: Vector) -> Vector:
        """The least design variables that give each bar at least its volume."""
        values = np.zeros(self.model.variables)
        np.maximum.at(values, self.model.group, volumes / self.model.share)
        return values
