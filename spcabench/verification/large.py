"""The residual of ``stationarity`` for a problem that offers products in place of a Jacobian.

Its linear programs stop as soon as their bound settles the question. So a residual within the
tolerance is an upper bound on the least one, and a larger residual is accurate to a few percent.
"""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from spcabench.core.errors import OutOfTime
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.by_products import ProductProgram
from spcabench.core.linear.dense import LinearStep
from spcabench.core.problem import Problem
from spcabench.core.products import Products
from spcabench.verification.stationarity import fall_along, own_box, regrowth_box

_CLOSE = 0.03
_FINEST = 1e-7


def kkt_residual(
    problem: Problem, at: Evaluation, products: Products, enough: float, deadline: float = np.inf
) -> float:
    """The residual at a point. At the ``deadline`` it raises ``OutOfTime``."""
    values, scale = np.minimum(at.constraints, 0.0), problem.scale(at.x)
    gradient, gap = at.gradient() / problem.unit(at), max(enough, 1e-4)
    own = ProductProgram(products, values, scale, own_box(problem, at), gradient * scale, gap)
    step = _settle(own, enough, deadline)
    residual = np.inf if step is None else max(-step.bound, 0.0)
    if residual > enough or (grown := problem.moves.regrowth(at.x)) is None:
        return residual
    box = regrowth_box(problem, at, grown)
    regrowth = ProductProgram(products, values, grown, box, gradient * grown, gap)
    if -regrowth.bound(own.dual[: values.size]) <= enough:
        return residual
    step = _settle(regrowth, enough, deadline)
    if step is None:
        return np.inf
    if -step.bound <= enough:
        return residual
    return max(residual, fall_along(problem, at, grown * step.direction))


def _settle(program: ProductProgram, enough: float, deadline: float) -> LinearStep | None:
    """Step until the bound shows a fall of at most ``enough``, or cannot get much better.

    A method that breaks down far from its optimum gives ``None``: its bound is no rate of fall.
    """
    step = None
    for step in _in_time(program.steps(), deadline):
        gap = max(program.slack @ program.dual, abs(step.value - step.bound))
        if -step.bound <= max(enough, _FINEST) or gap < _CLOSE * (-step.bound - enough):
            return step
    return step if step is not None and step.bound > 2 * step.value else None


def _in_time(steps: Iterator[LinearStep], deadline: float) -> Iterator[LinearStep]:
    """The steps, until the next one would end after the deadline."""
    taken = 0.0
    while (began := perf_counter()) + taken <= deadline:
        if (step := next(steps, None)) is None:
            return
        taken = perf_counter() - began
        yield step
    raise OutOfTime
