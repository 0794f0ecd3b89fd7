"""What was read is shown, and what was probably not meant gets a warning."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from support import bracket

import spcabench
from spcabench import InputWarning, load_truss
from spcabench.families.truss.mechanics.crossings import Crossings
from spcabench.families.truss.mechanics.slips import slips
from spcabench.sizing.summary import summary

Y_UP = {
    "nodes": {"A": [0, 0, 0], "B": [8, 0, 0], "C": [4, 3, 0]},
    "bars": [["A", "B"], ["A", "C"], ["B", "C"]],
    "supports": [{"node": n, "fixed": f} for n, f in zip("ABC", ("xyz", "yz", "z"), strict=True)],
    "youngs_modulus": 2.1e11,
    "density": 7850,
    "stress_limit": 2e8,
    "load_cases": [{"forces": [{"node": "C", "force": [0, -3000, 0]}]}],
}


def frame(nodes, bars):
    nodes = np.array(nodes, dtype=float)
    parts = {"nodes": nodes, "bars": np.array(bars), "fixed": np.zeros(nodes.shape, dtype=bool)}
    return dataclasses.replace(load_truss(bracket()), **parts)


def test_solve_and_analyze_warn_python_callers_alike():
    words = "acts in -z, across the loads, which act mainly along y, and reaches no bar"
    with pytest.warns(InputWarning, match=words) as solved:
        design = spcabench.solve(Y_UP, self_weight=9.81, bound=False).truss
    with pytest.warns(InputWarning) as analysed:
        spcabench.analyze(design)
    assert [str(w.message) for w in solved] == [str(w.message) for w in analysed]
    assert pickle.loads(pickle.dumps(spcabench.solve)) is spcabench.solve


def test_weight_along_the_loads_or_on_a_mast_is_no_slip():
    assert not slips(load_truss(Y_UP | {"gravity": [0, -9.81, 0]}))
    assert not slips(load_truss("mast-triangular"))
    (lost,) = slips(load_truss(Y_UP | {"gravity": [0, 0, -9.81], "load_cases": []}))
    assert "reaches no bar" in lost and "across" not in lost
    (across,) = slips(load_truss(bracket(gravity=[-10, 0], density=2)))
    assert "across" in across and "gravity: [0, -g]" in across and "no bar" not in across


def test_a_joint_on_a_bar_is_named_though_its_coordinates_are_rounded():
    nodes, bars = [[0, 0], [3, 1], [1, 0.333], [1, -2], [2, 0.7]], [[0, 1], [2, 3], [4, 3]]
    (message,) = slips(frame(nodes, bars))
    assert message.startswith("bar 0 passes through node 2 without being joined")
    overlapped = frame(nodes, [*bars, [0, 2], [1, 2]])
    assert not slips(overlapped) and Crossings.of(overlapped).overlapping == 1


@pytest.mark.parametrize("shape", [(9, 7), (4, 4, 3)])
def test_the_bars_of_a_grid_cross_as_many_joints_as_their_divisors_say(shape):
    nodes = np.indices(shape).reshape(len(shape), -1).T
    bars = np.array([*itertools.combinations(range(len(nodes)), 2)])
    inner = np.gcd.reduce(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1) - 1
    full = Crossings.of(frame(nodes, bars))
    assert not full.unjoined.size and full.overlapping == np.count_nonzero(inner)
    assert len(Crossings.of(frame(nodes, bars[inner > 0])).unjoined) == inner.sum()


def test_the_summary_gives_cases_and_combinations_in_the_files_units():
    def case(name, *forces):
        return {"name": name, "forces": [{"node": n, "force": force} for n, force in forces]}

    truss = Y_UP | {
        "units": {
            "length": "m",
            "force": "kN",
            "stress": "Pa",
            "modulus": "Pa",
            "density": "kg/m3",
        },
        "gravity": [0, -9.81, 0],
        "load_cases": [
            case("dead", ("C", ["0 N", "-4000 N", "0 N"])),
            case("tie", ("C", [2, 0, 0]), ("B", [-2, 0, 0])),
            case("wind", ("C", [1.5, 0, 0])),
        ],
        "combinations": [{"name": "all", "factors": {"dead": 1, "tie": 1, "wind": 2}}],
    }
    _, units, *lines = summary(load_truss(truss))
    assert units.startswith("Units: length m, force kN, stress Pa") and lines == [
        "Span: 8 m in x, 3 m in y, 0 m in z",
        "Supports: A fixed in xyz; B fixed in yz; C fixed in z",
        "Load case dead: resultant 4 kN in -y",
        "Load case tie: forces of up to 2 kN that add up to zero",
        "Load case wind: resultant 1.5 kN in +x",
        "Combination all: resultant 5 kN, with 3 kN in +x and 4 kN in -y",
        "Self-weight: acts in -y",
    ]
