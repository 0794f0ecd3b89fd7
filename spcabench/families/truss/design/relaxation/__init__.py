"""Cone programs that every feasible design of a truss satisfies; see docs/guides/bounds.md."""

from spcabench.families.truss.design.relaxation.start import relaxed_design

__all__ = ["relaxed_design"]
