import pytest
from support import BACKENDS, EXAMPLES

from spcabench import solve


@pytest.mark.parametrize(
    ("name", "iterations", "x", "gap", "status"),
    [
        ("toy-a1.5", 24, "1.000075 0.999925", "8.40e-09", "converged"),
        ("toy-a2", 30, "1.199921 0.833372", "1.15e-03", "iteration_limit"),
    ],
)
def test_table_1_to_every_printed_digit(name, iterations, x, gap, status):
    solution = solve(name, "spca-exact", "analytic")
    assert (solution.iterations, solution.status) == (iterations, status)
    assert ("{:.6f} {:.6f}".format(*solution.x), f"{solution.gap:.2e}") == (x, gap)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_conic_backends_agree_with_table_1(backend):
    first, second = (solve(name, "spca-exact", backend) for name in ("toy-a1.5", "toy-a2"))
    assert (first.iterations, second.iterations) == (24, 30)
    assert first.x == pytest.approx([1.000075, 0.999925], abs=1e-5)
    assert second.x == pytest.approx([1.199921, 0.833372], abs=1e-4)
    assert first.row["inner_tolerance"] == pytest.approx(1e-10)


@pytest.mark.parametrize("name", ["example1", "example2"])
def test_algorithm_1_reaches_the_best_known_weight(name):
    solution = solve(name, "spca-exact", "clarabel")
    assert abs(solution.gap) < 1e-4
    assert solution.row["feasible_iterates"] and solution.row["monotone"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_fdipa_reaches_every_example(name):
    solution = solve(name, "fdipa")
    assert (solution.status, abs(solution.gap) < 1e-4) == ("converged", True)
    assert solution.row["feasible_iterates"] and solution.row["monotone"]
    assert solution.objective >= (solution.row["lower_bound"] or 0) * (1 - 1e-7)


def test_the_responses_of_table_2_where_the_data_are_recovered():
    row = solve("example2", "fdipa").row
    assert (round(row["u_max"], 2), round(row["sigma_max"], 3)) == (0.35, 0.024)
    assert solve("example2-nominal", "fdipa").row["u_max"] > 1e6


def test_crawling_is_never_called_converged():
    assert solve("example2-nominal", "spca-exact[max_iterations=60]").status == "iteration_limit"
    # The paper's absolute rule stops the dome at once, and the check sees through that.
    early = solve("example4", "spca-fdipa[stop=paper]")
    assert (early.status, early.row["claimed"]) == ("stalled", True)
    assert early.gap > 0.01
