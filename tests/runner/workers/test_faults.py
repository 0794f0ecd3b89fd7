import signal
from pathlib import Path

import psutil
import pytest
from support import FAULTS, alive, in_process, launch, linux, posix, stored, wait_for

import spcabench

pytestmark = posix
GATED = (
    "problems = ['example1']\nstrategies = [{name = 'gated', number = [0, 1, 2, 3, 4], after = 2}]"
)
COMMAND = ("run", "plan.toml", "--plugin", FAULTS, "--out", "out", "--jobs", 2, "--no-bound")


def test_each_fault_becomes_a_row_with_the_best_point_and_the_run_goes_on():
    expected = {
        "hang": ("time_limit", "hang", "time was up"),
        "segfault": ("failed", "crash", "SIGSEGV"),
        "exit": ("failed", "crash", "exit status 3"),
        "killed": ("failed", "crash", "SIGKILL"),
        "memory": ("failed", "memory", "over the limit of 400 MB"),
        "raise": ("failed", "error", "RuntimeError: the method broke"),
        "noisy": ("stalled", "", ""),
    }
    before = psutil.Process().children()
    strategies = [*(f"faulty[fault={fault}]" for fault in expected), "newton"]
    rows = spcabench.run(
        problems=["example1"],
        strategies=strategies,
        plugins=[FAULTS],
        time_limit=2,
        memory_limit="400MB",
        out="out",
    )
    for row, (status, cause, words) in zip(rows.itertuples(), expected.values(), strict=False):
        assert (row.status, row.cause, row.iterations) == (status, cause, 1)
        assert words in row.message and row.violation < 1e-12
        assert (row.function_evaluations > 0) == (cause in ("error", ""))  # Else it is empty.
    assert rows["objective"][:-1].nunique() == 1
    assert rows["objective"][0] < spcabench.load_history("out")["objective"][0]
    assert rows["status"].iloc[-1] == "converged"
    assert set(psutil.Process().children()) <= set(before)


def test_a_failed_cell_is_retried():
    def status():
        strategies = ["faulty[fault=segfault,unless=mended]"]
        return spcabench.run(problems=["example1"], strategies=strategies, plugins=[FAULTS])[
            "status"
        ]

    assert status().tolist() == ["failed"]
    Path("mended").touch()
    with in_process():
        assert status().tolist() == ["stalled"]


def halfway():
    """A run that has stored two cells, and whose two workers wait inside the next two."""
    Path("plan.toml").write_text(GATED)
    process = launch(*COMMAND)
    wait_for(lambda: len(stored("out")) == 2 and len(list(Path().glob("gate.*"))) == 2)
    return process, psutil.Process(process.pid).children()


def assert_resumes(cli):
    kept = {path: path.read_bytes() for path in stored("out")}
    Path("gate").touch()
    with in_process():
        assert cli(*COMMAND)[2].startswith(f"5 cells, {len(kept)} already stored")
    rows = spcabench.load_results("out")
    assert (len(rows), rows["strategy"].nunique(), set(rows["status"])) == (5, 5, {"stalled"})
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert not list(Path("out").rglob("*.part"))


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_worker_and_resumes(name, cli):
    process, workers = halfway()
    process.send_signal(getattr(signal, name))
    errors = process.communicate(timeout=60)[1]
    wait_for(lambda: not any(map(alive, workers)))
    assert len(workers) == 2 and "Traceback" not in errors
    if name == "SIGINT":
        assert process.returncode == 130 and "resumes" in errors
    assert_resumes(cli)


@linux
def test_a_disk_that_takes_no_more_loses_nothing(cli):
    process, workers = halfway()
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (100, 100))  # Writes fail part-way.
    Path("gate").touch()
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "resumes" in errors and "Traceback" not in errors
    assert len(spcabench.load_results("out")) == 2 and not any(map(alive, workers))
    assert_resumes(cli)


def test_a_second_run_in_the_same_folder_is_refused(cli):
    process, _ = halfway()
    status, _, errors = cli(*COMMAND)
    assert status == 2 and "another run is writing here" in errors
    assert "partial: 3 planned cells" in spcabench.report("out").read_text("utf-8")
    Path("gate").touch()
    process.communicate(timeout=60)
    assert (process.returncode, len(spcabench.load_results("out"))) == (0, 5)
