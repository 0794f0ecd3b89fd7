"""Names and groups of the public problems, their gaps, and their reference values."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spcabench
from spcabench.core.status import FEASIBILITY
from spcabench.families.smooth import named
from spcabench.families.smooth.public import packages, sets
from spcabench.families.smooth.references import update
from spcabench.registry.paths import expand
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.runner.store.record import summarise
from spcabench.runner.store.results import Results


def run(name, strategy="ipopt"):
    cell, runner = Cell(resolve(name), Portable(strategy)), CellRunner()
    record = summarise(cell, [runner.verify(cell, runner.run(cell))], {"software": {"casadi": "3"}})
    return Results.of([record], cell.problem.facts)


@pytest.fixture
def no_references(tmp_path, monkeypatch):
    lists = {name: {"set": facts["set"]} for name, facts in sets.catalogue().items()}
    (tmp_path / "sets.json").write_text(json.dumps({"problems": lists}))
    monkeypatch.setattr(sets, "folder", lambda: tmp_path)
    sets.catalogue.cache_clear()
    yield
    sets.catalogue.cache_clear()


def test_groups_and_globs():
    sizes = {"cutest-inequality": 158, "cutest-equality": 179, "opf": 40, "cutest-*": 337}
    for group, size in sizes.items():
        tuning, test = expand(f"{group}:tuning"), expand(f"{group}:test")
        assert len(expand(group)) == size and sorted(tuning + test) == sorted(expand(group))
        assert max(hashlib.sha256(name.encode()).digest()[0] for name in tuning) < 64
        assert min(hashlib.sha256(name.encode()).digest()[0] for name in test) >= 64
    assert not any(name.startswith(("cutest", "opf")) for name in expand("*"))
    assert {"cutest-equality", "cutest-inequality", "opf"} < set(spcabench.list()["sets"])


def test_files_and_sets_do_not_hide_each_other():
    Path("opf").mkdir()
    Path("opf-1.nl").touch()
    assert len(expand("opf")) == len(expand("opf-*")) == 40
    assert expand("opf-*.nl") == expand("op*") == ["opf-1.nl"]


def test_a_plan_takes_a_group():
    Path("plan.toml").write_text('problems = ["opf-case?_*", "cutest-HS1?:tuning"]\n')
    cells = spcabench.run("plan.toml", strategies=["slsqp"], dry_run=True)
    assert list(cells["problem"]) == ["opf-case3_lmbd", "opf-case5_pjm", *expand("*-HS1?:tuning")]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cutest-hs71", "did you mean 'cutest-HS71'"),
        ("HS71", "did you mean 'cutest-HS71'"),
        ("opf-case30ieee", "did you mean 'opf-case30_ieee'"),
        ("opf:tune", "did you mean 'opf:tuning'"),
        ("bar100", "did you mean 'bar10'"),
        ("opf", "a set of 40 problems"),
        ("cutest-ROSENBR", "left out: it has no nonlinear constraint"),
        ("cutest-HS8", "left out: it has no objective"),
        ("cutest-TWIRIBG1", "left out: optiprofiler's index"),
        ("opf-case9241_pegase", "left out: the set ends at 3,120 buses"),
        ("opf-case5_pjm__api", "left out: the set has only the typical"),
    ],
)
def test_a_name_that_is_no_problem(name, message):
    with pytest.raises(spcabench.InputError, match=message):
        resolve(name)


@pytest.mark.parametrize("name", ["cutest-HS71", "opf-case5_pjm"])
def test_without_the_extra(name, monkeypatch):
    monkeypatch.setattr(packages, "find_spec", lambda name: None)
    packages.folder_of.cache_clear()
    with pytest.raises(spcabench.InputError, match=r'pip install "spcabench\[public\]"'):
        resolve(name)
    row = run("smooth-warm-up", "slsqp").rows.iloc[0]
    assert row["status"] == "converged" and row[["set", "part", "published"]].isna().all()


def test_power_flow_from_a_run_to_its_reference(no_references):
    name = "opf-case14_ieee"
    rows = run(name).rows
    assert rows.loc[0, ["set", "part", "published"]].tolist() == ["opf", "tuning", 2178.1]
    assert spcabench.reference(name).x is None and len(list(update(rows))) == 1
    best = spcabench.reference(name)
    assert (best.solver, best.versions, round(best.objective, 1)) == (
        "ipopt",
        {"casadi": "3"},
        2178.1,
    )
    assert best.checked_objective == best.objective == resolve(name).facts["best_known"]
    assert best.x == pytest.approx(rows.loc[0, "x"], abs=1e-5)


def test_only_a_checked_better_point_replaces_a_reference(no_references):
    def offer(solver, x):
        row = {"problem": "cutest-HS10", "set": "any", "backend": "none", "status": "converged"}
        row |= {"strategy": solver, "x": x, "objective": -99.0, "relative_violation": 0.0}
        assert "a row's -99 fails the check" in list(update(pd.DataFrame([row])))[-1]
        best = spcabench.reference("cutest-HS10")
        return best.solver, best.objective

    assert offer("outside", [0.0, 2.0]) == (None, None)
    assert offer("first", [0.0, 0.5]) == ("first", -0.5)
    for x in ([0.0, 0.5], [0.0, 0.25], [0.0, 1.001], [None, 1.0], [0.0]):
        assert offer("no better", x) == ("first", -0.5)
    assert offer("better", [0.0, 1.0]) == ("better", -1.0)


def test_a_gap_near_zero_is_relative_to_the_floor():
    instance = resolve("cutest-HS10").build()
    assert spcabench.Instance(instance.problem, 1e-20, gap_floor=1e-3).gap(1e-7) == pytest.approx(
        1e-4
    )
    assert instance.gap_floor == 1e-3 and "gap_floor" not in resolve("smooth-warm-up").facts
    ((_, record),) = run("smooth-warm-up", "slsqp").records
    records = []
    for strategy, value in {"best": 1e-20, "near": 1e-7, "far": 1e-5}.items():
        history = {key: [value] for key in record["history"]} | {"point": []}
        row = record["row"] | {"strategy": strategy, "objective": value}
        records.append(record | {"row": row, "history": history})
    for known in (None, 1e-20):
        for floor, solved in ({"gap_floor": 1e-3}, 2), ({}, 1):
            results = Results.of(records, {"best_known": known} | floor)
            scored = spcabench.time_to_target(results.rows, results.history)
            assert list(scored["success"]) == [True] * solved + [False] * (3 - solved)


@pytest.mark.parametrize("name", ["cutest-HS71", "cutest-HS106", "opf-case89_pegase"])
def test_a_stored_reference_passes_the_check(name):
    best = spcabench.reference(name)
    if best.x is None:
        pytest.skip("it has no reference yet")
    assert best.relative_violation <= FEASIBILITY
    assert best.checked_objective == pytest.approx(best.objective, rel=1e-9)


def test_flows_through_phase_shifters_agree_with_complex_arithmetic():
    problem = named.load("opf-case89_pegase")
    x = problem.start() + np.random.default_rng(0).normal(0, 0.1, problem.lower.size)
    assert problem.evaluate(x).constraints == pytest.approx(problem.check(x).constraints)
