"""Stationarity of a problem whose convex parts are known as cones, at kinks as well.

The residual is the rate at which a local model's objective can fall within a small box. A convex
kink is in the model exactly, so no subgradient has to be guessed. A concave kink is a choice
between branches, and the point is stationary only if it is so on each of them.
"""

from time import perf_counter

import numpy as np
from scipy import sparse

from spcabench.backends.clarabel import Clarabel
from spcabench.core.errors import OutOfTime
from spcabench.core.evaluation import Evaluation
from spcabench.core.programs.conic import ConicProgram, ConicSettings, ConicSolution
from spcabench.core.relaxation import Branch, LocalModel, Relaxable, is_finite

RADIUS = 1e-2
"""The box, as a share of each variable's size."""
_LOOSENINGS = 1e-6, 1e-9
_REFINEMENTS = 50
_LARGE = 500

_Fall = tuple[float, LocalModel, ConicSolution]


def residual(
    problem: Relaxable, at: Evaluation, enough: float, deadline: float
) -> tuple[float, bool]:
    """The largest rate over the branches, or the first above ``enough``. It is nan if unknown.

    The second value says whether the point passed on a mere sample of the branches.
    """
    size = max(problem.unit(at), problem.vanished(at))
    if (rate := (at.objective - problem.least_objective) / size / RADIUS) <= enough:
        return max(rate, 0.0), False
    rate, model, solution = _on_branch(problem, at, None, enough, deadline)
    for branch in model.other_branches(solution) if rate <= enough else []:
        other = _on_branch(problem, at, branch, enough, deadline)
        if other[2].status != "infeasible" and not (rate := np.maximum(rate, other[0])) <= enough:
            break
    return float(rate), bool(rate <= enough) and model.samples_branches(solution)


def _on_branch(
    problem: Relaxable, at: Evaluation, branch: Branch, enough: float, deadline: float
) -> _Fall:
    """Tangents overstate the fall near a sharp minimum, so convex curvature gets a second say."""
    first = None
    for curved in (False, True):
        rate, model, solution = _fall(
            problem.first_order_model(at, RADIUS, branch, curved), enough, deadline
        )
        if rate <= enough and _can_pinch(problem, model):
            tight = rate
            for loosening in _LOOSENINGS:  # The first may be wide for a problem in tiny numbers.
                loosened = problem.first_order_model(at, RADIUS, branch, curved, loosening)
                if (
                    rate := max(tight, _hidden(loosened, loosening, tight, enough, deadline))
                ) <= enough:
                    break
        if rate <= enough:
            return rate, model, solution
        first = first if first and not np.isnan(first[0]) else (rate, model, solution)
    assert first is not None
    return first


def _can_pinch(problem: Relaxable, model: LocalModel) -> bool:
    curved = model.program.cones - {"zero", "nonnegative"}
    return bool(curved) and bool(problem.constraint_kinds.nonconvex.any())


def _hidden(
    loosened: LocalModel, loosening: float, tight: float, enough: float, deadline: float
) -> float:
    """The rate along a curved edge that a tangent pinches off, as on a circle given as two sides.

    Loosened by e, such an edge opens by the root of e, whereas an ordinary constraint gives way in
    proportion to e. The multipliers account for the latter, and for half of the former.
    """
    rate, model, solution = _fall(loosened, enough, deadline)
    if np.isnan(rate):
        return 0.0
    return 2 * (rate - model.gain_from_loosening(solution) - tight) * RADIUS / loosening**0.5


def _fall(model: LocalModel, enough: float, deadline: float) -> _Fall:
    rate, solution = np.nan, ConicSolution("failed")
    for _ in range(_REFINEMENTS):
        program = model.program
        if not is_finite(program):
            break
        if (quick := _by_least_squares(model)) and quick[0] <= enough:
            return quick[0], model, quick[1]
        if (seconds := deadline - perf_counter()) > 0:
            solution = Clarabel().solve(program, ConicSettings(enough / 1e5, min(seconds, 1e9)))
        if seconds <= 0 or (solution.status != "optimal" and perf_counter() > deadline):
            raise OutOfTime
        rate = _rate(program, solution)
        if rate > enough and solution.status not in ("optimal", "inaccurate"):
            return np.nan, model, solution
        if not rate > enough or (better := model.refined(solution)) is None:
            break
        model = better
    return rate, model, solution


def _by_least_squares(model: LocalModel) -> tuple[float, ConicSolution] | None:
    """A bound on the rate of a large linear model, at the cost of one factorisation.

    Any multipliers of the right sign give a bound. At a solution that is not degenerate, those of
    least squares have that sign.
    """
    from scipy.sparse.linalg import splu

    program = model.program
    if program.cost.size < _LARGE or program.cones - {"zero", "nonnegative"}:
        return None
    signed, reach = np.arange(program.offset.size) >= program.zero, model.reach
    near = np.flatnonzero(~signed | (program.offset < 0.1))
    matrix = sparse.csr_matrix(program.matrix)[near]
    slacks = sparse.diags(-1e-12 - (program.offset * signed)[near] ** 2)
    system = sparse.bmat([[sparse.diags(reach**-2), matrix.T], [matrix, slacks]], format="csc")
    try:
        solved = splu(system, diag_pivot_thresh=0.01).solve(
            np.r_[-program.cost, np.zeros(near.size)]
        )
    except RuntimeError:
        return None
    dual = np.zeros(signed.size)
    dual[near] = np.where(signed[near], np.maximum(solved[reach.size :], 0.0), solved[reach.size :])
    rate = program.offset @ dual + np.abs(program.matrix.T @ dual + program.cost) @ reach
    return max(float(rate), 0.0), ConicSolution("optimal", np.zeros(reach.size), dual)


def _rate(program: ConicProgram, solution: ConicSolution) -> float:
    """The dual side bounds the fall, however the solve ended. What it misses is added."""
    if (
        solution.x is None
        or solution.dual is None
        or solution.status in ("infeasible", "unbounded")
    ):
        return np.nan
    missed = np.abs(program.matrix.T @ solution.dual + program.cost) @ np.fmax(abs(solution.x), 1)
    return float(np.max([-program.cost @ solution.x, program.offset @ solution.dual + missed, 0]))
