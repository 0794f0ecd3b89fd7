import json
import sys
from pathlib import Path

import pytest
from support import ROOT

import spcabench
from spcabench import InputError
from spcabench.core.digest import digest
from spcabench.core.references import references
from spcabench.families.smooth.public import packages
from spcabench.registry.families import FAMILIES
from spcabench.registry.names import STRATEGIES
from spcabench.registry.resolving import resolve
from spcabench.runner.running import Job
from spcabench.runner.sets import read_set, shipped_sets
from spcabench.runner.store.folder import Store
from spcabench.runner.store.results import open_results

pytestmark = pytest.mark.usefixtures("no_workers")

VERSIONS = {
    ("cutest-equality", 1): "0e995f099d074e6ff935",
    ("cutest-inequality", 1): "086e61b48bc8884d78b7",
    ("examples", 1): "4b8db49d564d7cd0d294",
    ("models", 1): "372bee403b12d1ce698a",
    ("opf", 1): "217a615ba086e5e04e89",
    ("trusses", 1): "75aabd7ffcc687de6662",
    ("trusses-large", 1): "4661049b1e768eb75ac2",
}
"""A set whose problems, solvers or limits change gets a new version, and a new line here."""

MINE = """
import spcabench

@spcabench.register_strategy("mine")
class Mine(spcabench.Strategy):
    def steps(self, task):
        yield task.start.x
"""
ONE = {"set": "examples", "problems": ["example1"]}


def solvers(plan=None, **arguments):
    cells = spcabench.run(plan, dry_run=True, **arguments)
    return list(dict.fromkeys(zip(cells["strategy"], cells["backend"], strict=True)))


def fingerprint(named):
    return digest([named.parts, named.solvers, named.backend, named.settings])


@pytest.mark.parametrize("name", shipped_sets())
def test_a_version_pins_a_set_of_at_most_twelve_different_methods(name):
    named = read_set(name)
    assert VERSIONS[name, named.version] == fingerprint(named)
    assert len(set(named.problems)) == len(named.problems)
    family = next(
        f for f in FAMILIES if (one := named.problems[0]) in f.listed() or f.unlisted(one)
    )
    methods = [STRATEGIES.create(spec).suited_to(family) for spec, _ in named.solvers.values()]
    assert len(set(methods)) == len(methods) <= 12
    for short, (spec, _) in named.solvers.items():
        assert short == spec or short not in STRATEGIES


def test_each_truss_has_a_best_known_weight_and_goes_by_the_name_in_its_set():
    trusses = read_set("trusses")
    for name in (*trusses.parts["tuning"], *read_set("trusses-large").problems):
        assert references()[name]["best_known"] > 0
    assert trusses.parts["test"] == sorted(p.stem for p in ROOT.glob("problems/realistic/*"))
    for name in (*trusses.matching("*buckling*"), "howe-roof"):
        assert (found := resolve(name)).name == name and found.facts["best_known"] > 0


def test_the_examples_share_their_cells_with_the_trusses():
    few, many = (
        Job.prepare(None, [], sets=name, problems=["example1"]) for name in ("examples", "trusses")
    )
    assert [cell.key for cell in few.cells] == [cell.key for cell in many.cells]
    assert (few.jobs, few.folder(None)) == (1, Path("runs/examples"))


def test_strategies_add_to_the_standard_solvers_or_replace_them():
    standard = solvers(**ONE)
    assert len(standard) == 12 and ("spca-exact", "structured") in standard
    assert solvers(**ONE, strategies=["newton[stop=auto]", "spca-exact-tuned"]) == standard
    assert solvers(**ONE, strategies=["nova"]) == [*standard, ("nova", "clarabel")]
    only = solvers(**ONE, strategies=["boosted", "newton"], backends=["scs"], only=True)
    assert only == [("boosted", "scs"), ("newton", "none")]
    elsewhere = [(spec, backend.replace("structured", "scs")) for spec, backend in standard]
    assert solvers(**ONE, backends=["scs"], only=True) == elsewhere


def test_problems_and_parts_narrow_a_set_and_the_solvers_take_turns():
    def problems(name, *chosen):
        settings = {"strategies": ["newton", "fdipa"], "only": True, "problems": chosen or None}
        return spcabench.run(set=name, dry_run=True, **settings)["problem"].tolist()

    buckling = "bar10[buckling=round,self_weight=0.001]"
    assert problems("trusses", "bar10?", "bar18") == ["bar10b"] * 2 + ["bar18"] * 2
    assert problems("trusses", "bar10[self_weight=0.001,buckling=round]") == [buckling] * 2
    assert problems("trusses:test", "*o*f") == problems("trusses", "h*:test") == ["howe-roof"] * 2
    assert set(problems(["examples", "trusses:test"], "example1", "h*")) == {
        "example1",
        "howe-roof",
    }
    public = read_set("opf:test")
    assert public.matching("opf") == public.chosen and not public.matching("opf:tuning")
    assert (len(public.chosen), len(public.problems)) == (33, 40)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"set": "truses"}, "unknown set 'truses'; did you mean 'trusses'"),
        ({"set": "examples:test"}, "no part 'test', only examples:tuning"),
        (ONE | {"problems": ["example1", "exampel2"]}, "'exampel2' is not in .* such as example2,"),
        ({"set": "trusses:test", "problems": ["bar10"]}, "not in the set trusses:test"),
        (ONE | {"problems": [{"format": 1}]}, "an object is not in the set examples"),
        (ONE | {"only": True}, "name a strategy"),
        (ONE | {"strategies": ["mine"]}, "unknown strategy 'mine'.*--plugin"),
        (ONE | {"accuracy": [1e-3, 1e-6]}, "one accuracy"),
        (ONE | {"plan": "paper"}, "a plan or sets, not both"),
        ({"plan": "trusses"}, "run it with --set trusses"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        spcabench.run(**arguments)
    assert not Path("runs").exists()


def test_a_missing_extra_stops_a_set_at_once_and_a_missing_rival_is_skipped(monkeypatch, cli):
    packages.folder_of.cache_clear()
    monkeypatch.setattr(packages, "find_spec", lambda _: None)
    status, _, error = cli("run", "--set", "opf:tuning")
    assert status == 2 and error.count("\n") == 1 and "spcabench[public]" in error
    assert not Path("runs").exists()
    monkeypatch.setitem(sys.modules, "nlopt", None)
    rows = spcabench.run(**ONE, strategies=["mma"], only=True)
    assert rows[["status", "repeats"]].to_numpy().tolist() == [["skipped", 1]]


def test_a_plan_holds_sets_whose_cells_no_other_block_changes():
    Path("plan.toml").write_text(
        "repeats = 2\n"
        '[[block]]\nset = "examples"\nproblems = ["example1"]\nstrategies = ["nova"]\n'
        '[[block]]\nproblems = ["example1", "bar10"]\nstrategies = ["newton"]\ntime_limit = 9\n'
        f"accuracy = {read_set('examples').settings['accuracy']}\n"
    )
    cells = spcabench.run("plan.toml", dry_run=True)
    assert cells["time_limit"].tolist() == [3] * 13 + [9] and set(cells["repeats"]) == {2}
    assert solvers("plan.toml", problems=["bar25"]) == [("newton", "none")]
    twice = (
        'problems = ["example1"]\nblock = [{set = "examples"}, {set = "trusses", time_limit = 1}]'
    )
    for line, words in (
        ('set = ["opf"]', "one name"),
        ('set = "opf"\nonly = 1', "true or false"),
        (twice, "example1 with different time limits"),
    ):
        Path("plan.toml").write_text(line)
        with pytest.raises(InputError, match=rf"plan.toml: .*{words}"):
            spcabench.run("plan.toml")


def test_a_folder_gathers_the_solvers_that_ran_on_the_same_terms():
    Path("mine.py").write_text(MINE)
    brief = "nova[max_iterations=1]"

    def run(*strategies, **settings):
        news = []
        settings |= {"only": True, "repeats": 1, "progress": lambda *told: news.append(told)}
        spcabench.run(**ONE, strategies=strategies, plugins=["mine.py"], **settings)
        return news[0][:2], open_results("runs/examples").sets["examples"]

    assert run("newton", "mine")[0] == (0, 2)
    counts, ran = run("newton", brief, backends=["clarabel", "scs"])
    assert counts == (1, 3) and not Path("runs/examples/bounds").exists()
    assert ran.solvers == [
        ("newton", "newton", "none"),
        ("mine", "mine", "none"),
        (f"{brief}/clarabel", brief, "clarabel"),
        (f"{brief}/scs", brief, "scs"),
    ]
    assert ran.added == [name for name, *_ in ran.solvers[1:]]
    assert (len(ran.problems), ran.tuning, ran.starts, ran.time_limit) == (8, ran.problems, 1, 3)
    rows = spcabench.load_results("runs/examples")
    assert set(zip(rows["strategy"], rows["backend"], strict=True)) == {s[1:] for s in ran.solvers}
    assert set(rows["accuracy"]) == {ran.accuracy}

    spcabench.run(problems=["bar10"], strategies=["mine"], out="runs/examples", bound=False)
    with (packed := Store("packed")).locked():
        packed.pack(Store("runs/examples"))
    assert open_results("packed").sets == {"examples": ran}
    assert json.loads(Path("packed/spcabench.json").read_text())["format"] == 2

    assert run("mine", time_limit=1, bound=True)[1].solvers == [("mine", "mine", "none")]
    assert Path("runs/examples/bounds").exists()
    assert open_results(ROOT / "tests/data/format1").sets == {}


def test_the_default_plans_set_leaves_algorithm_1_its_time_for_table_2():
    cells = spcabench.run(dry_run=True).query("strategy == 'spca-exact'")
    assert list(cells.loc[cells["problem"].str.startswith("example"), "time_limit"]) == [30] * 8
