"""A point a hair beyond a pole must not pass the check with a hugely negative value."""

import cvxpy as cp
import numpy as np
import pytest

import spcabench
from spcabench.families.models.audit import value_of, worst_violation


@pytest.mark.parametrize(
    "fraction",
    [
        lambda x: cp.inv_pos(x),
        lambda x: cp.power(x, -3),
        lambda x: cp.quad_over_lin(np.ones(2), x),
        lambda x: cp.matrix_frac(np.ones(2), cp.diag(cp.hstack([1.0, x]))),
    ],
)
@pytest.mark.parametrize("value", [-1e-9, -1e-17, 0.0])
def test_a_fraction_at_its_pole_is_not_small(fraction, value):
    x = cp.Variable(value=value)
    assert worst_violation([("the limit", fraction(x) <= 5)], {}, {}).absolute > 1


def test_a_singular_matrix_still_divides_what_lies_in_its_range():
    matrix = cp.Variable((2, 2), value=np.ones((2, 2)))
    assert value_of(cp.matrix_frac(np.array([3.0, 3.0]), matrix)) == pytest.approx(9.0)


def test_a_singular_covariance_does_not_beat_the_likeliest_one():
    found = spcabench.solve("covariance-estimation", "spca-exact[extrapolate=true]", starts=5)
    assert found.objective == pytest.approx(3.9156, abs=1e-3)
