"""Cone programs that every feasible design of a truss satisfies; see docs/bounds.md."""

from spcabench.truss.design.relaxation.start import relaxed_design

__all__ = ["relaxed_design"]
