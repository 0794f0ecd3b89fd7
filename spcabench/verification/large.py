"""The residual of ``stationarity`` for a problem that offers products in place of a Jacobian.

Its linear programs stop as soon as their bound settles the question. So a residual within the
tolerance is an upper bound on the least one, and a larger residual is accurate to a few percent.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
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
_CENTRAL = 1e-6
"""About the gap at which interior methods end."""


def kkt_residual(
    problem: Problem, at: Evaluation, products: Products, enough: float, deadline: float = np.inf
) -> float:
    """The residual at a point. At the ``deadline`` it raises ``OutOfTime``."""
    values, scale = np.minimum(at.constraints, 0.0), problem.scale(at.x)
    gradient, gap = at.gradient() / problem.unit(at), max(enough, 1e-4)
    program = partial(
        ProductProgram, products, values, scale, own_box(problem, at), gradient * scale
    )
    regrowth = None
    if (grown := problem.moves.regrowth(at.x)) is not None:
        box = regrowth_box(problem, at, grown)
        regrowth = ProductProgram(products, values, grown, box, gradient * grown, gap)
    if (residual := _at_once(program(_CENTRAL), regrowth, enough, deadline)) is not None:
        return residual
    step = _settle(own := program(gap), enough, deadline)
    residual = np.inf if step is None else max(-step.bound, 0.0)
    if residual > enough or regrowth is None:
        return residual
    if -regrowth.bound(own.dual[: values.size]) <= enough:
        return residual
    step = _settle(regrowth, enough, deadline)
    if step is None:
        return np.inf
    if -step.bound <= enough:
        return residual
    return max(residual, fall_along(problem, at, regrowth.scale * step.direction))


def _at_once(
    program: ProductProgram, regrowth: ProductProgram | None, enough: float, deadline: float
) -> float | None:
    """The residual, if two steps from guessed multipliers prove that it is small enough.

    Where an interior method ends, the multipliers are in inverse proportion to the slacks. Weak
    duality holds for any multipliers, so a wrong guess costs only time.
    """
    count, mu = program.count, program.dual[0] * program.slack[0]
    guess = 1 / np.maximum(-program.values, 0.1 * _CENTRAL / program.scale.size)
    rise, relief = program.cost.sum(), -program.scale @ program.products.transposed(guess)
    if not min(rise, relief) > 0:
        return None
    program.dual[:count] = np.maximum(program.dual[:count], guess * rise / relief)
    program.slack[:count] = mu / program.dual[:count]
    for step in islice(_in_time(program.steps(), deadline), 2):
        grows = regrowth is not None and not -regrowth.bound(program.dual[:count]) <= enough
        if -step.bound <= enough and not grows:
            return max(-step.bound, 0.0)
    return None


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
