"""What an analysis says in words must be true."""

import dataclasses
import pickle
import re

import cvxpy as cp
import numpy as np
import pytest
from support import bracket, sample, uncertain_bracket

import spcabench
from spcabench.families.truss.mechanics.coverage import common_rise
from spcabench.sizing.case_tables import case_tables


def design(truss, **changes):
    return spcabench.analyze(spcabench.solve(truss, bound=False, **changes).truss)


def roof_under(factor, areas):
    forces = [{"node": node, "force": [0, -12000 * factor]} for node in range(7, 12)]
    return spcabench.analyze(sample("roof.json", areas=areas, load_cases=[{"forces": forces}]))


def test_one_shared_ball_covers_the_rise_that_it_states_and_not_its_radius():
    shared = design(sample("roof.json"), uncertainty="10%")
    assert "does NOT cover all loads rising together by 10%, only by 4.47%" in shared.guarantee
    assert roof_under(1.0447, shared.areas).meets_limits
    assert not roof_under(1.1, shared.areas).meets_limits


def test_a_ball_for_each_load_covers_them_all_rising():
    each = design(sample("roof.json"), uncertainty="10%", each_load=True)
    assert "covers all loads rising together by 10%" in each.guarantee
    assert "NOT" not in each.guarantee and roof_under(1.1, each.areas).meets_limits


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_rise_of_overlapping_sets_against_a_cone_program(seed):
    rng, nodes = np.random.default_rng(seed), [7, 8, 9]
    forces, push = ([{"node": n, "force": rng.normal(size=2)} for n in nodes] for _ in range(2))
    sets = [{"nodes": some, "radius": rng.uniform(0.1, 1)} for some in ([7, 8], [8, 9], [9])]
    cases = [{"forces": forces, "uncertainty": [*sets, {"directions": [push]}]}]
    truss = spcabench.load_truss(sample("roof.json", load_cases=cases))
    (case,) = truss.load_cases
    mix, rise = cp.Variable(case.directions.shape[1]), cp.Variable()
    inside = [cp.norm(mix[one]) <= 1 for one in case.sets]
    same = case.directions @ mix == rise * case.forces.ravel()
    best = cp.Problem(cp.Maximize(rise), [same, *inside]).solve("CLARABEL")
    assert 0.98 * best <= common_rise(case, truss.fixed) <= best * (1 + 1e-6)


@pytest.mark.parametrize(
    ("truss", "words"),
    [
        (bracket(areas=5), r"is guaranteed .*buckling is not among them.*exactly as given"),
        (bracket(areas=5, buckling="round"), r"is guaranteed to meet its limits for"),
        (bracket(areas=4), "breaks its limits, so it is NOT guaranteed"),
        (uncertain_bracket(areas=5), "for exact loads, but not with their uncertainty"),
        (uncertain_bracket(2.99996, areas=9), r"up to 2\.999 on node 2\. .* by 9\.99%"),
        (bracket(areas=9, density=0.01, gravity=[0, -1]), "as given, plus self-weight"),
        (bracket(areas=9, load_cases=uncertain_bracket()["load_cases"] * 9), r"4 more .* 10%"),
        ({k: v for k, v in bracket(areas=5).items() if k != "stress_limit"}, "nothing is guar"),
    ],
)
def test_the_guarantee_is_always_in_words(truss, words):
    analysis = spcabench.analyze(truss | {"youngs_modulus": 1e5})
    assert re.search(words, analysis.guarantee, re.S)


def test_without_a_rule_the_struts_that_would_buckle_are_counted():
    document = sample("buckling_round.json")
    del document["buckling"]
    analysis = design(document)
    force = 10000 / 2 / 0.6
    euler = np.pi**2 * 2.1e11 * (force / 2.35e8) ** 2 / (4 * np.pi) / 2.5**2
    assert analysis.round_struts.ratios == pytest.approx([0, *[force / euler] * 2], rel=1e-5)
    assert re.search("2 of 2 bars .* 251 times its Euler load", analysis.left_out[0])
    ruled = design(sample("buckling_round.json"))
    assert ruled.round_struts is None and ruled.governs == ("tension", "buckling", "buckling")
    for words in ("whole frame", "bending under a bar's own weight", "design code"):
        assert words in analysis.left_out[-1] and words in ruled.left_out[-1]


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({"min_area": 4.5}, ("minimum area", "tension")),
        ({"groups": [[0, 1]]}, ("group", "tension")),
        (
            {"displacement_limits": [{"nodes": [2], "axes": "y", "limit": 0.01}]},
            ("displacement", "displacement"),
        ),
    ],
)
def test_what_governs_each_bar(changes, reasons):
    assert design(bracket(**changes)).governs == reasons


@pytest.mark.parametrize("name", ["modulus_in_mpa.yaml", "nearly_straight_chain.yaml"])
def test_a_truss_that_moves_by_more_than_its_size_gets_a_warning(name):
    with pytest.warns(spcabench.InputWarning, match="not small: node .* times the size"):
        assert "only in linear theory" in design(sample(name)).guarantee


def test_a_shallow_arch_gets_a_warning_once_it_loses_a_tenth_of_its_rise():
    def arch(share):
        sine = 0.04 / np.hypot(1, 0.04)
        force = share * 0.04 * 2 * 1000 * sine**2 / np.hypot(1, 0.04)
        cases = [{"forces": [{"node": 2, "force": [0, -force]}]}]
        return spcabench.analyze(
            bracket(nodes=[[0, 0], [2, 0], [1, 0.04]], load_cases=cases, areas=1)
        )

    assert not arch(0.09).warnings
    with pytest.warns(spcabench.InputWarning, match="stiffness by 30%"):
        assert arch(0.3).u_max == pytest.approx(0.3 * 0.04)


def test_a_limit_is_plain_data_even_when_its_load_is_found_on_demand(monkeypatch):
    monkeypatch.setattr("spcabench.families.truss.mechanics.analysis._AT_ONCE", 0)
    analysis = pickle.loads(pickle.dumps(spcabench.analyze(uncertain_bracket(areas=[9, 5.5]))))
    load = dataclasses.asdict(analysis.governing[0])["worst_load"]
    assert load == {2: pytest.approx([0, -33])}


def test_overlapping_balls_are_not_summed_into_a_share_that_nobody_gave():
    cases = [
        {"name": name, "forces": [{"node": node, "force": [0, -size]} for node, size in loads]}
        for name, loads in (("left", [(7, 2e3), (9, 1e3)]), ("right", [(9, 1e3), (11, 2e3)]))
    ]
    both = [{"factors": {"left": 1, "right": 1}}]
    truss = sample("roof.json", load_cases=cases, combinations=both)
    assert "as the radii suggest, only by 8.94%" in design(truss, uncertainty="10%").guarantee


def test_areas_in_square_millimetres_are_noticed():
    areas = design(sample("roof.json")).areas
    assert not spcabench.analyze(sample("roof.json", areas=areas.tolist())).warnings
    with pytest.warns(spcabench.InputWarning, match="wider than long.*units of the areas"):
        spcabench.analyze(sample("roof.json", areas=(1e6 * areas).tolist()))


def test_reactions_say_that_they_leave_the_uncertainty_out():
    titles = [table.title for table in case_tables(design(uncertain_bracket()))]
    assert "Load case 0: reactions, exact loads only" in titles
