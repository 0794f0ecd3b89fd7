import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from support import FAULTS, alive, bracket, in_process, posix, wait_for, write

import spcabench
from spcabench.runner.store.results import open_results

pytestmark = posix


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder that holds none of the run's files."""
    remote = tmp_path / "remote"
    remote.mkdir()
    variables = os.environ | {"DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False"}
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *common, *arguments]
        return subprocess.Popen(command, cwd=remote, env=variables, stderr=subprocess.DEVNULL)

    contact = remote / "scheduler.json"
    processes = [start("scheduler", "--port", "0", "--scheduler-file", str(contact))]
    try:
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_rows_and_limits_and_survives_a_killed_worker(cluster):
    settings = {
        "problems": [write("own.json", bracket(stress_limit=12))],
        "strategies": ["newton", "spca-exact", "faulty[fault=hang]", "faulty[fault=segfault]"],
        "plugins": [FAULTS],
        "time_limit": 1.5,
    }
    columns = [
        "problem",
        "strategy",
        "backend",
        "status",
        "cause",
        "objective",
        "iterations",
        "threads",
    ]
    remote = spcabench.run(**settings, scheduler=cluster, out="there")
    assert remote["status"].tolist() == ["converged", "converged", "time_limit", "failed"]
    assert remote["cause"].tolist() == ["", "", "hang", "crash"]
    with in_process():  # These two take the same step as the faulty ones, and then end.
        harmless = ["newton", "spca-exact", "faulty", "faulty[fault=raise]"]
        here = spcabench.run(**settings | {"strategies": harmless}, out="here")
    assert remote[columns][:2].equals(here[columns][:2])
    assert remote[columns[-3:]].equals(here[columns[-3:]])

    named = {"set": "trusses", "problems": ["bar18"], "only": True, "plugins": [FAULTS]}
    named["strategies"] = ["spca-exact-tuned", "faulty[fault=raise]"]
    remote = spcabench.run(**named, scheduler=cluster, out="there")
    with in_process():
        here = spcabench.run(**named, out="here")
    assert remote[[*columns, "repeats"]].equals(here[[*columns, "repeats"]])
    assert remote["repeats"].tolist() == [3, 1]
    assert open_results("there").sets == open_results("here").sets != {}

    victims = []

    def kill_a_busy_worker():
        note = wait_for(lambda: next(Path("remote").glob("gate.*"), None))
        victims.append(psutil.Process(int(note.suffix[1:])))
        victims[0].parent().kill()
        Path("remote/gate").touch()

    killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
    killer.start()
    gated = [f"gated[after=1,number={k}]" for k in range(5)]
    rows = spcabench.run(
        **settings | {"strategies": gated, "time_limit": 60}, scheduler=cluster, out="killed"
    )
    killer.join()
    assert rows["status"].tolist() == ["stalled"] * 5
    wait_for(lambda: not alive(victims[0]))
