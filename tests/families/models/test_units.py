"""A change of the unit of any variable, constraint or objective changes no status and no answer."""

import cvxpy as cp
import numpy as np
import pytest

from spcabench import GeneralProblem, Nonconvex, register_strategy, solve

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
def test_no_unit_changes_the_status_or_the_answer(make, with_start, draws=2):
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


def radio(coupling, bounds=(0, INF)):
    power, ratio = cp.Variable(2, bounds=list(bounds)), cp.Variable(2, nonneg=True)
    disturbance = coupling * power[::-1] + 1e-13
    rules = [cp.multiply(ratio, disturbance) <= 1e-10 * power, ratio >= 10]
    return cp.Problem(cp.Minimize(cp.sum(power)), rules)


def test_links_in_watts():
    assert solve(radio(1e-12)).objective == pytest.approx(2e-12 / (1e-10 - 1e-11), rel=1e-6)
    assert solve(radio(5e-11, (0, 1))).status == "infeasible"


def test_violation_stays_in_the_users_units_and_the_relative_one_decides():
    @register_strategy("outside", any_start=True)
    def outside(task):
        yield task.start.x

    x = cp.Variable(2, value=[1.0, 0.5])
    history = solve(
        cp.Problem(cp.Minimize(x[0]), [1e-12 * x[0] * x[1] >= 1e-12]), "outside"
    ).history
    assert history["violation"].tolist() == pytest.approx([5e-13] * 2, abs=0)
    assert history["best"].isna().all()
    x.value = [1.0, 1 - 1e-9]
    row = solve(cp.Problem(cp.Minimize(x[0]), [1e3 * x[0] * x[1] >= 1e3]), "outside").row
    assert (row["violation"], row["relative_violation"]) == pytest.approx((1e-6, 1e-9), 1e-3, 0)
    assert row["status"] == "stalled"


def fit(signal):
    rng, x = np.random.default_rng(0), cp.Variable(5)
    matrix = rng.normal(size=(30, 5))
    data = matrix @ (signal * rng.normal(size=5)) + rng.normal(size=30)
    return cp.sum_squares(matrix @ x - data), np.linalg.lstsq(matrix, data)[1][0]


def misleading():
    """Problems whose data suggest sizes that are far from those of the answer."""
    x, y, t = cp.Variable(2), cp.Variable(2, nonneg=True), cp.Variable()
    switch, boxed, u = (
        cp.Variable(2, bounds=[0, 1]),
        cp.Variable(2, bounds=[0, 1e20]),
        cp.Variable(600),
    )
    (squares, least), decay = fit(1e6), 0.9 ** np.arange(600)
    yield "small residual", squares, [], least
    yield "small residual under a variable", t, [squares <= t], least
    yield "far from the origin", cp.norm(x - 1e4 - [0.3, 0.4]), [cp.norm(x - 1e4) >= 1], 0.5
    yield (
        "loose limits",
        y[0] + 2 * y[1],
        [y[0] * y[1] >= 1, cp.sum(y) <= 1e15, cp.norm(y) <= 1e15],
        8**0.5,
    )
    yield "a huge bound that binds", -cp.sum(boxed), [boxed[0] - boxed[1] <= 1], -2e20
    yield "big M", cp.sum_squares(y - 1) - switch[0] + switch[1] + 2, [y <= 1e9 * switch], 1
    yield "a guard", cp.sum(cp.sqrt(cp.square(x) + 1e-12)) + cp.sum_squares(x - 2), [], 3.5
    yield "decaying influence", cp.norm1(u), [decay @ u == 1], 1
    yield "and squares", cp.sum_squares(u) + (t - 1) ** 2, [decay @ u == t], 1 / (1 + decay @ decay)
    yield "a tiny exponential", t, [cp.exp(-t) <= 1e-12], 12 * np.log(10)
    yield "a huge one", t, [1e-14 * (cp.exp(t / 0.025) - 1) >= 1e-3], 0.025 * np.log(1e11 + 1)
    corners = np.array([[0, 0], [10, 0], [5, 3]]) + 1e6
    yield "map coordinates", t, [cp.sum_squares(x - corner) <= t for corner in corners], 25
    yield "and distances", t, [cp.norm(x - corner) <= t for corner in corners], 5
    yield "a far well", cp.square(cp.square(t - 5e6) - 100) + 100, [t >= 5e6], 100
    yield "a tiny optimum", cp.exp(-t), [t <= 30], np.exp(-30)
    yield "and a power", t**4, [t >= 1e-6], 1e-24
    yield "a huge limit", -t, [cp.exp(t) <= 1e9], -np.log(1e9)
    yield "a power cone", -t, [cp.PowCone3D(*x, t, 0.5), x <= [1e-8, 1e6]], -0.1
    matrix, motion = cp.Variable((2, 2), PSD=True), np.array([[0, 1], [-9e4, -30]])
    stable = motion.T @ matrix + matrix @ motion << -np.eye(2)
    yield "Lyapunov", cp.trace(matrix), [stable], 1500 + 10.05 / 300
    spread = cp.trace(np.diag([2e6, 1e-6]) @ matrix) - cp.log_det(matrix)
    yield "mixed units in a matrix", spread, [], 2 + np.log(2)
    for k in (1e-9, 1e9):
        yield f"entropy {k}", -cp.sum(cp.entr(y)), [y[0] + y[1] == 2 * k], 2 * k * np.log(k)
        yield f"huber {k}", cp.sum(cp.huber(t - k * np.array([0, 0, 5]), k)), [], 8.5 * k**2
        yield f"cubes {k}", cp.sum(cp.power(y, 3)), [cp.sum(y) == 2 * k], 2 * k**3
        matrix = cp.Variable((2, 2), PSD=True)
        yield f"volume {k}", -cp.log_det(matrix), [cp.trace(matrix) <= 4 * k], -2 * np.log(2 * k)


@pytest.mark.parametrize("name", [name for name, *_ in misleading()])
def test_data_that_mislead_about_sizes(name):
    cost, rules, best = next(rest for own, *rest in misleading() if own == name)
    solution = solve(cp.Problem(cp.Minimize(cost), rules))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(best, 2e-6, 0))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_a_plain_function_with_its_own_majorant(unit, factor):
    x = cp.Variable(2)
    outside = Nonconvex(
        lambda x: factor * (1 - x @ x / unit**2),
        lambda x, y: factor * (1 - (2 * y @ x - y @ y) / unit**2),
        np.copy,
    )
    cost = cp.norm(x / unit - [0.3, 0.4])
    solution = solve(GeneralProblem(x, cost, nonconvex=[outside], start=[2 * unit, -unit]))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(0.5))


@pytest.mark.parametrize("strategy", ["spca-fdipa", "fdipa", "slsqp"])
def test_equalities_in_mixed_units_are_eliminated(strategy):
    units = np.array([1e-9, 1, 1e9])
    y = cp.Variable(3, value=2 / units)
    x = cp.multiply(units, y)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x[0] * x[1] >= 1, x[2] == x[0] + x[1]])
    solution = solve(problem, strategy)
    assert (solution.status, solution.objective) == ("converged", pytest.approx(6, 1e-5))
