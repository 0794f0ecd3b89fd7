"""Proofs that no feasible truss design is lighter than some weight; see docs/guides/bounds.md."""

from spcabench.families.truss.bounds.proof import prove
from spcabench.families.truss.bounds.record import Bound

__all__ = ["Bound", "prove"]
