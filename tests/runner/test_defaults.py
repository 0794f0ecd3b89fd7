import pytest
from support import sample

from spcabench import solve

PANEL = {
    "nodes": [[0, 0], [0, 21.85], [30, 0], [30, 18.77]],
    "bars": [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "xy"}],
    "youngs_modulus": 2.1e11,
    "density": 7850,
    "stress_limit": 2.35e8,
    "gravity": [0, -9.81],
    "min_area": 1e-5,
    "buckling": "tube:20",
    "load_cases": [
        {"forces": [{"node": 3, "force": [6060, 8301]}, {"node": 2, "force": [8277, 2985]}]},
        {"forces": [{"node": 3, "force": [-5822, -2281]}, {"node": 2, "force": [-3071, 15081]}]},
    ],
}
"""Newton ends 62% above its optimum from nearly every start."""


def starts(solution):
    return solution.history["start"].nunique()


@pytest.mark.parametrize("truss", ["bar10[buckling=round]", PANEL])
def test_buckling_with_redundant_bars_gets_further_starts(truss):
    one, usual = (solve(truss, starts=count, bound=False) for count in (1, None))
    assert (starts(one), starts(usual), usual.status) == (1, 8, "converged")
    assert usual.objective == pytest.approx(usual.optima[0][0]) and len(usual.optima) > 1
    assert usual.objective < 0.95 * one.objective


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("bar10", {}),
        ("bar10", {"buckling": "round", "strategy": "newton"}),
        (sample("buckling_round.json"), {}),
    ],
)
def test_anything_else_gets_one_start(problem, settings):
    assert starts(solve(problem, bound=False, **settings)) == 1


def test_a_lighter_design_that_the_proof_meets_is_not_kept_from_the_user():
    named, free = (solve(PANEL, name, starts=1, bound_time=30) for name in ("newton", None))
    assert free.status == "converged" and free.objective < 0.65 * named.objective
    assert free.objective <= 1.001 * free.lower_bound
