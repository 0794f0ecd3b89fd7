"""The program of a box holds every real design in it, within the ranges that proofs assume."""

import numpy as np
import pytest
from cones import outside
from scipy import sparse
from support import problem_of, random_design, random_truss

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import ConicProgram, ConicSettings
from spcabench.truss.design.relaxation.program import energy_directions
from spcabench.truss.design.relaxation.statics import Statics
from spcabench.verification.bounds.boxed import Box, Boxed
from spcabench.verification.bounds.certificate import minorant
from spcabench.verification.bounds.ranges import least_stiffness, ranges


def around_a_design(seed, width):
    """The program of a random box around a feasible design, and the design's point in it."""
    truss, rng = random_truss(seed), np.random.default_rng(seed)
    if seed % 3 == 2:
        del truss["stress_limit"]
    problem = problem_of(truss)
    statics = Statics(problem)
    x = random_design(problem, seed) / statics.volume_unit
    weight, rows = statics.cost @ x, statics.rows.toarray()
    stiffness = rows.T @ ((x[statics.group] * statics.share)[:, None] * rows)
    displacements = np.linalg.solve(stiffness, statics.loads)
    strains = rows @ displacements

    most = ranges(statics, weight, least_stiffness(problem.model.geometry))
    outwards = width * np.array([-1.0, 1.0])
    volumes = x * np.exp(outwards[:, None] * rng.uniform(0.1, 1, (2, x.size)))
    ends = strains + outwards[:, None, None] * rng.random((2, *strains.shape))
    box = Box(volumes, np.clip(ends, -most.strains, most.strains))
    boxed = Boxed(statics, box, weight, most, energy_directions(statics))

    thick = (x - volumes[0]) / (volumes[1] - volumes[0])
    shares = np.array([1 - thick, thick])[:, statics.group, None]
    z = np.zeros(boxed.program.cost.size)
    z[boxed.shares], z[boxed.parts], z[boxed.displacements] = thick, shares * strains, displacements
    z[boxed.work] = statics.loads.T @ displacements
    parts = shares * (volumes[:, statics.group] * statics.share)[:, :, None]
    z[boxed.energies] = parts * (strains @ boxed.directions.T) ** 2
    return boxed, z, weight


@pytest.mark.parametrize("seed", range(12))
def test_a_real_design_is_a_point_of_its_box(seed):
    boxed, z, weight = around_a_design(seed, 1.0)
    assert outside(boxed.program, z) < 1e-8
    assert (boxed.extent[0] <= z).all() and (z <= boxed.extent[1]).all()
    assert boxed.least_weight + boxed.program.cost @ z == pytest.approx(weight)


@pytest.mark.parametrize("seed", range(4))
def test_no_vector_proves_more_than_a_real_design_weighs(seed):
    boxed, z, _ = around_a_design(seed, 0.01)
    program, rng = boxed.program, np.random.default_rng(seed)
    dual = Clarabel().solve(program, ConicSettings()).dual
    for size in np.logspace(-12, 2, 30):
        below = minorant(program, dual + size * rng.standard_normal(dual.size))
        assert below.least(z, z) <= program.cost @ z


def test_a_dual_outside_its_cones_proves_nothing_false():
    """Minimise t with |(3, 4)| <= t and t <= 9. Each dual has no residual and claims over 5."""
    matrix = sparse.csc_matrix([[1.0], [-1.0], [0.0], [0.0]])
    program = ConicProgram(np.ones(1), matrix, np.array([9.0, 0, 3, 4]), 0, 1, (3,))
    box = np.array([[0.0], [9.0]])
    assert minorant(program, np.array([0, 1, -0.6, -0.8])).least(*box) == pytest.approx(5)
    for dual in ([-1, 0, 0, 0], [0, 1, -0.9, -1.2]):
        assert minorant(program, np.array(dual)).least(*box) <= 5


@pytest.mark.parametrize("name", ["example2", "example4", "bar200", "grid11x5"])
def test_the_least_stiffness_is_a_little_below_the_least_eigenvalue(name):
    geometry = problem_of(name).model.geometry
    least = np.linalg.eigvalsh((geometry.columns @ geometry.rows).toarray())[0]
    assert least / 40 < least_stiffness(geometry) < least
