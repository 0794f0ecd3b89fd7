import numpy as np
import pytest
from support import problem_of, random_design, standing_truss

from spcabench import solve
from spcabench.families.truss import ground
from spcabench.families.truss.design import turning


def many_sets():
    truss = ground.dome(4, 7)
    balls = [{"nodes": [node], "radius": 0.02} for node in range(7, 29)]
    shared = {"nodes": list(range(7, 14)), "radius": 0.03}
    truss["load_cases"][0]["uncertainty"] = [*balls, shared]
    return truss


def hessians(document):
    problem = problem_of(document)
    at = problem.evaluate(random_design(problem, 0, 0.3))
    weights, scale = np.random.default_rng(0).random(at.constraints.size), np.outer(at.x, at.x)
    return at.hessian(weights) * scale, at.step_hessian(weights) * scale


def test_with_few_sets_the_step_has_the_exact_hessian():
    exact, step = hessians(standing_truss(6))
    assert np.allclose(step, exact, rtol=1e-12, atol=0)


def test_the_estimate_is_close_and_becomes_exact_with_a_bucket_for_each_column(monkeypatch):
    exact, step = hessians(many_sets())
    assert 1e-6 < np.linalg.norm(step - exact) / np.linalg.norm(exact) < 0.1
    monkeypatch.setattr(turning, "_BUCKETS", 22 * 3)
    assert np.allclose(hessians(many_sets())[1], exact, atol=1e-10 * np.abs(exact).max())


def test_newton_ends_where_it_does_with_exact_hessians(monkeypatch):
    estimated = solve(many_sets(), "newton", bound=False)
    monkeypatch.setattr(turning, "_FEW", 1000)
    exact = solve(many_sets(), "newton", bound=False)
    assert (estimated.status, exact.status) == ("converged", "converged")
    assert estimated.objective == pytest.approx(exact.objective, rel=1e-6)
