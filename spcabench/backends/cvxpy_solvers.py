"""What is known of cvxpy's solvers without importing it: their packages and their settings."""

import re
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any

from spcabench.backends.clarabel import Clarabel
from spcabench.backends.ecos import Ecos
from spcabench.backends.scs import Scs
from spcabench.core.programs.conic import ConicSettings

PREFIX = "cvxpy/"

_NAMESAKES = (
    *("clarabel", "cplex", "cvxopt", "daqp", "diffcp", "ecos", "knitro", "moreau", "mosek"),
    *("mpax", "osqp", "piqp", "qoco", "qpalm", "scipy", "scs", "xpress"),
)
_PACKAGES = {name: name for name in _NAMESAKES} | {
    "cbc": "cylp",
    "copt": "coptpy",
    "ecos_bb": "ecos",
    "glop": "ortools",
    "glpk": "cvxopt",
    "glpk_mi": "cvxopt",
    "gurobi": "gurobipy",
    "highs": "highspy",
    "nag": "naginterfaces",
    "pdlp": "ortools",
    "proxqp": "proxsuite",
    "scip": "pyscipopt",
    "sdpa": "sdpa-python",
}


@cache
def packages() -> dict[str, str]:
    """The package that brings each solver: from the table here, else from cvxpy's own extras."""
    found: dict[str, str] = {}
    for requirement in metadata.requires("cvxpy") or ():
        if match := re.match(r"([\w.-]+).*extra == .([\w-]+)", requirement):
            found.setdefault(match[2].lower().replace("-", "_"), match[1].lower())
    return found | _PACKAGES


def version(package: str) -> str | None:
    """The installed version of a package."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _cvxopt(settings: ConicSettings) -> dict[str, Any]:
    return dict.fromkeys(("feastol", "abstol", "reltol"), settings.tolerance) | {"max_iters": 200}


def _mosek(settings: ConicSettings) -> dict[str, Any]:
    names = ("CO_TOL_PFEAS", "CO_TOL_DFEAS", "CO_TOL_REL_GAP")
    tolerances = {f"MSK_DPAR_INTPNT_{name}": settings.tolerance for name in names}
    limits = {"MSK_DPAR_OPTIMIZER_MAX_TIME": settings.time_limit, "MSK_IPAR_NUM_THREADS": 1}
    return {"mosek_params": tolerances | limits}


MATCHED: dict[str, Callable[[ConicSettings], dict[str, Any]]] = {
    "clarabel": lambda settings: Clarabel.native(settings) | {"accept_unknown": True},
    "cvxopt": _cvxopt,
    "ecos": Ecos.native,
    "mosek": _mosek,
    "qoco": lambda settings: dict.fromkeys(("abstol", "reltol"), settings.tolerance),
    "scs": Scs.native,
}
"""The settings under a solver's own names. Any other solver keeps its own tolerances."""
