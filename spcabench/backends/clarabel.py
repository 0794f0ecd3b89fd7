"""Clarabel, called directly."""

from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.conic import Backend, ConicProgram, ConicSettings, ConicSolution, ConicStatus
from spcabench.core.errors import require

_STATUS: dict[str, ConicStatus] = {
    "Solved": "optimal",
    "AlmostSolved": "inaccurate",
    "InsufficientProgress": "inaccurate",
    "MaxIterations": "limit",
    "MaxTime": "limit",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
}


class Clarabel(Backend):
    """Clarabel, an interior-point solver, called directly."""

    def prepare(self) -> None:
        require("clarabel")

    @staticmethod
    def native(settings: ConicSettings) -> dict[str, Any]:
        """The settings under the solver's own names."""
        tolerances = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), settings.tolerance)
        return tolerances | {"time_limit": settings.time_limit, "max_threads": 1}

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        clarabel = require("clarabel")
        native = clarabel.DefaultSettings()
        native.verbose = False
        for key, value in self.native(settings).items():
            setattr(native, key, value)
        by_size = {size: clarabel.SecondOrderConeT(size) for size in set(program.second_order)}
        cones = [
            clarabel.ZeroConeT(program.zero),
            clarabel.NonnegativeConeT(program.nonnegative),
            *map(by_size.get, program.second_order),
            *[clarabel.ExponentialConeT()] * program.exponential,
        ]
        quadratic = sparse.csc_matrix((program.cost.size,) * 2)
        matrix = program.matrix.tocsc()  # Clarabel panics on any other layout.
        began = perf_counter()
        result = clarabel.DefaultSolver(
            quadratic, program.cost, matrix, program.offset, cones, native
        ).solve()
        x, dual = result.x, result.z
        seconds = perf_counter() - began
        status = _STATUS.get(str(result.status), "failed")
        return ConicSolution(status, np.array(x), np.array(dual), result.iterations, seconds)
