"""Every feasible design satisfies the relaxation, and the relaxed design is a good start."""

import numpy as np
import pytest
from cones import outside
from support import bracket, problem_of, random_design, random_truss

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import Backend, ConicSolution
from spcabench.families.truss.design.relaxation import relaxed_design
from spcabench.families.truss.design.relaxation.hierarchy import effort
from spcabench.families.truss.design.relaxation.program import Relaxation
from spcabench.families.truss.design.relaxation.statics import Statics, load_basis


@pytest.mark.parametrize("seed", range(12))
def test_a_feasible_design_is_a_point_of_level_2(seed):
    problem = problem_of(random_truss(seed))
    statics = Statics(problem)
    relaxation = Relaxation(statics, 2)
    program, x = relaxation.program, random_design(problem, seed) / statics.volume_unit
    volumes, rows = (x[statics.group] * statics.share)[:, None], statics.rows.toarray()
    displacements = np.linalg.solve(rows.T @ (volumes * rows), statics.loads)
    z = np.zeros(program.cost.size)
    z[relaxation.volumes], z[relaxation.displacements] = x, displacements
    z[relaxation.forces] = volumes * (rows @ displacements)
    z[relaxation.work] = statics.loads.T @ displacements
    z[relaxation.energies] = volumes * (rows @ displacements @ relaxation.directions.T) ** 2

    assert outside(program, z) < 1e-8
    weight = problem.evaluate(x * statics.volume_unit).objective
    assert program.cost @ z * statics.weight_unit == pytest.approx(weight)


def test_the_basis_uses_exact_dependence_only():
    slanted = [1.0, 2.0, 3.0]
    columns = [[3, -4, 0], [0.1, 0, 0], [0, 0.1, 0], [0, 5, 0], slanted, slanted, [0, 0, 0]]
    loads = np.array([*columns, [1.0, 2.0, 3.0 + 1e-13]]).T
    chosen, mix = load_basis(loads)
    assert sorted(chosen) == [1, 3, 4, 7]
    np.testing.assert_allclose(loads[:, chosen] @ mix, loads, rtol=1e-15)


@pytest.mark.parametrize("name", ["example2", "example4", "bar72", "grid11x5", "bridge9x3"])
def test_the_estimate_of_the_effort_follows_the_size_of_the_program(name):
    problem = problem_of(name)
    for level in (1, 2):
        entries = Relaxation(Statics(problem), level).program.matrix.nnz
        assert 0.4 < effort(problem.model, level)[0] / (1e-6 * entries) < 3


@pytest.mark.parametrize(
    ("source", "best"), [(bracket(), 41.0), ("example2-nominal", 1.428572), ("grid11x5", 46.6602)]
)
def test_the_relaxed_design_is_near_the_best_once_it_is_scaled(source, best):
    problem = problem_of(source)
    x = relaxed_design(problem, Clarabel(), 60.0)
    assert np.array_equal(x, problem.clip(x))
    at = problem.check(x)
    assert at.objective * (1 + at.worst) == pytest.approx(best, rel=0.03)


def test_there_is_no_relaxed_design_without_time_or_a_solution():
    class Failing(Backend):
        def solve(self, program, settings):
            return ConicSolution("failed", np.full(program.cost.size, np.nan))

    assert relaxed_design(problem_of("bar10"), Clarabel(), 0.0) is None
    assert relaxed_design(problem_of("bar10"), Failing(), 60.0) is None
    assert relaxed_design(problem_of(bracket(max_area=1)), Clarabel(), 60.0) is None
