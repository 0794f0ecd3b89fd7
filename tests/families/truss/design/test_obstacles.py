import pytest
from support import sample, standing_truss

from spcabench import solve
from spcabench.families.truss import ground

SAG = {"displacement_limits": [{"nodes": [3], "axes": "y", "limit": 2e-3}]}


def message(document, strategy=None):
    solution = solve(document, strategy)
    assert (solution.status, solution.x) == ("infeasible", None)
    return solution.message


@pytest.mark.parametrize("strategy", [None, "spca-exact", "slsqp"])
def test_the_bars_that_are_too_thin_are_named_with_what_they_need(strategy):
    text = message(sample("max_area_too_tight.yaml"), strategy)
    assert "bars 1 and 2 are at 118.2% of their compression limit" in text
    assert "need an area of 3.546e-05 where 3e-05 is the maximum" in text
    assert "bar 0" not in text


def test_a_strut_needs_the_area_that_euler_gives_it():
    # 8333 N = (pi / 4) E A^2 / 2.5^2
    text = message(sample("buckling_round.json") | {"max_area": 1e-4})
    assert "of their buckling limit, and need an area of 0.0005619 " in text


def test_the_files_own_names_are_used():
    document = sample("named.yaml")
    text = message(document | {"max_area": 3.5e-5})
    assert f"bars {' and '.join(list(document['bars'])[1:])} are at" in text


def test_a_displacement_limit_is_named_with_the_bars_that_cannot_grow():
    text = message(sample("roof_everything.json") | SAG | {"max_area": 2e-3})
    assert "node 3 is at" in text and "displacement limit in y" in text
    assert "maximum area is reached in bars 0, 1" in text and "too long" not in text


def test_many_broken_limits_make_a_short_message():
    text = message(ground.tower(2, 3) | {"max_area": 3e-5})
    assert "more limits" in text and len(text) < 800


@pytest.mark.parametrize(("length", "used"), [(6104, "100.013%"), (7000, "114.7%")])
def test_a_hanger_can_be_too_long_to_carry_itself(length, used):
    text = message(sample("hanger.json") | {"nodes": [[0, 0], [0, -length]]})
    assert "too long to carry itself" in text and f"bar 0 is at {used} of its tension" in text


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 9])
def test_limits_that_one_design_just_meets_are_not_called_infeasible(seed):
    document = standing_truss(seed)
    areas = solve(document, "newton", bound=False).truss.areas
    solution = solve(document | {"max_area": (1.05 * areas).tolist()}, "newton", bound=False)
    assert solution.status == "converged"


def test_a_combination_is_not_called_a_load_case():
    document = sample("max_area_too_tight.yaml")
    document["load_cases"] = [document["load_cases"][0] | {"name": "snow"}]
    document["combinations"] = [{"name": f"c{k}", "factors": {"snow": k}} for k in (1, 2)]
    assert "limit in combination c2" in message(document)
