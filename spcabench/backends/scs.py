"""SCS, called directly."""

from time import perf_counter
from typing import Any

from spcabench.core.conic import Backend, ConicProgram, ConicSettings, ConicSolution, ConicStatus
from spcabench.core.errors import require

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


class Scs(Backend):
    """SCS, a first-order solver that takes warm starts, called directly."""

    def prepare(self) -> None:
        require("scs")

    @staticmethod
    def native(settings: ConicSettings) -> dict[str, Any]:
        """The settings under the solver's own names."""
        tolerances = dict.fromkeys(("eps_abs", "eps_rel"), settings.tolerance)
        return tolerances | {"time_limit_secs": settings.time_limit}

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        scs = require("scs")
        data = {"A": program.matrix, "b": program.offset, "c": program.cost}
        cones = {
            "z": program.zero,
            "l": program.nonnegative,
            "q": list(program.second_order),
            "ep": program.exponential,
        }
        warm, guess = settings.warm_start, {}
        if warm is not None and warm.x is not None and warm.dual is not None:
            guess = {"x": warm.x, "y": warm.dual, "s": program.offset - program.matrix @ warm.x}
        began = perf_counter()
        solver = scs.SCS(data, cones, verbose=False, **self.native(settings))
        result = solver.solve(warm_start=bool(guess), **guess)
        seconds = perf_counter() - began
        info = result["info"]
        if info["status_val"] == _INTERRUPTED:
            raise KeyboardInterrupt
        status = _STATUS.get(info["status_val"], "failed")
        return ConicSolution(status, result["x"], result["y"], info["iter"], seconds)
