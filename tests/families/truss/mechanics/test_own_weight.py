"""A design under its own weight alone."""

import json
import re

import numpy as np
import pytest
from support import write

import spcabench

WEIGHT = 7850 * 9.81 * 1e-4 * 10
"""Of a steel post 10 m high, of 1 cm². Its top takes half."""
EULER = np.pi**2 * 2e11 * (1e-4**2 / (4 * np.pi)) / 10**2
LIFT = {"name": "lift", "forces": [{"node": "top", "force": [0, 1000]}]}


def post(**changes):
    return {
        "nodes": {"foot": [0, 0], "top": [0, 10]},
        "bars": {"post": ["foot", "top"]},
        "supports": [{"node": "foot", "fixed": "xy"}, {"node": "top", "fixed": "x"}],
        "youngs_modulus": 2e11,
        "density": 7850,
        "gravity": [0, -9.81],
        "buckling": "round",
        "stress_limit": 2e8,
        "areas": 1e-4,
        "load_cases": [LIFT],
    } | changes


@pytest.mark.parametrize("factor", [None, 0, 1.35])
def test_a_post_that_only_its_load_holds_up_is_told_and_the_remedy_works(factor):
    combined = [{"factors": {"lift": 1, "self_weight": factor}}]
    truss = post() if factor is None else post(combinations=combined)
    with pytest.warns(spcabench.InputWarning, match="bar post is at 245% of its buckling limit"):
        analysis = spcabench.analyze(truss)
    assert analysis.self_weight.nearest.utilisation == pytest.approx(WEIGHT / 2 / EULER)
    assert analysis.meets_limits and "displacements" not in analysis.guarantee
    assert "NOT guaranteed under its own weight alone" in analysis.guarantee

    entry, key = re.search(r"add (\{.*\}) to (\w+)", analysis.warnings[0]).groups()
    truss[key] = [*truss[key], json.loads(entry)]
    checked = spcabench.analyze(truss)
    assert not checked.meets_limits and not checked.warnings
    sized = spcabench.analyze(spcabench.solve(truss, bound=False).truss)
    assert sized.areas == pytest.approx([1e-4 * WEIGHT / 2 / EULER], rel=1e-5)
    assert not sized.warnings and "NOT" not in sized.guarantee


def test_sagging_without_the_load_is_told_too():
    lift = {"forces": [{"node": "top", "force": [0, WEIGHT / 2]}]}
    limit = {"nodes": ["top"], "axes": "y", "limit": WEIGHT / 2 * 10 / (2e11 * 1e-4) / 3}
    with pytest.warns(spcabench.InputWarning, match="top in y is at 300% of its displacement"):
        spcabench.analyze(post(load_cases=[lift], displacement_limits=[limit]))


@pytest.mark.parametrize("gravity", [[9.81, 0], [0, -1], [0, 0]])
def test_a_weight_that_is_carried_breaks_no_limit(gravity):
    analysis = spcabench.analyze(post(gravity=gravity))
    assert ["reaches no bar" in text for text in analysis.warnings] == [True] * bool(gravity[0])
    assert (analysis.self_weight is None) == (not any(gravity))


def test_the_commands_warn_once_and_state_the_weight_beside_the_loads(cli):
    pulls = [{"node": "top", "force": [300, 400]}]
    file = write("post.json", post(load_cases=[LIFT, {"name": "pull", "forces": pulls}]))
    _, printed, errors = cli("analyze", file)
    assert errors.count("own weight alone") == 1
    assert (
        "a force of 77.01 in all. The sizes of the applied forces add up to 1,000 in load case "
        "lift and 500 in load case pull."
    ) in " ".join(printed.split())
    assert cli("solve", file, "--no-bound")[2].count("own weight alone") == 1
    found = json.loads(cli("analyze", file, "--json")[1])["self_weight"]
    assert found["force"] == pytest.approx(WEIGHT)
    assert (found["applied"], found["broken"]) == ([1000, 500], 1)


def test_of_many_cases_the_largest_is_stated():
    cases = [{"forces": [{"node": "top", "force": [0, 100 * k]}]} for k in (1, 2, 9, 4, 5)]
    analysis = spcabench.analyze(post(load_cases=cases, areas=1e-3))
    assert "900 in load case 2, the largest of 5" in analysis.self_weight.beside_loads(
        analysis.truss
    )
