"""ECOS, called directly. It has no time limit of its own; the runner enforces one."""

import ctypes
from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.errors import require
from spcabench.core.programs.conic import (
    Backend,
    ConicProgram,
    ConicSettings,
    ConicSolution,
    ConicStatus,
)

_STATUS: dict[int, ConicStatus] = {
    0: "optimal",
    10: "inaccurate",
    -1: "limit",
    1: "infeasible",
    11: "infeasible",
    2: "unbounded",
    12: "unbounded",
}
_INTERRUPTED = -4


class Ecos(Backend):
    """ECOS, an interior-point solver, called directly."""

    def prepare(self) -> None:
        require("ecos", "ecos")

    @staticmethod
    def native(settings: ConicSettings) -> dict[str, Any]:
        """The settings under the solver's own names; the iteration limit is Clarabel's."""
        tolerances = dict.fromkeys(("feastol", "abstol", "reltol"), settings.tolerance)
        return tolerances | {"max_iters": 200}

    @staticmethod
    def account(result: dict[str, Any]) -> str:
        """The version. Raise a Ctrl-C that ECOS caught."""
        if result["info"]["exitFlag"] == _INTERRUPTED or _ctrl_c_flag()():
            raise KeyboardInterrupt
        return f"ecos {require('ecos').__version__}"

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        ecos = require("ecos", "ecos")
        zero, matrix, offset = program.zero, sparse.csc_matrix(program.matrix), program.offset
        order = np.arange(offset.size)
        if program.exponential:  # ECOS swaps the last two rows of each exponential cone.
            triples = order[offset.size - 3 * program.exponential :].reshape(-1, 3)
            triples[:] = triples[:, [0, 2, 1]]
            matrix, offset = matrix[order].sorted_indices(), offset[order]
        dims = {
            "l": int(program.nonnegative),
            "q": list(map(int, program.second_order)),
            "e": int(program.exponential),
        }
        # ECOS equilibrates its arguments in place, hence the copies.
        cone_rows = (program.cost.copy(), matrix[zero:], offset[zero:].copy(), dims)
        equalities = (matrix[:zero], offset[:zero].copy()) if zero else ()
        began = perf_counter()
        result = ecos.solve(*cone_rows, *equalities, verbose=False, **self.native(settings))
        seconds = perf_counter() - began
        info, account = result["info"], self.account(result)
        dual = np.concatenate([result["y"], result["z"]])[order]
        status = _STATUS.get(info["exitFlag"], "failed")
        return ConicSolution(status, result["x"], dual, info["iter"], seconds, account)


@cache
def _ctrl_c_flag() -> Callable[[], int]:
    """ECOS's own note of a Ctrl-C in its last solve. Near a solution, the status hides it."""
    try:
        return ctypes.CDLL(require("_ecos").__file__).check_ctrlc
    except (AttributeError, OSError):  # Not every build exports it.
        return lambda: 0
