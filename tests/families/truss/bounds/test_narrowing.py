"""The ranges behind buckling and self-weight hold real designs, and so does the program on them."""

import numpy as np
import pytest
from cones import outside
from relaxed import State, awkward_truss, feasible_design
from support import problem_of

from spcabench.families.truss.bounds.narrowing import Narrowing
from spcabench.families.truss.bounds.ranges import least_stiffness, ranges
from spcabench.families.truss.design.relaxation.program import Relaxation
from spcabench.families.truss.design.relaxation.statics import Statics

pytestmark = pytest.mark.filterwarnings("ignore:gravity points against")


def with_an_arm(seed):
    """An awkward truss with a further node, whose bars are statically determinate."""
    truss = awkward_truss(seed)
    truss.pop("max_area", None)
    if "gravity" in truss:
        truss["gravity"] = [value / 4 for value in truss["gravity"]]
    nodes = np.array(truss["nodes"])
    count, dimension = nodes.shape
    tip = nodes[-1] + np.random.default_rng(seed).uniform(0.5, 1, dimension)
    truss["nodes"].append(tip.tolist())
    truss["bars"] += [[count - 1 - k, count] for k in range(dimension)]
    for holder, key in (
        (truss, "youngs_modulus"),
        (truss, "density"),
        (truss.get("buckling"), "k"),
    ):
        if holder:
            holder[key] += [1.0] * dimension
    truss["load_cases"][0]["forces"].append({"node": count, "force": [-0.05] * dimension})
    return truss


@pytest.mark.parametrize("family", [awkward_truss, with_an_arm])
@pytest.mark.parametrize("seed", range(21))
def test_a_feasible_design_is_within_the_ranges_and_a_point_of_level_2(family, seed):
    problem = problem_of(family(seed))
    statics, softest = Statics(problem), least_stiffness(problem.model.geometry)
    real = State(statics, feasible_design(problem, seed))
    statics = Narrowing(statics, softest).up_to(real.weight, with_sags=True)
    most = ranges(statics, real.weight, softest)
    assert (statics.lower <= real.x).all() and (real.x <= statics.upper).all()
    assert (statics.sags[0] <= real.sags).all() and (real.sags <= statics.sags[1]).all()
    assert (np.abs(real.strains) <= most.strains).all()
    assert (np.abs(real.displacements) <= most.displacements).all()
    assert (real.work.diagonal() <= most.work).all()

    relaxation = Relaxation(statics, 2)
    z, volumes = np.zeros(relaxation.program.cost.size), real.volumes[:, None]
    z[relaxation.volumes], z[relaxation.forces] = real.x, volumes * real.strains
    z[relaxation.energies] = volumes * (real.strains @ relaxation.directions.T) ** 2
    assert outside(relaxation.program, real.complete(relaxation, z)) < 1e-8
