"""Solves with K, against dense linear algebra."""

import numpy as np
import pytest
from support import problem_of

from spcabench.families.truss import ground
from spcabench.families.truss.mechanics import stiffness


@pytest.mark.parametrize("truss", [ground.grid(12, 4), ground.dome(4, 7), ground.full(4, 3)])
@pytest.mark.parametrize("block", [1, 7, 256])
def test_qr_by_blocks_gives_a_root_of_the_stiffness_matrix(truss, block, monkeypatch):
    monkeypatch.setattr(stiffness, "_QR_BLOCK", block)
    monkeypatch.setattr(stiffness, "_QR_ABOVE", 0.0)
    monkeypatch.setattr(stiffness, "_AT_ONCE", 1)
    geometry, rng = problem_of(truss).model.geometry, np.random.default_rng(0)
    columns = geometry.columns.toarray()
    volumes, loads = 10 ** rng.uniform(-4, 0, columns.shape[1]), rng.random((geometry.size, 9))
    factor, matrix = stiffness.Stiffness(geometry, volumes), columns * volumes @ columns.T
    assert np.allclose(factor.triangle.T @ factor.triangle, matrix, rtol=0, atol=1e-13)
    displacements, strains = factor.respond(loads)
    assert np.allclose(displacements, np.linalg.solve(matrix, loads), rtol=1e-6)
    assert np.allclose(columns * volumes @ strains, loads)


def test_a_large_truss_that_hangs_on_hairs_is_analysed():
    """Cholesky's factor is of no use here, and a dense QR factorisation would take 250 MB."""
    problem = problem_of(ground.grid(100, 10), nominal=True)
    model, volumes = problem.model, np.ones(problem.lower.size)
    volumes[(problem.truss.bars // 10 == [49, 50]).all(axis=1)] = 1e-15
    factor = stiffness.Stiffness(model.geometry, volumes)
    forces = volumes[:, None] * factor.respond(model.loads)[1]
    assert np.allclose(model.geometry.columns @ forces, model.loads, atol=1e-6)
