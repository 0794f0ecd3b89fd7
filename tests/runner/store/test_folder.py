import getpass
import gzip
import json
import socket
from pathlib import Path

import pytest
from support import ROOT, bracket, in_process, stored, write

import spcabench
from spcabench import InputError, InputWarning
from spcabench.runner.workers import executors

PLUGIN = """
import spcabench
calls = []
@spcabench.register_strategy("mine")
def mine(task):
    calls.append(1)
    yield task.start.x * len(calls) * {}
"""


def run(**changes):
    """The rows, and how many cells really ran."""
    ran = []
    settings = {"problems": [bracket()], "strategies": ["newton"], "out": "out"} | changes
    rows = spcabench.run(**settings, bound=False, progress=lambda done, total, row: ran.append(row))
    return rows, len(ran) - 1


@pytest.mark.parametrize(
    "change",
    [
        {"problems": [bracket(stress_limit=11)]},
        {"time_limit": 9},
        {"memory_limit": "3GB"},
        {"repeats": 2},
        {"seed": 1},
        {"fresh": True},
    ],
    ids=lambda change: next(iter(change)),
)
@pytest.mark.usefixtures("no_workers")
def test_a_row_is_reused_only_for_the_same_inputs(change):
    assert (run()[1], run()[1], run(**change)[1]) == (1, 0, 1)
    assert len(spcabench.load_results("out")) == 1
    assert len(list(Path("out/superseded").iterdir())) == 1


@pytest.mark.usefixtures("no_workers")
def test_other_software_or_other_plugin_code_makes_a_row_stale(monkeypatch):
    mine = {"strategies": ["mine"], "plugins": ["mine.py"]}
    Path("mine.py").write_text(PLUGIN.format(1))
    assert (run(**mine)[1], run(**mine)[1]) == (1, 0)
    Path("mine.py").write_text(PLUGIN.format(2))
    assert run(**mine)[1] == 1
    monkeypatch.setattr(executors, "software", lambda: {"spcabench": "another release"})
    assert run(**mine)[1] == 1


@pytest.mark.usefixtures("no_workers")
def test_repeats_start_fresh_and_give_a_median_and_a_spread():
    Path("mine.py").write_text(PLUGIN.format(1))
    rows, _ = run(strategies=["mine", "fdipa"], plugins=["mine.py"], repeats=5)
    assert spcabench.load_history("out").query("strategy == 'mine'")["objective"].tolist() == [
        50,
        50,
    ]
    assert (rows["seconds_min"] < rows["seconds"]).all() and (
        rows["seconds"] < rows["seconds_max"]
    ).all()
    assert set(rows["repeats"]) == {5}


def test_threads_are_pinned_and_the_seed_fixes_the_iterates(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    settings = {"problems": ["bar25"], "strategies": ["spca-fast"], "starts": 3}
    for out, jobs in (("a", 1), ("b", 2)):
        run(**settings, out=out, seed=4, jobs=jobs)
    with in_process():
        run(**settings, out="c", seed=5)
    paths = spcabench.load_history("a", ["b", "c"]).groupby("run")["objective"].agg(list)
    assert paths["a"] == paths["b"] != paths["c"]
    assert set(spcabench.load_results("a", "b")["threads"]) == {1}


@pytest.mark.usefixtures("no_workers")
def test_reference_results_change_only_when_asked():
    run(reference=True)
    with pytest.raises(InputError, match="holds reference results"):
        run(time_limit=5)
    assert run(time_limit=5, reference=True)[1] == 1
    assert json.loads((ROOT / "results" / "spcabench.json").read_text())["reference"]


@pytest.mark.usefixtures("no_workers")
def test_a_damaged_cell_is_reported_and_redone():
    run(strategies=["newton", "fdipa"])
    stored("out")[0].write_bytes(stored("out")[0].read_bytes()[:50])
    with pytest.warns(InputWarning, match="damaged"):
        assert len(spcabench.load_results("out")) == 1
        assert run(strategies=["newton", "fdipa"])[1] == 1
    assert len(spcabench.load_results("out")) == 2


@pytest.mark.usefixtures("no_workers")
def test_a_newer_format_is_refused_not_misread():
    run()
    Path("out/spcabench.json").write_text('{"format": 3}')
    with pytest.raises(InputError, match=r"format 3.*upgrade"):
        spcabench.load_results("out")


@pytest.mark.usefixtures("no_workers")
def test_a_folder_names_no_path_and_no_machine(tmp_path):
    rows, _ = run(problems=[write(tmp_path / "own.json", bracket())])
    text = "".join(gzip.decompress(p.read_bytes()).decode() for p in Path("out").rglob("*.gz"))
    for private in (str(tmp_path), f'"{socket.gethostname()}"', f'"{getpass.getuser()}"'):
        assert private not in text
    assert rows["version_clarabel"][0] and rows["cores"][0] >= 1


def test_a_folder_of_format_1_opens_whole():
    folder = ROOT / "tests" / "data" / "format1"
    rows = spcabench.load_results(folder).set_index(["problem", "strategy"])
    assert rows["status"].to_dict() == {
        ("toy-a1.5", "spca-exact"): "converged",
        ("toy-a1.5", "newton"): "converged",
        ("example1", "spca-exact"): "skipped",
        ("example1", "newton"): "converged",
    }
    assert rows.loc[("toy-a1.5", "spca-exact"), "x"] == pytest.approx(
        [1.000075, 0.999925], abs=1e-6
    )
    path = spcabench.load_history(folder).query("strategy == 'spca-exact'")
    assert (len(path), path["x1"].iloc[0]) == (25, 5)
    assert path["gap"].iloc[-1] == pytest.approx(8.40e-9, rel=1e-3)
    assert len(spcabench.figures(folder)["structure-example1"].data) == 24
    assert len(spcabench.run(folder / "plan.toml", dry_run=True)) == 4
