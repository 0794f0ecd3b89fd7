import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from spcabench import InputError, load_truss, solve


def plastic_weight(truss):
    """The linear program of layout optimization, in tensions and compressions."""
    free = ~truss.fixed.ravel()
    balance = truss.incidence(truss.spans / truss.lengths[:, None])[free]
    load = truss.load_cases[0].forces.ravel()[free]
    return linprog(
        np.tile(truss.lengths, 2), A_eq=sparse.hstack([balance, -balance]), b_eq=load
    ).fun


@pytest.mark.parametrize(
    "name", ["full4x3-nominal", "full11x5-nominal", "full4x3x3-nominal[max_length=2.5]"]
)
def test_a_nominal_fully_connected_truss_matches_its_linear_program(name):
    solution = solve(name)
    assert solution.status == "converged"
    assert solution.objective == pytest.approx(plastic_weight(load_truss(name)), rel=2e-5)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("full5x4", np.inf), ("full3x3x3", np.inf), ("full6x4[max_length=2.3]", 2.3)],
)
def test_every_pair_is_joined_unless_a_node_lies_between_or_it_is_too_long(name, limit):
    truss, expected = load_truss(name), []
    for i, j in itertools.combinations(range(len(truss.nodes)), 2):
        first, second = (np.linalg.norm(truss.nodes - truss.nodes[k], axis=1) for k in (i, j))
        on_the_bar = np.isclose(first + second, first[j]).sum()
        if on_the_bar == 2 and first[j] <= limit and not truss.fixed[[i, j]].all():
            expected.append([i, j])
    assert truss.bars.tolist() == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [("full5x4[max_length=1]", "diagonal"), ("full60x40", "max_length"), ("full1x4", "columns")],
)
def test_a_structure_that_cannot_be_made_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        load_truss(name)
