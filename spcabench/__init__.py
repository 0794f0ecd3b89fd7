"""Verified benchmarks for sequential parametric convex approximation and robust truss design.

The names in ``__all__`` are the whole public interface. They are imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from spcabench.core.version import __version__

_PUBLIC = {
    "bench.catalog": ["load_truss"],
    "bench.conformance": ["check_plugin"],
    "bench.plugins": ["register_backend", "register_problem", "register_strategy"],
    "bench.results": ["load_history", "load_results"],
    "bench.runner": ["run"],
    "bench.solving": ["Solution", "analyze", "solve"],
    "core.conic": ["Backend", "ConicProgram", "ConicSettings", "ConicSolution"],
    "core.errors": ["InputError", "InputWarning", "SpcabenchError", "Unsupported"],
    "core.instance": ["Instance"],
    "core.problem": ["Evaluation", "Majorant", "Problem"],
    "core.status": ["Status"],
    "smooth.assumptions": ["Counterexample", "check_majorant"],
    "smooth.general": ["GeneralProblem"],
    "smooth.majorants": ["Nonconvex", "difference", "lipschitz", "product"],
    "strategies.base": ["Strategy", "Task"],
    "truss.analysis": ["Analysis"],
    "truss.structure": ["Truss"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'spcabench' has no attribute {name!r}")
    return getattr(importlib.import_module(f"spcabench.{_HOME[name]}"), name)
