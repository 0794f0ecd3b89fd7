import dataclasses
import sys

import numpy as np
import pytest
from scipy import sparse
from support import BACKENDS

import spcabench
from spcabench import ConicProgram, ConicSettings
from spcabench.registry.names import BACKENDS as REGISTRY

every = pytest.mark.parametrize("name", BACKENDS)


def disc(radius=1.0):
    """Maximise c = a + b with a <= 0.6 and |(a, b)| <= radius."""
    rows = [[1, 1, -1], [1, 0, 0], [0, 0, 0], [-1, 0, 0], [0, -1, 0]]
    offset = np.array([0, 0.6, radius, 0, 0])
    return ConicProgram(
        np.array([0.0, 0, -1]), sparse.csc_matrix(rows, dtype=float), offset, 1, 1, (3,)
    )


@every
def test_the_solution_is_primal_and_dual_optimal(name):
    program = disc()
    solution = REGISTRY.create(name).solve(program, ConicSettings(1e-9))
    assert solution.status == "optimal"
    assert solution.x == pytest.approx([0.6, 0.8, 1.4], abs=1e-6)
    assert (program.matrix != disc().matrix).nnz == 0
    assert program.matrix.T @ solution.dual == pytest.approx(-program.cost, abs=1e-6)
    slack = program.offset - program.matrix @ solution.x
    assert slack @ solution.dual == pytest.approx(0, abs=1e-6)


@every
def test_an_infeasible_program_is_reported(name):
    assert REGISTRY.create(name).solve(disc(-1.0), ConicSettings()).status == "infeasible"


@every
def test_the_exponential_cone_has_one_meaning(name):
    matrix = sparse.csc_matrix([[0.0], [0.0], [-1.0]])
    program = ConicProgram(np.ones(1), matrix, np.array([1.0, 2.0, 0.0]), exponential=1)
    solution = REGISTRY.create(name).solve(program, ConicSettings())
    assert solution.x == pytest.approx([2 * np.exp(0.5)], rel=1e-6)


def test_clarabel_takes_rows_without_panicking():
    program = dataclasses.replace(disc(), matrix=disc().matrix.tocsr())
    assert REGISTRY.create("clarabel").solve(program, ConicSettings()).status == "optimal"


def test_a_warm_start_saves_scs_iterations():
    scs = REGISTRY.create("scs")
    cold = scs.solve(disc(), ConicSettings())
    assert scs.solve(disc(), ConicSettings(warm_start=cold)).iterations < cold.iterations


@pytest.mark.parametrize(
    ("module", "strategy", "backend"),
    [
        ("ecos", "spca-exact", "ecos"),
        ("ecos", "spca-exact", "cvxpy/ecos"),
        ("casadi", "ipopt", None),
        ("nlopt", "mma", None),
    ],
)
def test_a_missing_solver_is_skipped_with_its_install_command(
    monkeypatch, module, strategy, backend
):
    monkeypatch.setitem(sys.modules, module, None)
    solution = spcabench.solve("toy-a2", strategy, backend)
    assert solution.status == "skipped"
    assert f"pip install {module}" in solution.message
