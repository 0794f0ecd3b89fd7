"""The search that follows a truss's first design, its budget, and Ctrl-C."""

import json
import signal

import numpy as np
import pytest
from support import problem_of, sample

from spcabench import InputError, Interrupted, analyze, load_truss, solve
from spcabench.families.truss import defaults
from spcabench.families.truss.search import descent
from spcabench.families.truss.search.iterated import TrussSearch
from spcabench.runner import improving

TRAP, BEST = sample("local_optimum.json"), 2901.05
PANEL = {
    "nodes": [[0, 0], [0, 21.85], [30, 0], [30, 18.77]],
    "bars": [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "xy"}],
    "youngs_modulus": 2.1e11,
    "density": 7850,
    "stress_limit": 2.35e8,
    "gravity": [0, -9.81],
    "min_area": 1e-5,
    "buckling": "tube:20",
    "load_cases": [
        {"forces": [{"node": 3, "force": [6060, 8301]}, {"node": 2, "force": [8277, 2985]}]},
        {"forces": [{"node": 3, "force": [-5822, -2281]}, {"node": 2, "force": [-3071, 15081]}]},
    ],
}
"""Newton ends 62% above its optimum from nearly every start."""


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """The search's clock stands still, unless a test sets a tick for each look at it."""
    time = {"now": 0.0, "tick": 0.0}

    def look():
        time["now"] += time["tick"]
        return time["now"]

    for module in (improving, descent):
        monkeypatch.setattr(module, "perf_counter", look)
    return time


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(defaults, "patience", lambda _: 3)


def test_the_default_leaves_a_bad_optimum():
    seen = []
    solution = solve(TRAP, bound=False, first=seen.append)
    assert solution.status == "converged" and solution.objective == pytest.approx(BEST, abs=0.01)
    assert analyze(solution.truss).meets_limits
    assert [first.objective for first in seen] == [solution.search.first]
    assert solution.search.first > 1.5 * BEST and solution.search.ended_by == "patience"


@pytest.mark.parametrize("height", [1.267, 1.55])
def test_a_stretched_bar10_matches_slsqp(height):
    truss = load_truss("bar10").document | {"reference": {}}
    truss["nodes"] = [[x, height * y] for x, y in truss["nodes"]]
    ours, peer = (solve(truss, name, bound=False) for name in (None, "slsqp"))
    assert ours.status == "converged" and ours.objective <= peer.objective * (1 + 1e-6)


def test_a_seed_gives_the_same_tries_and_another_seed_other_ones(monkeypatch):
    problem, starts = problem_of(TRAP), []
    monkeypatch.setattr(TrussSearch, "offer", lambda _, x, deadline: starts.append(x))
    for seed in (0, 0, 1):
        search = TrussSearch(problem, problem.start(), seed, 1)
        for _ in range(3):
            search.step(np.inf)
    assert np.array_equal(starts[:3], starts[3:6]) and not np.allclose(starts[:3], starts[6:])


def test_the_quadratic_step_meets_its_optimality_conditions():
    rng = np.random.default_rng(0)
    root, shares, slopes = rng.normal(size=(5, 5)), rng.random(5), rng.normal(size=(8, 5))
    hessian, g, box = root @ root.T + np.eye(5), -0.02 * rng.random(8), np.full(5, 10.0)
    basis = descent._inverse_root(hessian, shares)
    step, multipliers = descent._step(basis, shares, slopes, g, -box, box)
    slack = -g - slopes @ step
    assert hessian @ step + shares + multipliers @ slopes == pytest.approx(0, abs=1e-9)
    assert min(*slack, *multipliers) > -1e-9 and abs(slack @ multipliers) < 1e-9 < multipliers.max()


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("bar10", {"strategy": "newton"}),
        ("grid2x2", {"backend": "structured"}),
        ("bar10", {"starts": 1}),
        ("bar10", {"budget": 0}),
        (sample("buckling_round.json"), {}),
    ],
)
def test_a_named_method_or_a_determinate_truss_gets_one_solve(problem, settings):
    solution = solve(problem, bound=False, **settings)
    assert solution.search is None and solution.history["start"].nunique() == 1


@pytest.mark.parametrize("settings", [{"starts": 2}, {"time_limit": 600}])
def test_starts_and_limits_do_not_cost_the_search(settings, brief, no_workers):
    solution = solve(PANEL, bound=False, **settings)
    assert solution.objective < 0.65 * solution.search.first


def test_a_large_truss_is_searched_only_if_tries_fit():
    problem = problem_of("grid17x7")
    assert defaults.search_pays(problem, 60) and not defaults.search_pays(problem, 5)


def test_a_proof_ends_the_search():
    solution = solve("example1-nominal")
    assert (solution.search.ended_by, solution.search.tries) == ("proof", 0)


def test_a_lighter_design_that_the_proof_meets_is_not_kept_from_the_user():
    named, free = solve(PANEL, "newton", bound=False), solve(PANEL, starts=1, bound_time=30)
    assert free.status == "converged" and free.objective < 0.65 * named.objective
    assert free.objective <= 1.001 * free.lower_bound


def test_the_budget_ends_the_search_and_can_be_raised(cli, clock):
    clock["tick"] = 0.1
    with open("trap.json", "w") as file:
        json.dump(TRAP, file)
    status, out, errors = cli("solve", "trap.json", "--no-bound")
    assert status == 0 and "The budget ended it" in " ".join(out.split())
    assert errors.startswith("first design: weight 4621.5")
    short, long = (
        json.loads(cli("solve", "trap.json", "--no-bound", "--json", "--budget", seconds)[1])
        for seconds in (2, 12)
    )
    assert 0 < short["search"]["tries"] < long["search"]["tries"]


@pytest.mark.parametrize("budget", [-1, float("nan"), "long"])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(InputError, match="budget must be a number of seconds"):
        solve("bar10", budget=budget)


@pytest.fixture
def ctrl_c_after_a_gain(monkeypatch):
    step = TrussSearch.step

    def stepping(search, deadline):
        if search.objective < 1.001 * BEST:
            signal.raise_signal(signal.SIGINT)
        step(search, deadline)

    monkeypatch.setattr(TrussSearch, "step", stepping)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_prints_and_saves_the_best_so_far(cli, ctrl_c_after_a_gain):
    with open("trap.json", "w") as file:
        json.dump(TRAP, file)
    status, out, _ = cli("solve", "trap.json", "--no-bound", "--save", "design.json")
    assert status == 130 and "2901.0" in out and "Ctrl-C ended it" in " ".join(out.split())
    saved = analyze("design.json")
    assert saved.meets_limits and saved.weight == pytest.approx(BEST, rel=1e-4)


@pytest.mark.parametrize("words", ["iteration 3", "proving"])
def test_ctrl_c_in_python_hands_over_the_best_so_far(words):
    def press(line):
        if words in line:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        solve("bar10", progress=press)
    solution = stop.value.solution
    assert solution.status == ("converged" if words == "proving" else "interrupted")
    assert analyze(solution.truss).meets_limits
