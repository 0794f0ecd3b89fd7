"""SCS, called directly."""

from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.backends.rows import cone_rows, reordered, restored
from spcabench.core.errors import require
from spcabench.core.programs.conic import (
    ALL_CONES,
    Backend,
    ConicProgram,
    ConicSettings,
    ConicSolution,
    ConicStatus,
)

# SCS answers "solved (inaccurate)", status 2, for whatever point it holds when it meets a limit.
_STATUS: dict[int, ConicStatus] = {
    1: "optimal",
    2: "limit",
    -2: "infeasible",
    -7: "limit",
    -1: "unbounded",
    -6: "limit",
}
_INTERRUPTED = -5
_ORDER = ("zero", "nonnegative", "second_order", "semidefinite", "exponential", "power")


class Scs(Backend):
    """SCS, a first-order solver that takes warm starts, called directly."""

    cones = ALL_CONES
    takes_quadratic = True

    def prepare(self) -> None:
        require("scs")

    @staticmethod
    def native(settings: ConicSettings) -> dict[str, Any]:
        """The settings under the solver's own names."""
        tolerances = dict.fromkeys(("eps_abs", "eps_rel"), settings.tolerance)
        return tolerances | {"time_limit_secs": settings.time_limit}

    @staticmethod
    def account(result: dict[str, Any]) -> str:
        """The version, and the linear solver that SCS chose. Raise a Ctrl-C that it caught."""
        info = result["info"]
        if info["status_val"] == _INTERRUPTED:
            raise KeyboardInterrupt
        linear = info.get("lin_sys_solver", "sparse-direct-amd-qdldl")  # Older ones do not choose.
        return f"scs {require('scs').__version__}, {linear}"

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        scs = require("scs")
        rows = cone_rows(program)
        order = np.concatenate([rows[kind] for kind in _ORDER])
        matrix, offset = reordered(program, order)
        data = {"A": matrix, "b": offset, "c": program.cost}
        if program.quadratic is not None:
            data["P"] = sparse.triu(program.quadratic, format="csc")
        cones = {
            "z": program.zero,
            "l": program.nonnegative,
            "q": list(program.second_order),
            "s": list(program.semidefinite),
            "ep": program.exponential,
            "p": list(program.power),
        }
        warm, guess = settings.warm_start, {}
        if warm is not None and warm.x is not None and warm.dual is not None:
            guess = {"x": warm.x, "y": warm.dual[order], "s": offset - matrix @ warm.x}
        began = perf_counter()
        solver = scs.SCS(data, cones, verbose=False, **self.native(settings))
        result = solver.solve(warm_start=bool(guess), **guess)
        seconds = perf_counter() - began
        info, account = result["info"], self.account(result)
        status = _STATUS.get(info["status_val"], "failed")
        dual = restored(result["y"], order)
        return ConicSolution(status, result["x"], dual, info["iter"], seconds, account)
