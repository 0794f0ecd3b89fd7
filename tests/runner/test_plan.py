from pathlib import Path

import pytest
from support import bracket, write

import spcabench
from spcabench import InputError
from spcabench.registry.paths import expand, groups
from spcabench.runner.sets import NamedSet

PLAN = """
format = 1
problems = ["toy-*", "own.json"]
strategies = ["fdipa", { name = "spca-exact", majorant = ["paper", "balanced"] }]
backends = ["clarabel", "scs"]
accuracy = [1e-3, 1e-6]
memory_limit = "2GB"
starts = 2
repeats = 3
"""


def cells(text, **overrides):
    Path("plans").mkdir(exist_ok=True)
    write("plans/own.json", bracket())
    Path("plans/plan.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    return spcabench.run("plans/plan.toml", dry_run=True, **overrides)


def test_a_plan_is_crossed_but_direct_methods_meet_no_backend():
    table = cells(PLAN)
    assert len(table) == 3 * (1 + 2 * 2) * 2 * 2
    assert set(table["problem"]) == {"toy-a1.5", "toy-a2", "bracket"}
    assert set(table.query("strategy == 'fdipa'")["backend"]) == {"none"}
    assert set(table["memory_limit"]) == {2e9}
    assert not Path("runs").exists()


def test_arguments_override_the_plan_and_the_later_block_decides():
    assert (
        len(cells(PLAN, strategies=["newton", "newton[stop=auto]"], starts=1, accuracy=1e-4)) == 3
    )
    blocks = "[[block]]\ntime_limit = 1\n[[block]]\nproblems = ['toy-a2']\ntime_limit = 7"
    limits = cells(PLAN + blocks).groupby("problem")["time_limit"].max()
    assert limits.to_dict() == {"bracket": 1, "toy-a1.5": 1, "toy-a2": 7}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("repeats", "repeat", "unknown key 'repeat'; did you mean 'repeats'"),
        ("fdipa", "fdpia", "did you mean 'fdipa'"),
        ("scs", "scss", "did you mean 'scs'"),
        ("majorant", "majorent", "did you mean 'majorant'"),
        ("toy-*", "exampel1", "did you mean 'example1'"),
        ("toy-*", "tox-*", "matches"),
        ("own.json", "gone.json", "gone.json: cannot be read"),
        ("= 3", "= 0", "repeats must be a whole number from 1"),
        ("1e-6", "-1", "accuracy must be"),
        ('"2GB"', "2", "such as 500MB"),
        ("format = 1", "format = 9", "format is 9"),
        ("= 3", "= 3\n[[block]]\ntimelimit = 1", "block 1: unknown key 'timelimit'"),
        ("= 3", "=", "not valid TOML.*line 9"),
        ('["clarabel", "scs"]', "[]", "backends is empty"),
    ],
)
def test_a_bad_plan_is_refused_with_the_nearest_valid_name(old, new, words):
    with pytest.raises(InputError, match=f"plan.toml.*{words}"):
        cells(PLAN.replace(old, new))


@pytest.mark.parametrize("plan", spcabench.list()["plans"])
def test_the_shipped_plans_are_valid_and_limited(plan, monkeypatch):
    def sample(source):
        """One problem stands for a public set, which takes minutes to trace."""
        return expand(source)[: 1 if source in groups() else None]

    matching = NamedSet.matching
    monkeypatch.setattr(NamedSet, "matching", lambda *asked: matching(*asked)[:1])
    monkeypatch.setattr("spcabench.runner.crossing.expand", sample)
    assert spcabench.run(plan, dry_run=True)["time_limit"].gt(0).all()


def test_a_named_problem_or_strategy_narrows_the_plain_crossing():
    for plan in (None, "paper"):
        cells = spcabench.run(plan, strategies=["fdipa"], dry_run=True)
        assert len(cells) == cells["problem"].nunique() == 10
    cells = spcabench.run(problems=["bar10"], dry_run=True)
    assert set(cells["strategy"]) == {"spca-exact", "spca-fdipa", "fdipa", "slsqp"}


def test_different_trusses_of_one_name_stay_apart():
    files = [write("a.json", bracket()), write("b.json", bracket(stress_limit=5))]
    table = spcabench.run(problems=[*files, "*.json"], strategies=["newton"], dry_run=True)
    assert table["problem"].tolist() == ["bracket", "bracket (2)"]


def test_a_file_cannot_borrow_the_references_of_a_listed_name():
    assert spcabench.solve(bracket(name="example1")).gap is None
    assert spcabench.solve("example1", stress_limit=90).gap is None
    assert (
        abs(spcabench.solve(write("copy.json", spcabench.load_truss("example1").document)).gap)
        < 1e-5
    )
