"""The program of a box holds every real design in it, within the ranges that proofs assume."""

import numpy as np
import pytest
from cones import outside
from relaxed import State, awkward_truss, with_design
from scipy import sparse
from support import bracket, problem_of, random_truss

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import ConicProgram, ConicSettings
from spcabench.families.truss.bounds.box import Box
from spcabench.families.truss.bounds.boxed import Boxed
from spcabench.families.truss.bounds.certificate import minorant
from spcabench.families.truss.bounds.ranges import least_stiffness, ranges
from spcabench.families.truss.bounds.redundants import Redundants
from spcabench.families.truss.bounds.scenarios import governing
from spcabench.families.truss.design.relaxation.program import energy_directions
from spcabench.families.truss.design.relaxation.statics import Statics

pytestmark = pytest.mark.filterwarnings("ignore:gravity points against")


def around_a_design(seed, width, family=random_truss, loads=0):
    """The program of a random box around a feasible design, and the design's point in it."""
    (problem, design), rng = with_design(family, seed), np.random.default_rng(seed)
    statics = governing(Statics(problem), design, loads) if loads else Statics(problem)
    real = State(statics, design)
    most = ranges(statics, real.weight, least_stiffness(problem.model.geometry))
    outwards = width * np.array([-1.0, 1.0])
    volumes = real.x * np.exp(outwards[:, None] * rng.uniform(0.1, 1, (2, design.size)))
    strains, sags = (
        values + outwards[:, None, None] * rng.random((2, *values.shape))
        for values in (real.strains, real.sags)
    )
    redundants = Redundants(statics)
    member_strains = redundants.members @ real.strains
    forces = member_strains * real.x[redundants.group, None]
    ends = np.multiply.outer([-np.inf, np.inf], np.ones(forces.shape))
    known = forces[redundants.bars]
    ends[:, redundants.bars] = known + outwards[:, None, None] * rng.random((2, *known.shape)) / 5
    box = Box(volumes, np.clip(strains, -most.strains, most.strains), ends, sags)
    box = box.narrowed(redundants, most, real.weight)
    for (low, high), values in zip(
        vars(box).values(), (real.x, real.strains, forces, real.sags), strict=True
    ):
        assert (low <= values + 1e-11).all() and (values <= high + 1e-11).all()
    volumes = box.volumes
    boxed = Boxed(statics, redundants, box, real.weight, most, energy_directions(statics))

    thick = (real.x - volumes[0]) / (volumes[1] - volumes[0])
    shares = np.array([1 - thick, thick])[:, statics.group, None]
    z = np.zeros(boxed.program.cost.size)
    z[boxed.shares], z[boxed.parts] = thick, shares * real.strains
    z[boxed.overlaps] = (thick * (1 - thick))[: boxed.overlaps.size]
    z[boxed.weighed] = real.x[: boxed.weighed.size]
    parts = shares * (volumes[:, statics.group] * statics.share)[:, :, None]
    z[boxed.energies] = parts * (real.strains @ boxed.directions.T) ** 2
    quotients = boxed.quotients
    z[quotients.inverses] = 1 / real.x[quotients.variables]
    z[quotients.forces] = forces[quotients.member, quotients.load]
    z[quotients.strains] = member_strains[quotients.member, quotients.load]
    return boxed, real.complete(boxed, z), real.weight


@pytest.mark.parametrize("family", [random_truss, awkward_truss])
@pytest.mark.parametrize("seed", range(21))
def test_a_real_design_is_a_point_of_its_box(family, seed):
    boxed, z, weight = around_a_design(seed, 1.0, family, loads=2 * (seed % 2))
    assert outside(boxed.program, z) < 1e-8
    assert (boxed.extent[0] <= z + 1e-14).all() and (z <= boxed.extent[1] + 1e-14).all()
    assert boxed.least_weight + boxed.program.cost @ z == pytest.approx(weight)


def test_the_crossed_diagonals_of_a_group_have_a_sum_that_statics_fixes():
    """A square on a pin and a roller, whose diagonals share the push on its top between them."""
    square = {
        "nodes": [[0, 0], [1, 0], [1, 1], [0, 1]],
        "bars": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3]],
        "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "y"}],
        "load_cases": [{"forces": [{"node": 3, "force": [1, 0]}]}],
        "groups": [[4, 5]],
    }
    redundants = Redundants(Statics(problem_of(bracket(**square))))
    (weights,) = redundants.members.toarray()[6:]
    assert weights / weights[4] == pytest.approx([0, 0, 0, 0, 1, -1])
    assert redundants.bars.size == 1 and abs(redundants.influence[6, 0]) < 1e-12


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
