"""Problems of Hock and Schittkowski (1981), from their starts to their known optima."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.nlp import sin

from spcabench import solve


def box(x, lower, upper):
    return [cp.hstack(x) >= lower, cp.hstack(x) <= upper]


def hs1(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2, [b >= -1.5]


def hs7(a, b):
    return cp.log(1 + a**2) - b, [(1 + a**2) ** 2 + b**2 == 4]


def hs37(a, b, c):
    return -a * b * c, [a + 2 * b + 2 * c <= 72, *box([a, b, c], 0, 42)]


def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b**2 == 1, a**2 * d == c, d**2 == b]


def hs56(a, b, c, d, e, f, g):
    sides = [side == 4.2 * sin(angle) ** 2 for side, angle in ((a, d), (b, e), (c, f))]
    return -a * b * c, [*sides, a + 2 * b + 2 * c == 7.2 * sin(g) ** 2]


def hs64(a, b, c):
    cost = 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c
    return cost, [4 / a + 32 / b + 120 / c <= 1, *box([a, b, c], 1e-5, np.inf)]


def hs71(a, b, c, d):
    rules = [a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40, *box([a, b, c, d], 1, 5)]
    return a * d * (a + b + c) + c, rules


def hs106(a, b, c, d, e, f, g, h):
    return a + b + c, [
        0.0025 * (d + f) <= 1,
        0.0025 * (e + g - d) <= 1,
        0.01 * (h - e) <= 1,
        a * f - 833.33252 * d - 100 * a + 83333.333 >= 0,
        b * g - 1250 * e - b * d + 1250 * d >= 0,
        c * h - 1250000 - c * e + 2500 * e >= 0,
        *box([a, b, c], [100, 1000, 1000], 1e4),
        *box([d, e, f, g, h], 10, 1000),
    ]


def hs110(*x):
    logs = sum(cp.log(v - 2) ** 2 + cp.log(10 - v) ** 2 for v in x)
    return logs - cp.prod(cp.hstack(x)) ** 0.2, box(x, 2.001, 9.999)


def hs112(*x):
    free = [6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]
    return sum(v * (cp.log(v / sum(x)) - c) for v, c in zip(x, free, strict=True)), [
        x[0] + 2 * x[1] + 2 * x[2] + x[5] + x[9] == 2,
        x[3] + 2 * x[4] + x[5] + x[6] == 1,
        x[2] + x[6] + x[7] + 2 * x[8] + x[9] == 1,
        *box(x, 1e-6, np.inf),
    ]


@pytest.mark.parametrize(
    ("state", "start", "best"),
    [
        (hs1, [-2, 1], 0),
        (hs7, [2, 2], -(3**0.5)),
        (hs37, [10] * 3, -3456),
        (hs40, [0.8] * 4, -0.25),
        (hs56, [1, 1, 1, 0.50974, 0.50974, 0.50974, 0.98511], -3.456),
        (hs64, [1] * 3, 6299.842428),
        (hs71, [1, 5, 5, 1], 17.0140173),
        (hs106, [5000, 5000, 5000, 200, 350, 150, 225, 425], 7049.248),
        (hs110, [9] * 10, -45.77846971),
        (hs112, [0.1] * 10, -47.76109),
    ],
)
def test_the_optimum(state, start, best):
    cost, constraints = state(*(cp.Variable(value=float(value)) for value in start))
    solution = solve(cp.Problem(cp.Minimize(cost), constraints))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(best, 2e-6, 1e-6))
