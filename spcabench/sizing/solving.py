"""``solve`` for Python callers, who get the same warnings about a truss as the command line."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import ParamSpec

from spcabench.core.errors import TooLarge
from spcabench.families.truss.files.reading import reparse
from spcabench.families.truss.mechanics.analysis import analyze_truss
from spcabench.families.truss.mechanics.caveats import DesignWarning
from spcabench.families.truss.mechanics.slips import slips
from spcabench.families.truss.structure import Truss
from spcabench.runner import solving
from spcabench.runner.solution import Solution

_Arguments = ParamSpec("_Arguments")


def truss_of(solution: Solution) -> Truss | None:
    """The truss that was solved, even if no design was found."""
    if solution.truss or "truss" not in solution._facts:
        return solution.truss
    return reparse(solution._facts["truss"], solution._facts["base"])


def _with_warnings(plain: Callable[_Arguments, Solution]) -> Callable[_Arguments, Solution]:
    @functools.wraps(plain, assigned=("__doc__", "__name__", "__qualname__", "__annotations__"))
    def solve(*arguments: _Arguments.args, **settings: _Arguments.kwargs) -> Solution:
        solution = plain(*arguments, **settings)
        if truss := truss_of(solution):
            messages = slips(truss)
            with contextlib.suppress(TooLarge):  # The answer is worth more than its warnings.
                if solution.truss:
                    messages = list(analyze_truss(truss, warn=False).warnings)
            for message in messages:
                warnings.warn(f"{truss.name}: {message}", DesignWarning, stacklevel=2)
        return solution

    return solve


solve = _with_warnings(solving.solve)
