from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.wins import wins_table
from spcabench.runner.store.results import open_results


def study_of(runs, best_known=np.nan, maximize=False):
    """``runs`` has, for each solver, each start's objective, seconds and perhaps status."""
    rows, steps = [], []
    for solver, starts in runs.items():
        kind = {"ours": "spca", "spca-fast": "hybrid"}.get(solver, "outside")
        for start, (objective, seconds, *ending) in enumerate(starts):
            status = ending[0] if ending else "converged"
            key = {"run": "r", "problem": "p", "strategy": solver, "backend": "none"}
            key |= {"accuracy": 1e-6, "start": start}
            figures = {"objective": objective, "seconds": 2 * seconds, "gap": np.nan, "seed": 0}
            figures |= {
                "maximize": maximize,
                "status": status,
                "violation": float(status == "infeasible"),
            }
            rows.append(key | figures | {"best_known": best_known, "data": "d", "kind": kind})
            for k, (second, best) in enumerate([(0, np.nan), (seconds, objective)]):
                steps.append(key | {"iteration": k, "seconds": second, "best": best, "gap": np.nan})
    frames = {"rows": pd.DataFrame(rows), "history": pd.DataFrame(steps)}
    return Study(SimpleNamespace(**frames, sets={}, facts={"d": {"maximize": maximize}}))


def only_row(runs, **facts):
    (row,) = wins_table(study_of(runs, **facts)).frame.to_dict("records")
    return {k: v.replace(" (outside)", "") if isinstance(v, str) else v for k, v in row.items()}


def test_a_miss_is_charged_and_a_quick_poor_answer_wins_nothing():
    runs = {"ours": [(1, 3)] * 4, "dccp": [(1, 2), *[(5, 1)] * 3], "slsqp": [(5, 0.001)] * 4}
    row = only_row(runs)
    assert (row["most often"], row["hits"], row["fastest"]) == (
        "ours (spca)",
        "4 of 4",
        "ours (spca)",
    )
    assert (row["seconds"], row["next"], row["its seconds"]) == (3, "dccp", 2 + 3 * 2)


def test_a_maximization_is_won_by_the_largest_value():
    row = only_row({"a": [(2, 5)], "b": [(1, 1)]}, maximize=True)
    assert (row["best"], row["most often"], row["fastest"]) == (2, "a", "a")


def test_noise_is_a_tie():
    sure, nearly = [(1, 1)] * 10, [(1.0005, 0.9)] * 9 + [(2, 0.9)]
    row = only_row({"ours": sure, "b": nearly, "c": [(1, 2)] * 8 + [(2, 2)] * 2})
    assert row["most often"] == row["fastest"] == "tie: ours (spca) and b"
    assert row["hits"] == "9 to 10 of 10"
    assert only_row({"a": [(1, 0.001)], "b": [(1, 0.002)]})["fastest"] == "tie: both"
    assert only_row({"a": [(1, 0.001)], "b": [(1, 0.005)]})["fastest"] == "a"


@pytest.mark.parametrize("status", ["infeasible", "failed"])
def test_a_failed_or_infeasible_run_neither_wins_nor_sets_the_best(status):
    row = only_row({"a": [(2, 5)], "b": [(1, 1, status)]})
    assert (row["best"], row["most often"], row["fastest"]) == (2, "a", "a")


def test_a_hit_counts_though_the_clock_ends_the_run_later():
    assert only_row({"a": [(1, 5)], "b": [(1, 1, "time_limit")]})["fastest"] == "b"


@pytest.mark.parametrize("best_known", [0.0, np.nan])
def test_rounding_decides_nothing_at_zero(best_known):
    row = only_row({"a": [(1e-12, 2)], "b": [(1e-8, 1)]}, best_known=best_known)
    assert (row["most often"], row["fastest"]) == ("tie: both", "b")


def test_in_a_partial_run_shares_are_compared():
    row = only_row({"a": [(1, 1)] * 3, "b": [(2, 1)] * 3 + [(1, 1)] * 4})
    assert (row["most often"], row["hits"]) == ("a", "3 of 3")


@pytest.mark.parametrize("other", ["skipped", "failed"])
def test_no_contest_no_table(other):
    own = "converged" if other == "skipped" else "failed"
    study = study_of({"ours": [(1, 1, own)], "dccp": [(np.nan, np.nan, other)]})
    assert wins_table(study) is None


def test_an_empty_run():
    results = open_results(ROOT / "tests/data/format1")
    results.records.clear()
    assert wins_table(Study(results)) is None
