"""The same solvers through cvxpy, to measure what the modelling layer costs.

Cones of one size go in as one vectorised constraint, which is cvxpy's fastest form. Its warm
starts are off and the tolerances are the direct adapters', so only the route differs.
"""

import warnings
from time import perf_counter
from typing import Any, ClassVar

from spcabench.backends.clarabel import Clarabel
from spcabench.backends.cvxpy_model import CvxpyModel
from spcabench.backends.ecos import Ecos
from spcabench.backends.scs import Scs
from spcabench.core.conic import Backend, ConicProgram, ConicSettings, ConicSolution, ConicStatus
from spcabench.core.errors import require

_STATUS: dict[str, ConicStatus] = {
    "optimal": "optimal",
    "optimal_inaccurate": "inaccurate",
    "user_limit": "limit",
    "infeasible": "infeasible",
    "infeasible_inaccurate": "infeasible",
    "unbounded": "unbounded",
    "unbounded_inaccurate": "unbounded",
}


class _ThroughCvxpy(Backend):
    solver: ClassVar[str]
    direct: ClassVar[type[Clarabel] | type[Ecos] | type[Scs]]
    extra: ClassVar[dict[str, Any]] = {}
    statuses: ClassVar[dict[str, ConicStatus]] = _STATUS

    def prepare(self) -> None:
        self.direct().prepare()
        require("cvxpy")

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        cp = require("cvxpy")
        model = CvxpyModel(cp, program)
        problem = model.problem
        native = self.direct.native(settings) | self.extra
        data, chain, inverse = problem.get_problem_data(self.solver, solver_opts=native)
        began = perf_counter()
        raw = chain.solve_via_data(problem, data, warm_start=False, solver_opts=native)
        seconds = perf_counter() - began
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The status reports inaccuracy.
                problem.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return ConicSolution("failed", seconds=seconds)
        status = self.statuses.get(problem.status, "failed")
        iterations = problem.solver_stats.num_iters or 0
        return ConicSolution(status, model.x.value, model.dual(), iterations, seconds)


class CvxpyClarabel(_ThroughCvxpy):
    """Clarabel through cvxpy."""

    solver, direct = "CLARABEL", Clarabel
    cones = Clarabel.cones
    extra: ClassVar[dict[str, Any]] = {"accept_unknown": True}


class CvxpyEcos(_ThroughCvxpy):
    """ECOS through cvxpy."""

    solver, direct = "ECOS", Ecos


class CvxpyScs(_ThroughCvxpy):
    """SCS through cvxpy."""

    solver, direct = "SCS", Scs
    cones = Scs.cones
    statuses: ClassVar[dict[str, ConicStatus]] = _STATUS | {"optimal_inaccurate": "limit"}
