import numpy as np
import pandas as pd
import pytest

import spcabench
from spcabench.reporting.scores.success import comparisons

# problem, solver, status, violation, and the second and the gap of each iterate
CASE = [
    ("p1", "A", "converged", 0, [(0, 1), (1, 1e-4), (9, 0)]),
    ("p1", "B", "converged", 0, [(0, 1), (1, 0.1), (2, 0)]),
    ("p2", "A", "stalled", 0, [(0, 1), (8, 5e-4)]),
    ("p2", "B", "converged", 0, [(0, 1), (2, 0)]),
    ("p3", "A", "converged", 0, [(0, 1), (3, 0)]),
    ("p3", "B", "time_limit", 0, [(0, 1), (0.1, 0)]),
    ("p4", "A", "converged", 0, [(0, 1), (0.1, 0.5)]),
    ("p4", "B", "infeasible", 1, [(0, 1), (0.1, -0.5)]),
]


def frames(case=CASE, best_known=1.0):
    rows, steps = [], []
    for problem, solver, status, violation, path in case:
        key = {
            "run": "r",
            "problem": problem,
            "strategy": solver,
            "backend": "none",
            "accuracy": 1e-6,
            "start": 0,
        }
        rows.append(
            key
            | {"status": status, "violation": violation, "objective": 1 + path[-1][1]}
            | {"best_known": best_known, "data": problem, "seed": 0, "seconds": path[-1][0]}
            | {"time_limit": 10.0, "claimed": status != "time_limit", "variables": 1}
        )
        for k, (second, gap) in enumerate(path):
            steps.append(
                key
                | {"iteration": k, "seconds": second, "best": 1 + gap, "gap": gap + 0 * best_known}
            )
    return pd.DataFrame(rows), pd.DataFrame(steps)


SCORED = spcabench.time_to_target(*frames())


def steps_of(profile, solver):
    return profile.query("solver == @solver").iloc[:, 1:].to_numpy().tolist()


def test_unfinished_and_infeasible_answers_fail_however_fast():
    inf = np.inf
    assert SCORED["seconds_to_target"].tolist() == [1, 2, 8, 2, 3, inf, inf, inf]
    assert SCORED["iterations_to_target"].tolist() == [1, 2, 1, 1, 1, inf, inf, inf]
    lenient = spcabench.time_to_target(*frames(), finished=False)
    assert lenient["seconds_to_target"].tolist()[5:] == [0.1, inf, inf]
    assert spcabench.time_to_target(*frames(), 1e-5)["seconds_to_target"].tolist()[:3] == [
        9,
        2,
        inf,
    ]


def test_the_performance_profile_worked_by_hand():
    # The ratios are 1, 4, 1, fail for A and 2, 1, fail, fail for B. Nobody solves p4.
    profile = spcabench.performance_profile(SCORED)
    assert steps_of(profile, "A") == [[1, 0.5], [2, 0.5], [4, 0.75]]
    assert steps_of(profile, "B") == [[1, 0.25], [2, 0.5], [4, 0.5]]


def test_the_data_profile_worked_by_hand():
    profile = spcabench.data_profile(SCORED)
    assert steps_of(profile, "A") == [[1, 0.25], [2, 0.25], [3, 0.5], [8, 0.75]]
    assert steps_of(profile, "B") == [[1, 0], [2, 0.5], [3, 0.5], [8, 0.5]]
    scaled = spcabench.data_profile(SCORED, "iterations", per_variable=True)
    assert steps_of(scaled, "B") == [[0.5, 0.25], [1, 0.5]]


def test_the_ranking_charges_failures_the_time_limit():
    table = spcabench.ranking(SCORED, shift=1.0)
    assert table["success_rate"].tolist() == [0.75, 0.5]
    means = [(2 * 9 * 4 * 11) ** 0.25 - 1, (3 * 3 * 11 * 11) ** 0.25 - 1]
    assert table["seconds"].tolist() == pytest.approx(means)
    assert spcabench.shifted_geometric_mean([0, 30], 10) == pytest.approx(10)


def test_claims_are_counted_against_the_check():
    table = spcabench.claim_agreement(frames()[0])
    assert table[["claimed", "confirmed"]].to_numpy().tolist() == [[4, 3], [3, 2]]


def test_without_a_best_known_value_only_feasible_answers_set_the_reference():
    scored = spcabench.time_to_target(*frames(best_known=np.nan))
    assert (scored["reference"].iloc[-1], scored["success"].tolist()[-2:]) == (1.5, [True, False])


def test_solvers_are_ranked_only_on_instances_that_all_of_them_ran():
    extra = [("p1", solver, "converged", 0, [(1, 0)]) for solver in "CD"]
    blocks = comparisons(spcabench.time_to_target(*frames(CASE + extra)))
    assert [(b["solver"].nunique(), b["instance"].nunique(), len(b)) for b in blocks] == [
        (2, 4, 8),
        (4, 1, 4),
    ]
