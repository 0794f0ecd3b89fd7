"""Proofs that no feasible design of a truss is lighter than some weight; see docs/bounds.md."""

from spcabench.verification.bounds.proof import prove
from spcabench.verification.bounds.record import Bound

__all__ = ["Bound", "prove"]
