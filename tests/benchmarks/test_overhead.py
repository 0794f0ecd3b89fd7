"""The share of Algorithm 1's time that is spent outside the conic solver."""

import numpy as np
import pytest
from support import BACKENDS

import spcabench


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("problem", "iterations"), [("example2", 30), ("example4", 2)])
def test_time_outside_the_solver(benchmark, show, problem, iterations, backend):
    rows = []

    def solve():
        strategy = f"spca-exact[max_iterations={iterations}]"
        rows.append(spcabench.solve(problem, strategy, backend, time_limit=6).row)

    benchmark.pedantic(solve, rounds=3)
    assert all(row["solve_seconds"] > 0 for row in rows)
    share = np.median([row["build_seconds"] / row["seconds"] for row in rows])
    show(f"outside the solver, {problem}, {backend}", f"{share:.1%}")
