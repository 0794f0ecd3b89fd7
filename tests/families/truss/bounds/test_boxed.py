"""The program of a box holds every real design in it, within the ranges that proofs assume."""

import numpy as np
import pytest
from cones import outside
from relaxed import State, awkward_truss, with_design
from scipy import sparse
from support import problem_of, random_truss

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import ConicProgram, ConicSettings
from spcabench.families.truss.bounds.boxed import Box, Boxed
from spcabench.families.truss.bounds.certificate import minorant
from spcabench.families.truss.bounds.ranges import least_stiffness, ranges
from spcabench.families.truss.design.relaxation.program import energy_directions
from spcabench.families.truss.design.relaxation.statics import Statics

pytestmark = pytest.mark.filterwarnings("ignore:gravity points against")


def around_a_design(seed, width, family=random_truss):
    """The program of a random box around a feasible design, and the design's point in it."""
    (problem, design), rng = with_design(family, seed), np.random.default_rng(seed)
    statics = Statics(problem)
    real = State(statics, design)
    most = ranges(statics, real.weight, least_stiffness(problem.model.geometry))
    outwards = width * np.array([-1.0, 1.0])
    volumes = real.x * np.exp(outwards[:, None] * rng.uniform(0.1, 1, (2, design.size)))
    strains, sags = (
        values + outwards[:, None, None] * rng.random((2, *values.shape))
        for values in (real.strains, real.sags)
    )
    box = Box(volumes, np.clip(strains, -most.strains, most.strains), sags)
    boxed = Boxed(statics, box, real.weight, most, energy_directions(statics))

    thick = (real.x - volumes[0]) / (volumes[1] - volumes[0])
    shares = np.array([1 - thick, thick])[:, statics.group, None]
    z = np.zeros(boxed.program.cost.size)
    z[boxed.shares], z[boxed.parts] = thick, shares * real.strains
    z[boxed.overlaps] = (thick * (1 - thick))[: boxed.overlaps.size]
    z[boxed.weighed] = real.x[: boxed.weighed.size]
    parts = shares * (volumes[:, statics.group] * statics.share)[:, :, None]
    z[boxed.energies] = parts * (real.strains @ boxed.directions.T) ** 2
    return boxed, real.complete(boxed, z), real.weight


@pytest.mark.parametrize("family", [random_truss, awkward_truss])
@pytest.mark.parametrize("seed", range(21))
def test_a_real_design_is_a_point_of_its_box(family, seed):
    boxed, z, weight = around_a_design(seed, 1.0, family)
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
