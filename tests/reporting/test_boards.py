"""Leaderboards and their findings, from made-up rows."""

import numpy as np
import pytest

import spcabench
from spcabench.cli.running import print_summary
from spcabench.reporting.figures.of_run import Figures
from spcabench.reporting.findings import _winners, conclusions, findings
from spcabench.reporting.page import _drawn
from spcabench.reporting.scores import leaderboard as scores
from spcabench.reporting.scores.boards import SHIFT
from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.of_run import all_tables
from spcabench.runner.store.results import Results
from spcabench.runner.store.run_set import RunSet

KINDS = {"ours": "spca", "other": "spca", "spca-fast": "hybrid"}
LIMIT = 10


def results_of(sets, added=(), part=None, **columns):
    """``sets`` has each solver's outcome on each problem of each set.

    An outcome is the seconds to the optimum 1, a status, or the seconds and the best objective of
    each iterate. ``columns`` has further values for the rows of some solvers.
    """
    results = Results([])
    for name, solvers in sets.items():
        for solver, outcomes in solvers.items():
            for k, outcome in enumerate(outcomes):
                status = outcome if isinstance(outcome, str) else "converged"
                steps = [(0.5, None)] if status is outcome else outcome
                steps = steps if isinstance(steps, list) else [(0, None), (outcome, 1.0)]
                seconds, bests = map(list, zip(*steps, strict=True))
                problem, facts = f"{name}{k:03}", {"set": part and name, "part": part}
                results.facts[problem] = facts | {"best_known": 1.0, "variables": 2, "origin": ""}
                row = {"problem": problem, "strategy": solver, "backend": "none", "cause": ""}
                row |= {"kind": KINDS.get(solver, "outside"), "options": solver, "status": status}
                row |= {"accuracy": 1e-6, "start": 0, "seed": 0, "time_limit": LIMIT, "repeats": 1}
                row |= {"objective": bests[-1], "violation": float(bests[-1] is None)}
                row |= {"seconds": seconds[-1], "message": "", **columns.get(solver, {})}
                history = {"seconds": seconds, "objective": bests, "best": bests, "point": []}
                history |= {"violation": [float(best is None) for best in bests]}
                history |= {"function_evaluations": [round(10 * s**2) for s in seconds]}
                record = {"data": problem, "row": row, "x": None, "history": history}
                results.records.append(("run", record | {"environment": {}}))
        if not part:
            names = [f"{name}{k:03}" for k in range(max(map(len, solvers.values())))]
            routes = [(solver, solver, "none") for solver in solvers]
            terms = names, names[:2], routes, list(added), 1e-6, 1, LIMIT
            results.sets[name] = RunSet(name, 1, "", "", *terms)
    return results


def study_of(**solvers):
    return Study(results_of({"s": solvers}))


@pytest.fixture
def leaderboard(monkeypatch):
    monkeypatch.setattr(scores, "open_results", lambda results: results)
    return lambda *given, **more: spcabench.leaderboard(*given, **more).set_index(["set", "solver"])


def test_a_leaderboard_worked_by_hand(leaderboard):
    rough = [(0, None), (2, 1.0005)]
    sets = {"a": {"slow": [rough, 8, "failed"], "ours": [1, 1, 1]}, "b": {"slow": [1], "c": [2]}}
    table = leaderboard(results_of(sets))
    assert list(table.index) == [("a", "ours"), ("a", "slow"), ("b", "slow"), ("b", "c")]
    slow = table.loc["a", "slow"]
    assert list(slow[["instances", "solved", "solved_tight", "solved_difference"]]) == [3, 2, 1, -1]
    ratios = list(slow[["ratio", "common_ratio", "evaluations"]])
    assert ratios == pytest.approx([(2 * 8 * LIMIT) ** (1 / 3), 4, 16], rel=1e-3)
    assert list(table.loc["a", "ours"][["ratio", "ratio_low", "ratio_high"]]) == [1, 1, 1]
    turned = leaderboard(results_of(sets), "slow").loc["a", "ours"]
    assert turned["ratio_high"] == pytest.approx(1 / slow["ratio_low"])
    assert leaderboard(results_of(sets), "ours").loc["b", "ratio"].isna().all()
    assert leaderboard(results_of(sets), target=1e-5).loc[("a", "slow"), "solved"] == 1
    with pytest.raises(spcabench.InputError, match=r"unknown baseline 'our'.*ours"):
        leaderboard(results_of(sets), "our")


def test_more_time_buys_no_success(leaderboard):
    results = results_of({"s": {"a": [1, 20], "b": [1, "time_limit"]}}, a={"time_limit": 60})
    assert list(leaderboard(results)["solved"]) == [1, 1]
    assert list(leaderboard(results)["ratio"]) == [1, 1]


def test_skipping_neither_raises_a_rank_nor_hands_others_a_win():
    picky = [0.5] * 3 + ["skipped"] * 9
    study = study_of(picky=picky, ours=[1.0] * 12, late=[0.1], absent=["skipped"] * 12)
    table = all_tables(study)["leaderboard-s"]
    shown = table.frame[["solver", "solved", "skipped"]].to_numpy().tolist()
    assert shown == [["ours", 12, 0], ["picky", 3, 9]] and table.frame["ratio_low"][1] > 1
    assert "no clear winner" in findings(study)[0]
    for words in ("leaves out 1 run of late", "every problem: absent", "tuned our solvers on 2 of"):
        assert words in table.note


@pytest.mark.parametrize(
    ("rival", "words"),
    [
        ([1.0] * 10 + ["failed"] * 10, "ours wins on s, ahead of ipopt by a factor of 3.16 ["),
        (np.linspace(1.5, 3, 20), "ours wins on s"),
        (np.geomspace(0.5, 2.2, 20), "no clear winner on s (ours and ipopt tie)"),
        ([1.0] * 19 + ["failed"], "no clear winner"),
    ],
)
def test_a_winner_is_named_only_beyond_the_intervals(rival, words):
    assert words in findings(study_of(ours=[1.0] * 20, ipopt=rival, slow=["failed"] * 20))[0]


def test_one_method_under_two_names_is_rarely_a_winner():
    """Each set is a trial, in which only the clock's noise tells the two apart."""
    rng = np.random.default_rng(0)
    times = rng.lognormal(-3, 1, (40, 1, 10)) * rng.lognormal(0, 0.2, (40, 2, 10))
    sets = {f"s{k}-": {"a": a, "b": b} for k, (a, b) in enumerate(times)}
    said = _winners(Study(results_of(sets)).boards)
    assert said.count(" wins on ") <= 4 and "no clear winner" in said


def test_one_problem_names_no_winner_and_a_hybrid_does_not_stand_for_spca():
    assert findings(study_of(ours=[1.0], ipopt=[9.0])) == [
        "On s, one problem is too few to tell the solvers apart."
    ]
    times = {"spca-fast": 1.0, "ipopt": 2.0, "ours": 3.0, "other": 6.0}
    said = findings(study_of(**{name: [seconds] * 8 for name, seconds in times.items()}))
    assert "Among the variants of SPCA, ours is the fastest on s." in said
    assert "the best SPCA is slower on s (3.00 [3.00, 3.00])" in said[2] and len(said) == 5


def test_a_run_that_is_stopped_early_worked_by_hand():
    steady = [(0, None), (1, 4.0), (3, 2.0), (5, 1.0)]
    sudden = [(0, None), (4, 1.0)]
    inside, late = [(0, 2.0), (2, 1.0)], [(0, 2.0), (LIMIT + 1, 1.0)]
    (early,) = study_of(ours=[steady, inside, steady], ipopt=[sudden, late, "infeasible"]).anytime
    assert list(early.integral.costs["ours"]) == pytest.approx([1 + 1.5 + 1, 1, 3.5])
    assert list(early.integral.costs["ipopt"]) == pytest.approx([4, 5, LIMIT])
    first = early.first_feasible.means  # The feasible start does not enter.
    assert dict(first) == pytest.approx({"ours": 1, "ipopt": (4 * LIMIT) ** 0.5}, abs=SHIFT)
    curves = early.curves(np.array([2.5])).set_index("solver")
    assert list(curves["feasible"]) == pytest.approx([1, 1 / 3])
    assert list(curves["primal_gap"]) == pytest.approx([1.5 / 3, 2.5 / 3])


def test_other_clocks_show_what_decides():
    """Ours leads only while the rival is charged for building its model."""
    results = results_of({"s": {"ours": [2.0] * 8, "b": [3.0] * 8}}, b={"model_seconds": 2.0})
    row = all_tables(study := Study(results))["clocks"].frame.iloc[1]
    assert list(row[["as ranked", "no model", "model"]]) == pytest.approx([1.5, 0.5, 2 / 3])
    assert "none by other shifts" in (said := conclusions(study))[-1] and "1 without" in said[-1]
    assert said[0].endswith("(but not without the building of models).")


def test_the_terminal_ends_with_the_users_table_and_its_wins_and_losses(capsys):
    solvers = {"mine": [0.1, 1, 1, 8, "failed"], "b": [1] * 5, "c": [2, 2, 0.5, "failed", 2]}
    study = Study(results_of({"s": solvers}, added=["mine"]))
    frame = all_tables(study)["contrasts"].frame
    assert frame[["outcome", "problem", "rival"]].to_numpy().tolist() == [
        ["s: mine won", "s000", "b"],
        *(["s: mine lost", f"s00{k}", rival] for k, rival in zip("432", "bbc", strict=True)),
    ]
    print_summary(study, "More is elsewhere.")
    printed = capsys.readouterr().out
    places = [printed.index(w) for w in ("Findings\n* On s, mine solves 4 of 5", "s: 5 pr", "won")]
    assert places == sorted(places) and max(map(len, printed.splitlines())) <= 80
    assert "Remarks" not in printed


def test_the_parts_of_a_public_set_are_not_pooled_unasked():
    results = results_of({"a": {"ours": [1] * 3, "b": [2] * 3}}, part="tuning")
    (board,) = (study := Study(results)).boards
    assert board.title == "a-tuning, tuning part: 3 problems" and "may flatter" in board.about
    assert "profiles-a-tuning" in Figures(study)


def test_the_dozen_problems_that_differ_most_are_drawn_and_others_on_request():
    study = study_of(a=[1.0] * 40, b=list(np.linspace(1, 5, 40)))
    assert _drawn(study, []) == {f"s0{k}" for k in range(28, 40)}
    assert _drawn(study, ["s00*", "s015"]) - _drawn(study, []) == {f"s00{k}" for k in range(10)} | {
        "s015"
    }
    with pytest.raises(spcabench.InputError, match="unknown problem 's1'"):
        _drawn(study, ["s1"])


def test_a_pairwise_profile_ignores_a_third_solver():
    def curve(third):
        data = Figures(study_of(ours=[1, 1, 1, "failed"], b=[0.5, 3, "failed", 1], c=third))
        data = data["pairs-s"].data.query("solver == 'b' and cost == 'seconds'")
        return list(np.interp([0.1, 1, 10], data["ratio"], data["share"]))

    assert curve([0.1] * 4) == curve([9] * 4) == [0.25, 0.5, 0.75]
