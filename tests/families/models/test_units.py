"""A change of the unit of any variable, constraint or objective changes no status and no answer."""

import cvxpy as cp
import numpy as np
import pytest

from spcabench import solve

INF = np.inf


def hs71(x):
    cost = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
    return cost, [x[0] * x[1] * x[2] * x[3] >= 25, cp.sum_squares(x) == 40]


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, []


def fence(x):
    return x[0] + 2 * x[1], [x[0] * x[1] >= 1]


def outside_a_disc(x):
    return cp.norm(x - [0.3, 0.4]), [cp.norm(x) >= 1]


def circle(x):
    return 3 * x[0] + 4 * x[1], [cp.sum_squares(x) == 1]


def links(x):
    power, ratio = x[:2], x[2:]
    return cp.sum(power), [cp.multiply(ratio, 0.01 * power[::-1] + 1) <= power, ratio >= 10]


def jammed_links(x):
    power, ratio = x[:2], x[2:]
    return cp.sum(power), [cp.multiply(ratio, 0.5 * power[::-1] + 0.001) <= power, ratio >= 10]


def shares(x):
    return -0.3 - 0.2 * cp.sum(x / (x + 1)), [cp.sum(x) <= 2]


def losses(x):
    return x[0], [x[0] - 0.05 * x[0] ** 2 == 1]


def complementary(x):
    return cp.sum_squares(x - [2, -1]), [x[0] * x[1] == 0]


def mean_and_logarithm(x):
    return -cp.geo_mean(x[:2]) - cp.log(x[2]), [x[0] + 4 * x[1] + 4 * x[2] <= 8]


def exact_fit(x):
    matrix = np.array([[1, 2], [3, -1], [1, 1]])
    return cp.norm1(matrix @ x - matrix @ [1, 2]), []


def growth(x):
    return cp.exp(x[0]) + x[1] ** 2, [cp.nlp.sin(x[0]) + x[1] >= 0, x[0] >= 0]


def roots(x):
    return cp.sum(cp.sqrt(x)), [cp.sum(x) == 2]


PROBLEMS = {  # The bounds, a start, and the optimum by closed form or as published.
    hs71: (1, 5, [1, 5, 5, 1], 17.0140173),
    rosenbrock: (-INF, INF, [-1.2, 1], 0),
    fence: (0.1, 10, [3, 3], 8**0.5),
    outside_a_disc: (-INF, INF, [2, -1], 0.5),
    circle: (-INF, INF, [1, 1], -5),
    links: (0, INF, [1, 1, 1, 1], 200 / 9),
    jammed_links: (0, [1, 1, INF, INF], [1, 1, 1, 1], None),
    shares: (0, INF, [0.1, 0.2], -0.5),
    losses: (0, 9, [3], 10 - 80**0.5),
    complementary: (0, INF, [1, 1], 1),
    mean_and_logarithm: (0, INF, [1, 1, 1], -1.0),
    exact_fit: (-INF, INF, [5, 5], 0),
    growth: (-INF, INF, [1, 1], 1),
    roots: (0, [2, 1.5], [1, 1], 2**0.5),
}


def in_units(make, rng, with_start):
    """The problem with each variable, each constraint and the objective in a random unit."""
    lower, upper, start, _ = PROBLEMS[make]

    def unit(*shape):
        return 10 ** rng.uniform(-9, 9, shape) if rng else np.ones(shape)

    units, factor = unit(len(start)), unit()
    y = cp.Variable(len(start), bounds=[lower / units, upper / units])
    y.value = start / units if with_start else None
    cost, rules = make(cp.multiply(units, y))
    rules = [type(r)(*(side * k for side in r.args)) for r in rules for k in [unit()]]
    return cp.Problem(cp.Minimize(factor * cost), rules), units, factor


@pytest.mark.parametrize("with_start", [True, False])
@pytest.mark.parametrize("make", PROBLEMS)
def test_no_unit_changes_the_status_or_the_answer(make, with_start, draws=3):
    best, plain = PROBLEMS[make][-1], solve(in_units(make, None, with_start)[0])
    assert plain.status == ("infeasible" if best is None else "converged")
    if with_start and best is not None:
        assert plain.objective == pytest.approx(best, rel=1e-6, abs=1e-8)
    for seed in range(draws):
        problem, units, factor = in_units(make, np.random.default_rng(seed), with_start)
        solution = solve(problem)
        assert solution.status == plain.status
        if best is not None:
            assert solution.objective / factor == pytest.approx(plain.objective, rel=1e-6, abs=1e-8)
            assert solution.x * units == pytest.approx(plain.x, abs=2e-3)
