"""Run S2MPJ's files, and its own evaluator, without a change to ``sys.path`` or ``sys.modules``."""

import builtins
import warnings
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, SimpleNamespace
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.smooth.public.packages import folder_of


def home() -> Path:
    """The folder of the collection."""
    return folder_of("optiprofiler") / "problem_libs" / "s2mpj"


def files(name: str) -> list[Path]:
    """A problem's file, and that of the evaluator."""
    return [home() / "src" / "python_problems" / f"{name}.py", home() / "src" / "s2mpjlib.py"]


def namespace(name: str, **modules: Any) -> dict[str, Any]:
    """The globals of a problem's file, which imports ``modules`` in place of the real ones."""
    problem, library = files(name)
    modules["s2mpjlib"] = _library(library)

    def load(module: str, *arguments: Any) -> Any:
        return modules.get(module) or builtins.__import__(module, *arguments)

    found = {"__name__": name, "__builtins__": vars(builtins) | {"__import__": load}}
    exec(_compiled(problem), found)
    return found


@lru_cache(maxsize=4)
def original(name: str) -> Any:
    """S2MPJ's object for a problem at its default size. Some take seconds to make."""
    return namespace(name)[name]()


@np.errstate(all="ignore")
def values(name: str, x: Vector) -> tuple[float, Vector]:
    """The objective and the rows by S2MPJ's evaluator."""
    problem = original(name)
    try:
        return float(problem.fx(x)), problem.cx(x).ravel()
    except (
        ArithmeticError,
        TypeError,
        UnboundLocalError,
    ):  # Python's floats raise; NumPy's do not.
        return np.nan, np.full(problem.m, np.nan)


@cache
def _library(path: Path) -> SimpleNamespace:
    found: dict[str, Any] = {"__name__": path.stem}
    exec(_compiled(path), found)
    return SimpleNamespace(**found)


@lru_cache(maxsize=4)
def _compiled(path: Path) -> CodeType:
    with warnings.catch_warnings(action="ignore"):
        return compile(path.read_bytes(), str(path), "exec")
