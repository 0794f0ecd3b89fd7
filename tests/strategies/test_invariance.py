import copy

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from spcabench import load_truss, solve

METHODS = [
    "newton",
    "spca-fast",
    "fdipa",
    "spca-exact[majorant=separable,extrapolate=true]",
    "ipopt",
]


def transformed(document, length=1.0, force=1.0, turn=None, seed=None):
    """The same truss in other units, turned, or renumbered; and where each new bar came from."""
    new = copy.deepcopy(document)
    nodes, rng = np.array(new["nodes"]), np.random.default_rng(seed)
    turn = np.eye(nodes.shape[1]) if turn is None else turn
    place, order = (
        np.arange(n) if seed is None else rng.permutation(n) for n in (len(nodes), len(new["bars"]))
    )
    new["nodes"] = (length * nodes @ turn)[np.argsort(place)]
    new["bars"] = place[np.array(new["bars"])[order, ::-1]]
    new["youngs_modulus"] *= force / length**2
    new["stress_limit"] *= force / length**2
    if "min_volume" in new:
        new["min_volume"] *= length**3
    for item in new["supports"]:
        item["node"] = place[item["node"]]
    for limit in new.get("displacement_limits", []):
        limit.update(nodes=place[limit["nodes"]], limit=limit["limit"] * length)
    for case in new["load_cases"]:
        for item in case["forces"]:
            item.update(node=place[item["node"]], force=force * np.array(item["force"]) @ turn)
        ball = case["uncertainty"]
        ball.update(nodes=place[ball["nodes"]], radius=ball["radius"] * force)
    return new, order


def assert_same_design(document, strategy, length=1.0, **changes):
    other, order = transformed(document, length, **changes)
    first, second = solve(document, strategy), solve(other, strategy)
    assert (first.status, second.status) == ("converged", "converged")
    assert second.objective / length**3 == pytest.approx(first.objective, rel=2e-6)
    assert second.x / length**3 == pytest.approx(first.x[order], abs=1e-3 * first.x.max())


@pytest.mark.parametrize("strategy", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        {"length": 1e3},
        {"length": 1e-3, "force": 1e5},
        {"seed": 3},
        {"turn": special_ortho_group.rvs(2, random_state=1)},
    ],
    ids=["millimetres", "pascals", "renumbered", "rotated"],
)
def test_example_1_in_any_frame(strategy, changes):
    assert_same_design(load_truss("example1").document, strategy, **changes)


@pytest.mark.parametrize("name", ["example2", "grid7x3", "dome2x5"])
def test_the_default_lower_bound_follows_the_units(name):
    document = {k: v for k, v in load_truss(name).document.items() if k != "min_volume"}
    assert_same_design({"stress_limit": 1} | document, None, length=1e3, force=1e-2, seed=1)


def test_a_dome_rotated_in_space():
    document = load_truss("dome2x5").document | {"displacement_limits": []}
    assert_same_design(document, None, turn=special_ortho_group.rvs(3, random_state=2))


@pytest.mark.parametrize("strategy", ["newton", "fdipa", "spca-fast"])
def test_interior_methods_take_the_same_steps_in_any_units(strategy):
    document = load_truss("grid4x2").document
    first, second = (
        solve(
            transformed(document, length)[0] | {"max_volume": 50 * length**3},
            f"{strategy}[max_iterations=5]",
        )
        for length in (1.0, 1e-3)
    )
    assert second.x * 1e9 == pytest.approx(first.x, rel=1e-6)
