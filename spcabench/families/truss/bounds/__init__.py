"""Proofs that no feasible design of a truss is lighter than some weight; see docs/bounds.md."""

from spcabench.families.truss.bounds.proof import prove
from spcabench.families.truss.bounds.record import Bound

__all__ = ["Bound", "prove"]
