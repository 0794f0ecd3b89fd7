"""A run spends few steps on its last digits."""

import pytest
from support import in_process

from spcabench import solve


@pytest.mark.parametrize(
    ("problem", "strategy", "most"),
    [("grid17x7", "newton", 25), ("bridge13x4", "newton", 31), ("example2", "spca", 15)],
)
def test_the_accuracy_and_the_verdict_take_few_steps(problem, strategy, most):
    with in_process():
        solution = solve(problem, strategy, bound=False)
    assert solution.status == "converged" and abs(solution.gap) < 1e-6
    assert solution.iterations <= most
