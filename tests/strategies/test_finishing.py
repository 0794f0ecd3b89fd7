"""A run spends few steps on its last digits."""

import pytest
from support import in_process, problem_of

from spcabench import solve
from spcabench.core.linear.by_products import ProductProgram
from spcabench.verification import large


@pytest.mark.parametrize(
    ("problem", "strategy", "most"),
    [("grid17x7", "newton", 25), ("bridge13x4", "newton", 31), ("example2", "spca", 15)],
)
def test_the_accuracy_and_the_verdict_take_few_steps(problem, strategy, most):
    with in_process():
        solution = solve(problem, strategy, bound=False)
    assert solution.status == "converged" and abs(solution.gap) < 1e-6
    assert solution.iterations <= most


@pytest.mark.parametrize("iterations", [9, 100])
def test_guessed_multipliers_speed_up_the_check_and_change_no_verdict(monkeypatch, iterations):
    problem = problem_of("grid17x7")
    with in_process():
        at = problem.check(solve("grid17x7", f"newton[max_iterations={iterations}]", bound=False).x)
    products, steps, step = problem.sparse_form().products(at), [], ProductProgram._step
    monkeypatch.setattr(ProductProgram, "_step", lambda self: steps.append(1) or step(self))
    quick, taken = large.kkt_residual(problem, at, products, 1e-3), len(steps)
    monkeypatch.setattr(large, "_at_once", lambda *_: None)
    slow = large.kkt_residual(problem, at, products, 1e-3)
    if iterations == 100:
        assert max(quick, slow) <= 1e-3 and taken < len(steps) - taken
    else:
        assert quick == slow > 1e-3
