import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from spcabench.core.linear.dense import minimax_step


@given(st.integers(0, 10**6), st.sampled_from([1e-10, 1e-1]))
def test_the_step_matches_highs_and_its_bound_holds_at_any_tolerance(seed, tolerance):
    rng = np.random.default_rng(seed)
    size, top, others = rng.integers(1, 9, 3)
    values, slopes = rng.standard_normal(top), rng.standard_normal((top, size))
    limits = -rng.random(others).round(), rng.standard_normal((others, size))
    box = np.array([-rng.random(size).round(1), rng.random(size).round(1)])
    matrix = np.block([[slopes, -np.ones((top, 1))], [limits[1], np.zeros((others, 1))]])
    cost, bounds = np.eye(size + 1)[-1], [*box.T, (None, None)]
    exact = linprog(cost, matrix, -np.r_[values, limits[0]], bounds=bounds).fun
    step = minimax_step(values, slopes, box, limits, tolerance)
    assert step.bound <= exact + 1e-9
    if tolerance < 1e-6:
        assert (step.bound, step.value) == pytest.approx((exact, exact), abs=1e-6)
