import pytest
from support import sample

from spcabench import solve


def starts(solution):
    return solution.history["start"].nunique()


def test_buckling_with_redundant_bars_gets_further_starts():
    one = solve("bar10", buckling="round", starts=1, bound=False)
    usual = solve("bar10", buckling="round", bound=False)
    assert (starts(one), starts(usual)) == (1, 4)
    assert usual.objective == min(value for value, _ in usual.optima) < 0.95 * one.objective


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
