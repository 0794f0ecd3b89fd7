"""Limits and killing when Python is not the process that was started, or not the only one."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import FAULTS, alive, linux, posix, wait_for

import spcabench
from spcabench.runner.workers.process_tree import ProcessTree

pytestmark = posix
HOARD = "import os, time; data = b'x' * 100_000_000\n"


@pytest.fixture
def wrapper():
    path = Path("python.sh").resolve()
    path.write_text(f'#!/bin/sh\n{shlex.quote(sys.executable)} "$@"\nexit $?\n')
    path.chmod(0o755)
    return str(path)


def started(code):
    family = ProcessTree([sys.executable, "-uc", code], stdout=subprocess.PIPE)
    with family.process.stdout as lines:
        return family, psutil.Process(int(lines.readline()))


def test_the_limit_holds_behind_a_wrapper_script(monkeypatch, wrapper):
    monkeypatch.setattr(sys, "executable", wrapper)
    settings = {"plugins": [FAULTS], "memory_limit": "300MB"}
    row = spcabench.solve("example1", "faulty[fault=memory]", **settings).row
    assert (row["status"], row["cause"]) == ("failed", "memory") and row["peak_memory"] > 300e6


def test_a_child_in_another_session_is_measured_and_killed():
    child = f"{HOARD}print(os.getpid()); time.sleep(60)"
    family, process = started(
        f"import subprocess, sys; subprocess.run([sys.executable, '-uc', {child!r}], "
        "start_new_session=True)"
    )
    used = family.memory()
    family.kill()
    assert 100e6 < used < 160e6
    wait_for(lambda: not alive(process), 10)


@linux
def test_memory_that_forked_children_share_counts_once():
    forks = "for _ in range(3):\n    if not os.fork(): time.sleep(60); os._exit(0)\n"
    family, _ = started(f"{HOARD}{forks}print(os.getpid()); time.sleep(60)")
    used = family.memory()
    family.kill()
    assert 100e6 < used < 160e6


@linux
def test_a_worker_behind_a_wrapper_dies_with_a_killed_run(wrapper):
    worker = "import os, time; print(os.getpid()); time.sleep(60)"
    code = (
        "import time; from spcabench.runner.workers.process_tree import ProcessTree\n"
        f"family = ProcessTree([{wrapper!r}, '-uc', {worker!r}]); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as run:
        process = psutil.Process(int(run.stdout.readline()))
        assert os.getpgid(process.pid) != process.pid
        run.kill()
    wait_for(lambda: not alive(process), 10)
