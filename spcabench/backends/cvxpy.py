"""Any solver that cvxpy knows, as the backend ``cvxpy/NAME``.

Warm starts are off, and a solver that also has a direct adapter gets that adapter's settings, so
the difference between the two is what the modelling layer costs.
"""

import warnings
from functools import cache
from time import perf_counter
from typing import Any, ClassVar

from spcabench.backends.cvxpy_model import CvxpyModel
from spcabench.backends.cvxpy_solvers import MATCHED, PREFIX, packages, version
from spcabench.backends.ecos import Ecos
from spcabench.backends.scs import Scs
from spcabench.core.errors import Unsupported, require, unknown
from spcabench.core.programs.conic import (
    Backend,
    ConicProgram,
    ConicSettings,
    ConicSolution,
    ConicStatus,
)

_STATUS: dict[str, ConicStatus] = {
    "optimal": "optimal",
    "optimal_inaccurate": "inaccurate",
    "user_limit": "limit",
    "infeasible": "infeasible",
    "infeasible_inaccurate": "infeasible",
    "unbounded": "unbounded",
    "unbounded_inaccurate": "unbounded",
}
_CONES = {  # By cvxpy's class of constraint. It states a second-order cone as a matrix if it must.
    "Zero": {"zero"},
    "NonNeg": {"nonnegative"},
    "SOC": {"second_order"},
    "ExpCone": {"exponential"},
    "PowCone3D": {"power"},
    "PSD": {"semidefinite", "second_order"},
    "SvecPSD": {"semidefinite", "second_order"},
}
_GUROBI_INTERRUPTED = 11


class _ThroughCvxpy(Backend):
    name: ClassVar[str]
    takes_tolerance: bool

    @property
    def cones(self) -> frozenset[str]:  # type: ignore[override]
        return _cones(self.name)

    def prepare(self) -> None:
        interface, package = _interfaces().get(self.name), packages().get(self.name)
        if interface is None:
            raise Unsupported(f"this cvxpy lacks {self.name}; run: pip install --upgrade cvxpy")
        if not self.cones:
            raise Unsupported(f"{self.name} takes no cone programs through cvxpy")
        if self.name == "ecos":
            Ecos().prepare()
        if not interface.is_installed():
            how = f"run: pip install {package}" if package else "see www.cvxpy.org/install"
            raise Unsupported(f"{self.name} is not installed; {how}")
        _title(self.name)

    def solve(self, program: ConicProgram, settings: ConicSettings) -> ConicSolution:
        cp = require("cvxpy")
        model = CvxpyModel(cp, program)
        problem = model.problem
        native = MATCHED[self.name](settings) if self.takes_tolerance else {}
        data, chain, inverse = problem.get_problem_data(self.name.upper(), solver_opts=native)
        began = perf_counter()
        raw = chain.solve_via_data(problem, data, warm_start=False, solver_opts=native)
        seconds = perf_counter() - began
        solver = self._account(raw)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The status reports inaccuracy.
                problem.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return ConicSolution("failed", seconds=seconds, solver=solver)
        status = _STATUS.get(problem.status, "failed")
        if self.name == "scs" and problem.status.endswith("_inaccurate"):
            status = "limit"  # As in the direct adapter.
        iterations = problem.solver_stats.num_iters or 0
        return ConicSolution(status, model.x.value, model.dual(), iterations, seconds, solver)

    def _account(self, raw: Any) -> str:
        """What solved it. Raise the Ctrl-C that a solver caught, which cvxpy calls a failure."""
        if self.name == "scs":
            return Scs.account(raw)
        if self.name in ("ecos", "ecos_bb"):
            Ecos.account(raw)
        if self.name == "gurobi" and raw["model"].Status == _GUROBI_INTERRUPTED:
            raise KeyboardInterrupt
        if self.name == "osqp" and raw.info.status == "interrupted":
            raise KeyboardInterrupt
        return _title(self.name)


@cache
def through_cvxpy(name: str) -> type[Backend]:
    """The backend for one of cvxpy's solvers, by its name in lower case."""
    if name not in MATCHED and name not in _interfaces():
        raise unknown("backend", PREFIX + name, [PREFIX + known for known in _interfaces()])
    title = "Clarabel" if name == "clarabel" else name.upper()
    members = {"name": name, "takes_tolerance": name in MATCHED, "__module__": __name__}
    return type(title, (_ThroughCvxpy,), members | {"__doc__": f"{title} through cvxpy."})


@cache
def _interfaces() -> dict[str, Any]:
    """cvxpy's interface to each solver. Where a solver has several, the conic one counts."""
    require("cvxpy")
    known = require("cvxpy.reductions.solvers.defines")
    maps = [getattr(known, f"SOLVER_MAP_{kind}", {}) for kind in ("NLP", "QP", "CONIC")]
    return {name.lower(): interface for solvers in maps for name, interface in solvers.items()}


@cache
def _cones(name: str) -> frozenset[str]:
    kinds = getattr(_interfaces().get(name), "SUPPORTED_CONSTRAINTS", ())
    return frozenset(cone for kind in kinds for cone in _CONES.get(kind.__name__, ()))


@cache
def _title(name: str) -> str:
    package = packages().get(name, name)
    title = f"{package} {version(package) or 'of unknown version'}"
    title = title if package == name else f"{name} ({title})"
    return title if name in MATCHED else f"{title}, at its own tolerances"
