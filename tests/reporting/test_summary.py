"""The tables that answer the suite's question, on a small run with all the default plan's parts."""

import numpy as np
import pandas as pd
import pytest
from support import in_process

import spcabench
from spcabench.cli.running import print_summary
from spcabench.reporting.findings import findings
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.variants import ablation
from spcabench.runner.store.results import open_results

PLAN = """
backends = ["structured"]
[[block]]
problems = ["example2", "example2-nominal", "example3"]
strategies = ["spca-exact[max_iterations=500]"]
[[block]]
problems = ["example1", "example2"]
strategies = [
  { name = "spca-exact[majorant=separable,max_iterations=25]", extrapolate = [false, true] },
  "newton",
]
backends = ["structured", "clarabel"]
[[block]]
problems = ["example2[subproblem=0]", "example2[subproblem=5]"]
strategies = ["spca-exact[max_iterations=1,repair=false]"]
backends = ["structured", "clarabel", "heavy", "light", "slow"]
time_limit = 1
"""
BACKENDS = """
import dataclasses, time
import spcabench
from spcabench.backends.clarabel import Clarabel

def shifted(program, settings, by):
    answer = Clarabel().solve(program, settings)
    return dataclasses.replace(answer, x=(1 + answer.x) * by - 1)

@spcabench.register_backend("heavy")
def heavy(program, settings):
    return shifted(program, settings, 1.001)

@spcabench.register_backend("light")
def light(program, settings):
    return shifted(program, settings, 0.99)

@spcabench.register_backend("slow")
def slow(program, settings):
    time.sleep(settings.time_limit + 0.05)
    return shifted(program, settings, 1.0)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    from spcabench.registry.names import BACKENDS as REGISTRY

    root = tmp_path_factory.mktemp("summary")
    (root / "plan.toml").write_text(PLAN)
    (root / "faulty.py").write_text(BACKENDS)
    with in_process():
        spcabench.run(root / "plan.toml", plugins=[root / "faulty.py"], out=root / "out")
    for name in ("heavy", "light", "slow"):
        REGISTRY.remove(name)
    return root / "out"


def test_table_2_says_why_algorithm_1_misses_and_where_the_papers_rule_ends(folder):
    table = spcabench.tables(folder)["table2"]
    crawl, local = table.note.split(". ")[:2]
    assert crawl.startswith("example2-nominal ends") and "slow convergence" in crawl
    assert local.startswith("example3 ends 0.") and "a local optimum" in local
    rule = table.frame.query("problem == 'example2' and source == \"paper's rule\"").iloc[0]
    stopped = spcabench.solve("example2", "spca-exact[stop=paper]", "structured", bound=False)
    assert (rule["iter"], rule["weight"]) == (stopped.iterations, pytest.approx(stopped.objective))


def test_backends_meet_one_subproblem_and_their_errors_are_measured(folder):
    starts = spcabench.load_history(folder).query("iteration == 0 and problem.str.contains('subp')")
    assert (starts.groupby("problem")["objective"].nunique() == 1).all()
    fifth = spcabench.solve("example2", "spca-exact[max_iterations=5]", "clarabel", bound=False)
    assert starts["objective"].min() == pytest.approx(fifth.objective, rel=1e-6)
    tables = spcabench.tables(folder)
    each = tables["subproblem-answers"].frame.groupby("backend")
    assert each["error"].max()[["structured", "clarabel"]].max() < 1e-7
    assert each.get_group("heavy")["excess"].tolist() == pytest.approx([1e-3] * 2, rel=1e-3)
    assert each["violation"].min()["light"] > 5e-3
    assert set(each.get_group("slow")["outcome"]) == {"timed out"}
    slow = tables["subproblems"].frame.set_index("backend").loc["slow"]
    assert (slow["answered"], slow["cut"], np.isnan(slow["early s"])) == ("0/2", 2, True)
    assert "subproblem" not in "".join(t.note for name, t in tables.items() if "ranking" in name)


def test_a_hit_counts_though_a_limit_ends_the_run_later(folder):
    tables = spcabench.tables(folder)
    name = "spca-exact[extrapolate=true,majorant=separable,max_iterations=25]/structured"
    row = tables["ranking-1"].frame.set_index("solver").loc[name]
    assert (row["solved"], row["finished"]) == (2, 0)
    strict = spcabench.time_to_target(
        spcabench.load_results(folder), spcabench.load_history(folder)
    )
    assert strict.query("solver == @name")["success"].tolist() == [False, False]
    matrix = tables["backends"].frame
    assert list(matrix) == ["strategy", "kind", "structured", "clarabel"]
    assert matrix.notna().all(axis=None)
    assert all(cell.endswith("*") != cell.startswith("2/2") for cell in matrix["clarabel"])


def test_the_effect_of_a_part_worked_by_hand():
    inf, rows = np.inf, []
    for options, times in (
        ("majorant=paper", [8, 18, inf]),
        ("majorant=balanced", [4, 1, 5]),
        ("majorant=balanced,adaptive=true", [2, inf, 5]),
    ):
        for instance, seconds in enumerate(times):
            spec = f"spca-exact[{options}]"
            labels = {
                "solver": f"{spec}/ecos",
                "strategy": spec,
                "options": spec,
                "backend": "ecos",
            }
            costs = {"seconds_to_target": seconds, "iterations_to_target": 10 * seconds}
            rows.append(labels | costs | {"instance": instance, "problem": f"p{instance}"})
    table = ablation(pd.DataFrame(rows)).set_index("change")
    assert table.loc["balanced majorant", "faster_low"] < 1  # Two problems prove nothing.
    table = table.drop(columns=["faster_low", "faster_high"])
    assert table.loc["balanced majorant"].tolist() == pytest.approx([1, 6, 6, 2, 1, 0])
    assert table.loc["adaptive (exact)"].tolist() == pytest.approx([1, 2**0.5, 2**0.5, 2, 0, 1])


def test_the_terminal_is_narrow_and_opens_with_the_findings(folder, capsys):
    study = Study(open_results(folder))
    print_summary(study, "More is elsewhere.")
    printed, said = capsys.readouterr().out, findings(study)
    assert max(map(len, printed.splitlines())) <= 80
    printed = " ".join(printed.split())
    assert printed.startswith(" * ".join(["Findings", *said]) + " custom: ") and len(said) <= 5
    assert "Algorithm 1 comes within 0.1% on 1 of 3 examples" in printed


def test_the_figures_show_the_rows_of_their_tables(folder):
    figures, tables = spcabench.figures(folder), spcabench.tables(folder)
    labels = [text.get_text() for text in figures["headline"].figure.axes[0].get_yticklabels()]
    assert labels == list(tables["leaderboard-custom"].frame["solver"])
    assert len(figures["subproblems"].data) == len(tables["subproblem-answers"].frame) == 10
