"""Self-weight, buckling and independent sets, against closed forms and a plain dense model."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import bracket, random_truss, sample, textbook

import spcabench
from spcabench.families.truss.mechanics.sizing import slopes

pytestmark = pytest.mark.filterwarnings("ignore::spcabench.InputWarning")


def with_every_effect(seed):
    rng, document = np.random.default_rng(seed), random_truss(seed)
    d, bars = len(document["nodes"][0]), len(document["bars"])
    for k, case in enumerate(document["load_cases"]):
        push = [{"node": case["forces"][0]["node"], "force": rng.normal(0, 0.1, d).tolist()}]
        nodes = rng.choice(len(document["nodes"]), 3, replace=False).tolist()
        case["name"] = f"case {k}"
        case["uncertainty"] = [{"directions": [push]}, {"nodes": nodes, "radius": 0.1}]
    names = [case["name"] for case in document["load_cases"]]
    factors = [{name: rng.uniform(-1, 2) for name in names} | {"self_weight": w} for w in (0, 1.4)]
    return document | {
        "combinations": [{"factors": one} for one in factors],
        "gravity": rng.normal(0, 0.05, d).tolist(),
        "buckling": {"k": rng.uniform(0.3, 3, bars).tolist(), "effective_length": 0.9},
        "areas": rng.uniform(0.1, 3, bars).tolist(),
    }


def own_weight(truss, areas):
    forces = np.zeros(truss.nodes.shape)
    for ends, mass in zip(truss.bars, truss.density * areas * truss.lengths, strict=True):
        forces[ends] += mass * truss.gravity / 2
    return forces


@given(st.integers(0, 10**6))
def test_every_effect_against_a_dense_model(seed):
    analysis = spcabench.analyze(with_every_effect(seed))
    truss, areas = analysis.truss, analysis.areas
    stiffness, stress, free = textbook(truss, areas * truss.lengths)
    influence, weight = stress @ np.linalg.inv(stiffness), own_weight(truss, areas)
    ends = []
    for case, result in zip(truss.load_cases, analysis.load_cases, strict=True):
        load = case.forces + case.self_weight * weight
        main, swings = influence @ load.ravel()[free], influence @ case.directions.toarray()[free]
        spread = sum(np.linalg.norm(swings[:, one], axis=1) for one in case.sets)
        ends += [main - spread, main + spread]
        assert result.reactions.sum(axis=0) == pytest.approx(-load.sum(axis=0), abs=1e-9)
    least, most = np.min(ends, axis=0), np.max(ends, axis=0)
    assert analysis.min_force == pytest.approx(least * areas, abs=1e-9)
    assert analysis.max_force == pytest.approx(most * areas, abs=1e-9)
    inertia = truss.buckling.k * areas**2 / np.pi**2
    euler = np.pi**2 * truss.youngs_modulus * inertia / (0.9 * truss.lengths) ** 2
    shares = most / truss.tension_limit, -least / truss.compression_limit, -least * areas / euler
    assert analysis.utilisation == pytest.approx(np.max(shares, axis=0), abs=1e-9)
    assert analysis.sizes["second_moment"] == pytest.approx(inertia)
    for limit in analysis.governing[:8]:
        load = truss.load_cases[limit.load_case].self_weight * weight
        for node, force in limit.worst_load.items():
            load[node] += force
        moves = np.zeros(truss.nodes.size)
        moves[free] = np.linalg.solve(stiffness, load.ravel()[free])
        _, at, *axis = limit.place.split()
        if axis:
            value = moves.reshape(load.shape)[int(at), "xyz".index(axis[1])]
        else:
            value = stress[int(at)] @ moves[free]
            kind = np.argmax([share[int(at)] for share in shares])
            assert limit.kind == ("tension", "compression", "buckling")[kind]
        assert limit.value == pytest.approx(value)
        assert limit.utilisation == pytest.approx(abs(value) / limit.limit)


@pytest.mark.parametrize("seed", range(4))
def test_the_slopes_that_tell_what_governs_against_finite_differences(seed):
    document = with_every_effect(seed)
    analysis = spcabench.analyze(document)
    usage, step = analysis._usage, 1e-6 * np.random.default_rng(0).normal(size=analysis.areas.size)
    rows = np.flatnonzero(usage.worst > 1e-3)
    at = usage.side[rows], usage.case[rows], rows
    up, down = (
        spcabench.analyze(document | {"areas": analysis.areas + s})._usage.reach[at]
        for s in (step, -step)
    )
    expected = (up - down) / 2 / usage.limits[at[0], rows]
    found = (step * analysis.truss.lengths) @ slopes(usage, rows)
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-11)


def test_a_hanger_carries_half_its_weight_and_its_support_all_of_it():
    analysis = spcabench.analyze(sample("hanger.json", areas=1e-4))
    weight = 7850 * 9.81 * 2000 * 1e-4
    assert analysis.max_force == pytest.approx([1e4 + weight / 2])
    assert analysis.load_cases[0].reactions[0] == pytest.approx([0, 1e4 + weight])
    assert analysis.governing[0].worst_load == {1: [0, -1e4]}


def test_a_weight_that_falls_only_on_supports_is_in_the_reactions():
    pulled = [{"forces": [{"node": 1, "force": [5, 0]}]}]
    rollers = [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "y"}]
    tie = {"nodes": [[0, 0], [4, 0]], "bars": [[0, 1]], "supports": rollers, "load_cases": pulled}
    analysis = spcabench.analyze(bracket(**tie, areas=3, gravity=[0, -10]))
    assert analysis.load_cases[0].reactions == pytest.approx(np.array([[-5, 60], [0, 60]]))


def test_buckling_is_a_limit_without_a_stress_limit():
    document = bracket(areas=[2, 1], buckling={"section": "square", "safety_factor": 2})
    del document["stress_limit"]
    analysis = spcabench.analyze(document)
    euler = np.pi**2 * 1000 * (2**2 / 12) / 4**2
    assert analysis.utilisation == pytest.approx([2 * 40 / euler, 0])
    assert [(limit.kind, limit.place) for limit in analysis.governing] == [("buckling", "bar 0")]
    assert analysis.nearest_limit == ("buckling", None)
    assert analysis.sizes["side"] == pytest.approx([2**0.5, 1])


def test_a_tube_of_the_stated_size_has_the_area_and_the_euler_load():
    analysis = spcabench.analyze(sample("buckling_tube.json", areas=2e-4))
    outer = analysis.sizes["diameter"][1]
    inner = outer - 2 * analysis.sizes["wall"][1]
    assert np.pi * (outer**2 - inner**2) / 4 == pytest.approx(2e-4)
    euler = np.pi**3 * 2.1e11 * (outer**4 - inner**4) / 64 / 2.5**2
    assert analysis.utilisation[1] == pytest.approx(1.5 * 25000 / 3 / euler)


def test_ids_and_names_reach_the_limits_and_the_plain_data():
    analysis = spcabench.analyze(sample("named.yaml", areas=[1e-4, 1e-4, 5e-5]))
    (limit,) = analysis.governing
    assert (limit.place, limit.load_case, limit.case_name) == ("bar 102", 0, "ultimate")
    data = json.loads(json.dumps(analysis.to_dict()))
    assert data["worst_case"]["governing"][0]["worst_load"] == {"top": [0, -14400]}
    assert (data["node_ids"], data["bar_ids"]) == (["A", "B", "top"], ["tie", 101, 102])
    assert data["load_cases"][0]["name"] == "ultimate"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bars": {"tie": ["A", "B"], "strut": ["A", "top"]}}, "node top can move"),
        ({"bars": {"tie": ["A", "B"]}}, "no bar reaches node top"),
        (
            {
                "nodes": {"A": [0, 0, 0], "B": [4, 0, 0], "top": [2, 1, 0]},
                "supports": [{"node": node, "fixed": "xyz"} for node in "AB"],
                "load_cases": [{"forces": [{"node": "top", "force": [0, 1, 0]}]}],
                "combinations": [],
            },
            "node top has no lateral support",
        ),
    ],
)
def test_a_mechanism_is_told_by_the_files_ids(changes, words):
    with pytest.raises(spcabench.InputError, match=words):
        spcabench.load_truss(sample("named.yaml", **changes))
