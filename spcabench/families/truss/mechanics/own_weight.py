"""The bars' own weight: its size beside the loads, and whether a design carries it alone.

Every case holds the weight together with its forces. Forces that lift a truss, or that keep a
slender bar in tension, can leave a design that falls once they are gone.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Vector
from spcabench.core.wording import listing
from spcabench.families.truss.mechanics.responses import Responses
from spcabench.families.truss.mechanics.usage import BROKEN, Limit, Usage
from spcabench.families.truss.mechanics.wording import NAMED, case_noun, force_text
from spcabench.families.truss.structure import LoadCase, Truss

_IN_FULL = 4
"""The applied loads of so many cases are all stated."""


@dataclass(frozen=True)
class OwnWeight:
    """A design under gravity with no other load, and with a factor of 1."""

    force: float
    """The weight of all bars as a force."""
    applied: Vector
    """For each load case, the sum of the sizes of its nodal forces."""
    nearest: Limit | None
    """The limit that the weight alone uses most, if there is any limit."""
    broken: int
    """How many limits the weight alone breaks."""

    @classmethod
    def of(cls, truss: Truss, areas: Vector) -> "OwnWeight | None":
        """Check a design; ``None`` if there is no gravity."""
        if truss.gravity is None or not truss.gravity.any():
            return None
        calm = LoadCase(np.zeros(truss.nodes.shape), sparse.csc_array((truss.nodes.size, 0)))
        usage = Usage(Responses(dataclasses.replace(truss, load_cases=(calm,)), areas))
        limited = not np.isnan(usage.worst).all()
        return cls(
            force=float(truss.density @ usage.responses.volumes * np.linalg.norm(truss.gravity)),
            applied=np.array([np.linalg.norm(c.forces, axis=1).sum() for c in truss.load_cases]),
            nearest=usage.limit(int(np.nanargmax(usage.worst))) if limited else None,
            broken=int(np.count_nonzero(usage.worst > BROKEN)),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data."""
        keys = "kind", "place", "value", "limit", "utilisation"
        return {
            "force": self.force,
            "applied": self.applied.tolist(),
            "nearest": self.nearest and {key: getattr(self.nearest, key) for key in keys},
            "broken": self.broken,
        }

    def beside_loads(self, truss: Truss) -> str:
        """The weight and the applied loads in one unit, so that a slip of units shows."""
        unit, noun = truss.units.after("force"), case_noun(truss)
        text = f"Self-weight is a force of {force_text(self.force)}{unit} in all"
        if not self.applied.any():
            return f"{text}, and no force is applied."
        totals = [
            f"{force_text(x)}{unit} in {noun} {truss.case_id(k)}"
            for k, x in enumerate(self.applied)
        ]
        if len(totals) > _IN_FULL:
            totals = [f"{totals[int(self.applied.argmax())]}, the largest of {len(totals):,}"]
        return f"{text}. The sizes of the applied forces add up to {listing(totals, NAMED)}."

    def failure(self, truss: Truss) -> str:
        """The worst limit that the weight alone breaks, unless a case already checks that."""
        if not (self.broken and self.nearest) or any(
            case.self_weight >= 1 and not (case.forces * ~truss.fixed).any()
            for case in truss.load_cases
        ):
            return ""
        worst, share = self.nearest, self.nearest.utilisation
        digits = 0 if share >= 1.1 else 1 if share >= 1.001 else 4
        text = f"{worst.place} is at {share:,.{digits}%} of its {worst.kind} limit"
        return text + f", the worst of {self.broken:,} broken limits" * (self.broken > 1)

    def warning(self, truss: Truss) -> str:
        """That failure and its remedy, or else nothing."""
        if not (failure := self.failure(truss)):
            return ""
        remedy = 'add {"name": "calm"} to load_cases, or in tables a row of loads that holds only '
        remedy += "the case calm"
        if truss.document.get("combinations"):
            remedy = 'add {"name": "calm", "factors": {}} to combinations, or in tables the row '
            remedy += "calm, self_weight, 1"
        return (
            f"the design breaks its limits under its own weight alone: {failure}. To size it for "
            f"that too, give it a {case_noun(truss)} without forces: {remedy}"
        )
