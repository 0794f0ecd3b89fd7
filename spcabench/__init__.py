"""Verified benchmarks for sequential parametric convex approximation and robust truss design.

The names in ``__init__.pyi`` are the whole public interface. They are imported on first use.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "list"]  # A star import must not hide the built-in.
