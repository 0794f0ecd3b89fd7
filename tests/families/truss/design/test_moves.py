import numpy as np
import pytest
from support import problem_of, random_design, standing_truss

from spcabench.families.truss.design.moves import Ray

SEEDS = [seed for seed in range(14) if seed % 7 != 3]  # The others have independent sets alone.


@pytest.mark.parametrize("seed", SEEDS)
def test_a_multiple_of_a_design_needs_no_new_analysis(seed):
    problem = problem_of(standing_truss(seed))
    at = problem.evaluate(random_design(problem, seed))
    for factor in (0.3, 7.0):
        scaled, fresh = at.scaled(factor), problem.evaluate(factor * at.x)
        assert scaled.constraints == pytest.approx(fresh.constraints, rel=1e-8, abs=1e-9)
        assert np.allclose(scaled.jacobian() * at.x, fresh.jacobian() * at.x, atol=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_feasible_multiple_meets_a_limit_exactly(seed):
    problem = problem_of(standing_truss(seed))
    x = 0.2 * random_design(problem, seed)
    low, high = Ray(problem.evaluate(x)).span()
    assert 1 < low <= high
    assert problem.check(low * x).worst == pytest.approx(0, abs=1e-8)
    assert problem.check(0.999 * low * x).worst > 0
