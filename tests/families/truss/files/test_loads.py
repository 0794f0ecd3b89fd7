import numpy as np
import pytest
from support import ROOT, bracket

import spcabench
from spcabench import InputError, InputWarning
from spcabench.families.truss.files import loads

TRUSSES = ROOT / "tests" / "data" / "trusses"
WEIGHT = {"gravity": [0, -2], "density": 1}
pytestmark = pytest.mark.filterwarnings("error::spcabench.InputWarning")


def case(name, force, radius=None):
    ball = radius and {"nodes": [2], "radius": radius}
    return {"name": name, "forces": [{"node": 2, "force": force}], "uncertainty": ball}


def combined(*combinations, cases=None, **changes):
    cases = cases or [case("dead", [0, -10], 1), case("wind", [4, 0], 2)]
    return bracket(load_cases=cases, combinations=list(combinations), **changes)


def test_named_cases_are_sized_for_their_combination():
    solution = spcabench.solve(TRUSSES / "named.yaml", bound=False)
    assert solution.objective == pytest.approx(3.28698, rel=1e-5)
    assert [one.name for one in solution.truss.load_cases] == ["ultimate"]


def test_a_combination_whose_forces_cancel():
    # The bracket weighs 41/30 for each unit of a vertical force: (4/3 x 4 + 5/3 x 5) / 10.
    cases = [case("dead", [0, -3]), case("wind", [0, 1])]
    idle, dead = {"factors": {"dead": 0.1, "wind": 0.3}}, {"factors": {"dead": 1}}
    with pytest.warns(InputWarning, match=r"combinations\[0\] has no load"):
        solution = spcabench.solve(combined(idle, dead, cases=cases), bound=False)
    assert solution.objective == pytest.approx(3 * 41 / 30, rel=1e-5)
    rival = spcabench.solve(solution.truss, strategy="ipopt", bound=False)
    assert rival.status == "skipped" or rival.objective == pytest.approx(3 * 41 / 30, rel=1e-5)
    alone = combined(idle, cases=cases)
    for size in (None, 0):
        with pytest.raises(InputError, match="has no load"):
            spcabench.solve(alone, uncertainty=size)
    # Two balls of 0.03 remain. A unit force in its worst direction puts 5/3 in either bar.
    solution = spcabench.solve(alone, uncertainty="10%", each_load=True, bound=False)
    assert solution.objective == pytest.approx(0.06 * 5 / 3 * 9 / 10, rel=1e-5)


def test_each_case_keeps_its_own_set_times_its_factor():
    document = combined({"factors": {"wind": -1.5, "dead": 2}}, {"factors": {"dead": 1, "wind": 0}})
    both, alone = spcabench.load_truss(document).load_cases
    assert both.forces[2].tolist() == [-6, -20]
    columns = abs(both.directions.toarray()[4:])
    assert [columns[:, one].tolist() for one in both.sets] == [[[2, 0], [0, 2]], [[3, 0], [0, 3]]]
    assert (alone.forces[2].tolist(), len(alone.sets), alone.radius) == ([0, -10], 1, 1)


def test_cases_without_names_go_by_number():
    cases = [case(None, [0, -10]), case(5, [4, 0])]
    truss = spcabench.load_truss(combined({"factors": {0: 2, 5: 3}}, cases=cases))
    assert (truss.load_cases[0].forces[2].tolist(), truss.case_id(0)) == ([12, -20], 0)


@pytest.mark.parametrize(
    ("among", "beside", "factor"),
    [({}, {}, 1), ({"self_weight": 1.35}, {}, 1.35), ({}, {"self_weight": 0}, 0)],
)
def test_the_factor_on_self_weight(among, beside, factor):
    document = combined({"factors": {"dead": 2, "wind": 3} | among} | beside, **WEIGHT)
    assert spcabench.load_truss(document).load_cases[0].self_weight == factor


def test_a_case_called_self_weight():
    entry, cases = {"factors": {"self_weight": 2}}, [case("self_weight", [0, -10])]
    assert spcabench.load_truss(combined(entry, cases=cases)).load_cases[0].forces[2, 1] == -20
    empty = combined(entry, cases=[{"name": "self_weight"}], **WEIGHT)
    assert spcabench.load_truss(empty).load_cases[0].self_weight == 2
    with pytest.warns(InputWarning, match="adds its forces to the bars' own weight"):
        truss = spcabench.load_truss(combined(entry | {"self_weight": 3}, cases=cases, **WEIGHT))
    assert (truss.load_cases[0].forces[2, 1], truss.load_cases[0].self_weight) == (-20, 3)


@pytest.mark.parametrize("cases", [None, [], [{"name": "own"}], [{"forces": []}]])
def test_self_weight_is_load_enough(cases):
    (only,) = spcabench.load_truss(bracket(load_cases=cases, **WEIGHT)).load_cases
    assert (only.forces.any(), only.self_weight) == (False, 1)


BOTH = {"factors": {"dead": 1, "wind": 1}}
BALLS = case("a", [0, 1]) | {"uncertainty": [{"nodes": [2], "radius": 1}, {"nodes": [2]}]}


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (combined({"factors": {"wnid": 1}}), "unknown load case 'wnid'; did you mean 'wind'"),
        (combined({"factors": {"0": 1}}), "unknown load case 0; choose from dead"),
        (combined({"factors": [1, 1]}), r"combinations\[0\].factors must be a mapping"),
        (combined({"factors": {"dead": None}}), r"factors\[dead\] must be a number"),
        (combined({"factors": {"dead": 0}}), r"combinations\[0\] has no load"),
        (combined({"factors": {"self_weight": 0}}, **WEIGHT), "has no load"),
        (combined({"factors": {"self_weight": 1}, "self_weight": 2}, **WEIGHT), "not both"),
        (combined(BOTH | {"name": "u"}, BOTH | {"name": "u"}), "the name 'u' is repeated"),
        (combined(cases=[case("a", [0, 1])] * 2), r"load_cases\[1\]: the name 'a' is repeated"),
        (combined(cases=[case(1, [0, 1]), case(None, [0, 1])]), "without a name has its number"),
        (combined(cases=[BALLS]), r"uncertainty\[1\]: the key 'radius' is missing"),
        (bracket(load_cases=[{"name": "own"}]), "the key 'forces' is missing"),
        (bracket(load_cases=[], gravity=[0, 0]), "there is no load"),
        (bracket(gravity=9.81), r"gravity must be a vector such as \[0, -9.81\]"),
        (bracket(gravity=[0, 0, -9.81]), "gravity has 3 components"),
        (bracket(buckling={}), "give a section"),
        (bracket(buckling={"section": "round", "k": 1}), "not both"),
        (bracket(buckling={"section": "tubes"}), "did you mean 'tube'"),
        (bracket(buckling={"section": "tube"}), "a tube needs diameter_to_thickness"),
        (bracket(buckling={"k": 1, "diameter_to_thickness": 9}), "only for the section tube"),
        (bracket(buckling="tube:0.05"), "diameter_to_thickness is 0.05.*at least 2"),
        (bracket(buckling="round:20"), "such as tube:20"),
        (bracket(buckling={"k": 1, "safety_factor": [1, 0]}), r"safety_factor\[1\] must be pos"),
    ],
)
def test_bad_loads_and_rules(document, words):
    with pytest.raises(InputError, match=words):
        spcabench.load_truss(document)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (combined({"factors": {"dead": 1}}), r"load_cases\[1\] \(wind\) is in no combination"),
        (combined(BOTH | {"self_weight": 1.35}), "no effect, since there is no gravity"),
        (combined(BOTH, cases=[{"name": "dead"}, case("wind", [1, 0])], **WEIGHT), "has no forces"),
        (bracket(gravity=[0, -9.81]), "self-weight needs a density"),
        (bracket(gravity=[0, 9.81], density=1), r"against the loads.*write \[0, -9.81\]"),
        (bracket(buckling={"k": 1, "safety_factor": 0.9}), "allows more than Euler's load"),
    ],
)
def test_loads_that_do_less_than_they_seem_to(document, words):
    with pytest.warns(InputWarning, match=words):
        spcabench.load_truss(document)


@pytest.mark.parametrize(
    ("gravity", "force"), [([0, 2], [0, 9]), ([0, -2], [0, 9]), ([0, 2], [9, 0])]
)
def test_an_axis_that_points_down_and_uplift_get_no_warning(gravity, force):
    document = bracket(load_cases=[case("wind", force)], gravity=gravity, density=1)
    assert spcabench.load_truss(document).gravity.tolist() == gravity


def test_combinations_count_towards_the_limit_on_size(monkeypatch):
    monkeypatch.setattr(loads, "MAX_LOAD_ENTRIES", 6 * 12)
    assert len(spcabench.load_truss(combined(BOTH, BOTH)).load_cases) == 2
    with pytest.raises(InputError, match=r"combinations\[2\]: load vectors times node axes"):
        spcabench.load_truss(combined(BOTH, BOTH, BOTH))


def tube(outer, inner):
    """The second moment of area and the area."""
    return np.pi * (outer**4 - inner**4) / 64, np.pi * (outer**2 - inner**2) / 4


@pytest.mark.parametrize(
    ("rule", "sections"),
    [
        ("round", [tube(3, 0)] * 2),
        ({"section": " Square"}, [(3**4 / 12, 9)] * 2),
        ("tube:20", [tube(20, 18)] * 2),
        ({"section": "tube", "diameter_to_thickness": [2, 10]}, [tube(2, 0), tube(10, 8)]),
        ({"k": {"1": np.pi**2, "0": 2 * np.pi**2}}, [(2, 1), (1, 1)]),
    ],
)
def test_k_is_that_of_the_section(rule, sections):
    expected = [np.pi**2 * moment / area**2 for moment, area in sections]
    assert spcabench.load_truss(bracket(buckling=rule)).buckling.k == pytest.approx(expected)
