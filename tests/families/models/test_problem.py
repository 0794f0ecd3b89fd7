import cvxpy as cp
import numpy as np
import pytest

import spcabench
from spcabench import GeneralProblem, InputError, Nonconvex, check_majorant, solve
from spcabench.registry.resolving import resolve

ELLIPSE = {
    "g": lambda x: x[0] * x[1] - 1,
    "G": lambda x, y: y / 2 * x[0] ** 2 + x[1] ** 2 / (2 * y) - 1,
    "psi": lambda x: x[1] / x[0],
}
KINDS = {
    "own": lambda x: Nonconvex(**ELLIPSE),
    "product": lambda x: spcabench.product(x[0], x[1], 1),
    "difference": lambda x: spcabench.difference(
        (x[0] + x[1]) ** 2 / 4, (x[0] - x[1]) ** 2 / 4 + 1
    ),
    "lipschitz": lambda x: spcabench.lipschitz(ELLIPSE["g"], lambda x: x[::-1], 1.0),
}


def toy(constraint=KINDS["own"], start=(5, 0.02), more=lambda x: []):
    x = cp.Variable(2)
    constraints = [x >= 0.01, x <= 100, *more(x)]
    objective = cp.sum_squares(x - 1.5)
    return GeneralProblem(
        x, objective, constraints=constraints, nonconvex=[constraint(x)], start=start
    )


@pytest.mark.parametrize("kind", ["own", "product"])
def test_a_users_toy_takes_the_steps_of_table_1(kind):
    solution = solve(toy(KINDS[kind]), "spca-exact[max_iterations=8]", accuracy=1e-8)
    built_in = solve("toy-a1.5", "spca-exact[max_iterations=8]", "analytic")
    assert solution.x == pytest.approx(built_in.x, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_each_ready_majorant_is_valid_and_solves_the_toy(kind):
    assert check_majorant(toy(KINDS[kind]), samples=10) is None
    solution = solve(toy(KINDS[kind]))
    assert (solution.status, solution.x) == ("converged", pytest.approx([1, 1], abs=1e-3))


@pytest.mark.parametrize("strategy", ["spca-exact", "spca-fdipa", "fdipa", "slsqp", "ipopt", "mma"])
def test_equalities_and_an_infeasible_start_under_every_strategy(strategy):
    solution = solve(toy(start=(4, 1), more=lambda x: [x[0] == 4 * x[1]]), strategy)
    best = 1.5 * 5 / 17  # The nearest point of the line lies inside the hyperbola.
    assert (solution.status, solution.x) == ("converged", pytest.approx([4 * best, best], abs=1e-3))


def test_a_matrix_variable_keeps_its_layout():
    x, target = cp.Variable((2, 3), nonneg=True), np.array([[3, 0.1, 0.5], [3, 0.2, -1]])
    products = spcabench.product(x[0], x[1], 4)
    problem = GeneralProblem(
        x, cp.sum_squares(x - target), nonconvex=[products], start=np.ones((2, 3))
    )
    assert check_majorant(problem, samples=5) is None
    assert solve(problem).x == pytest.approx([2, 0.1, 0.5, 2, 0.2, 0], abs=1e-3)


@pytest.mark.parametrize("kind", ["product", "difference"])
def test_the_functions_of_a_ready_majorant_can_be_reused(kind):
    x = cp.Variable((2, 3))
    if kind == "product":
        ready = spcabench.product(x[0], x[1] - 1, 4 - cp.sum_squares(x))
    else:
        ready = spcabench.difference(cp.exp(x[0]), cp.sum(cp.square(x), axis=0))
    own = Nonconvex(ready.g, ready.G, ready.psi, ready.gradient)
    problem = GeneralProblem(x, cp.sum(x), nonconvex=[own], start=np.full((2, 3), 3.0))
    assert check_majorant(problem, samples=3) is None


def test_a_kink_at_the_solution_is_recognised_as_stationary():
    x = cp.Variable(2)
    outside = spcabench.difference(1, cp.sum_squares(x))
    objective = 2 * cp.abs(x[0]) + cp.norm_inf(x) + x[0]
    solution = solve(GeneralProblem(x, objective, nonconvex=[outside], start=[0.3, 2]))
    assert (solution.status, solution.x) == ("converged", pytest.approx([0, 1], abs=1e-6))


def test_an_objective_with_a_domain_and_an_exponential_cone():
    x = cp.Variable(2)
    cap = spcabench.product(x[0], x[1], 1)
    objective = cp.sum(x) / 4 - cp.sum(cp.log(x))
    solution = solve(GeneralProblem(x, objective, nonconvex=[cap], start=[0.2, 1]))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(0.5, abs=1e-5))


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"psi": lambda x: x[0] / x[1]}, "touch"),
        ({"psi": np.copy, "G": lambda x, y: y[::-1] @ x - y[0] * y[1] - 1}, "bound"),
        ({"psi": np.copy, "G": lambda x, y: y[0] * y[1] - 1 + 1e3 * cp.norm1(x - y)}, "gradient"),
        ({"gradient": lambda x: x}, "derivative"),
    ],
)
def test_a_wrong_majorant_yields_a_counterexample(changes, condition):
    wrong = Nonconvex(**ELLIPSE | changes)
    found = check_majorant(toy(lambda x: wrong))
    assert (found.condition, found.constraint) == (condition, 0)
    if condition == "bound":
        assert wrong.G(found.x, wrong.psi(found.around)) < wrong.g(found.x)


def test_a_subproblem_without_a_slater_point_is_diagnosed():
    x = cp.Variable(2)
    # Every point is feasible, but the majorant |x - y|^2 <= 0 leaves the subproblem only y.
    pinched = Nonconvex(lambda x: 0.0, lambda x, y: cp.sum_squares(x - y), np.copy)
    problem = GeneralProblem(x, cp.sum_squares(x - [1, -1]), nonconvex=[pinched], start=[0, 0])
    assert check_majorant(problem).condition == "slater"
    solution = solve(problem, "spca-exact[max_iterations=50]")
    assert solution.status in ("stalled", "iteration_limit")
    assert "Slater point (Assumption 2)" in solution.message
    assert "Slater point (Assumption 2)" in solve(problem, "spca-fdipa").message


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: toy(more=lambda x: [cp.square(x[0]) >= 1]), r"constraints\[2\] is not convex"),
        (lambda: toy(more=lambda x: [x[0] <= cp.Variable()]), "second variable"),
        (lambda: toy(more=lambda x: [x[0] == 1, x[0] == 2]), "contradict"),
        (lambda: toy(more=lambda x: [cp.sum(x) == 1, cp.sum(x) == 2]), "contradict"),
        (lambda: toy(start=[1, 2, 3]), r"shape \(2,\)"),
        (
            lambda: toy(lambda x: Nonconvex(**ELLIPSE | {"G": lambda x, y: -(x[0] ** 2)})),
            "G is not convex",
        ),
        (
            lambda: toy(lambda x: Nonconvex(**ELLIPSE | {"G": lambda x, y: x})),
            "g has 1 values, but G has 2",
        ),
        (lambda: toy(lambda x: spcabench.product(x[0] ** 2, x[1], 1)), "affine"),
    ],
)
def test_a_badly_stated_problem_is_explained(build, words):
    with pytest.raises(InputError, match=words):
        build()


@pytest.mark.parametrize(("name", "distance"), [("spread5", 2**0.5 / 2), ("spread9", 0.5)])
def test_spreading_points(name, distance):
    solution = solve(name, "spca-exact", starts=8)
    points = solution.x[:-1].reshape(2, -1).T
    gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    assert (gaps.min(), -solution.objective) == pytest.approx((distance, distance), abs=1e-6)


def test_beamforming_against_its_relaxation():
    single = solve("beamforming[users=1,antennas=3,seed=5]")
    channel = np.random.RandomState(5).standard_normal(6) / 2**0.5
    matched = 1 / (channel @ channel)
    assert (single.objective, single.row["lower_bound"]) == pytest.approx((matched, matched), 1e-6)
    crowded = solve("beamforming[users=16,antennas=3]")
    assert crowded.status == "converged" and crowded.objective >= crowded.row["lower_bound"] > 0
    assert abs(solve("beamforming").gap) < 1e-6


def test_spca_stalls_where_assumption_3_fails_and_a_direct_method_does_not():
    solution = solve("kink", "spca-exact")
    assert (solution.status, solution.x) == ("stalled", pytest.approx([0.25, -0.25], abs=1e-6))
    assert "Assumption 3" in solution.message
    assert check_majorant(resolve("kink").build()).condition == "gradient"
    assert solve("kink", "slsqp").objective == pytest.approx(-1)


def test_a_users_problem_runs_in_workers_and_reaches_the_report():
    rows = spcabench.run(problems=[toy()], strategies=["spca-exact", "slsqp"], out="out")
    assert rows["objective"].tolist() == pytest.approx([0.5, 0.5], abs=1e-6)
    assert "convergence-problem" in spcabench.figures("out")
