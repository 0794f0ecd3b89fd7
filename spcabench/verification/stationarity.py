"""A scaled KKT residual from the point alone, with the best multipliers that exist for it.

The residual is the relative fall of the linearised objective over all moves that respect the
linearised constraints and change no variable by more than its own size. By duality that is the
least, over multipliers, of the scaled 1-norm of the Lagrangian's gradient plus complementarity.
"""

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.dense import minimax_step
from spcabench.core.problem import Problem
from spcabench.core.saddle import feasible_near

_NEARBY = 1e-6
_KINK = 1e-2
_ROUNDS = 30


def tolerance(accuracy: float) -> float:
    """The residual that counts as stationary. Near a minimum the gap is about its square."""
    return min(1e-2, accuracy**0.5)


def kkt_residual(
    problem: Problem, at: Evaluation, enough: float = 0.0, deadline: float = np.inf
) -> float:
    """The residual at a point, which counts as stationary if that is at most ``enough``.

    At the ``deadline`` it raises ``OutOfTime``.
    """
    residual = _linear_fall(problem, at, enough, deadline)
    if residual <= enough:
        residual = max(residual, _fall_by_regrowth(problem, at, enough, deadline))
    return residual


def _fall_by_regrowth(problem: Problem, at: Evaluation, enough: float, deadline: float) -> float:
    """The rate at which the objective really falls when vanished variables may grow back.

    Measured in its own size, a bar at 1e-8 looks settled even if it ought to be thick. Linear
    models say little about such bars, so only a fall on the original problem counts.
    """
    if (scale := problem.moves.regrowth(at.x)) is None:
        return 0.0
    box = regrowth_box(problem, at, scale)
    limits = np.minimum(at.constraints, 0.0), at.jacobian() * scale
    gradient = (at.gradient() * scale / at.objective)[None]
    step = minimax_step(np.zeros(1), gradient, box, limits, 1e-7, deadline)
    if step is None or -step.value <= enough:
        return 0.0
    return fall_along(problem, at, scale * step.direction)


def own_box(problem: Problem, at: Evaluation) -> Matrix:
    """The moves that change no variable by more than its own size, in those sizes."""
    return np.clip((np.array([problem.lower, problem.upper]) - at.x) / problem.scale(at.x), -1, 1)


def regrowth_box(problem: Problem, at: Evaluation, scale: Vector) -> Matrix:
    """The moves that at most halve a variable or add its ``scale``, in that scale."""
    box = np.array([np.maximum(problem.lower - at.x, -at.x / 2), problem.upper - at.x]) / scale
    return np.minimum(box, 1.0)


def fall_along(problem: Problem, at: Evaluation, step: Vector) -> float:
    """The greatest rate at which checked points along a step are lighter."""
    rate = 0.0
    for length in (0.3, 0.1, 0.03):
        trial = feasible_near(problem, at.x + length * step)
        if trial is not None:
            rate = max(rate, (1 - trial.objective / at.objective) / length)
    return rate


def _linear_fall(problem: Problem, at: Evaluation, enough: float, deadline: float) -> float:
    """The linear program's bound. While it exceeds ``enough``, kinks near the point are sought.

    At a kink one gradient does not describe a function, so the gradients met a millionth of the
    way along the descent direction join the model, as in gradient sampling.
    """
    scale, size = problem.scale(at.x), problem.unit(at)
    box = own_box(problem, at)
    gradients = (at.gradient() * scale / size)[None]
    jacobian, slack = at.jacobian() * scale, np.minimum(at.constraints, 0.0)
    reachable = np.flatnonzero(~(slack + np.abs(jacobian).sum(axis=1) < 0))
    values, slopes = slack[reachable], jacobian[reachable]
    residual = np.inf
    for _ in range(_ROUNDS):
        step = minimax_step(
            np.zeros(len(gradients)), gradients, box, (values, slopes), deadline=deadline
        )
        if step is None or (residual := max(-step.bound, 0.0)) <= enough:
            break
        near = problem.evaluate(at.x + _NEARBY * scale * step.direction)
        if near.worst == np.inf:
            break
        gradient, turned = near.gradient() * scale / size, near.jacobian() * scale
        kinked = np.abs(turned - jacobian).sum(axis=1) > _KINK * np.abs(jacobian).sum(axis=1)
        kinked &= slack + turned @ step.direction > 1e-6
        if gradient @ step.direction > step.value + _KINK * residual + 1e-4:
            gradients = np.vstack([gradients, gradient])
        elif not kinked.any():
            break
        values, slopes = np.r_[values, slack[kinked]], np.vstack([slopes, turned[kinked]])
    return residual
