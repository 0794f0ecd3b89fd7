"""Strategies that take one good step and then go wrong for real."""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np

import spcabench


def good_step(task):
    return task.start.x * (1 + task.start.worst)


@spcabench.register_strategy("faulty")
def faulty(task, fault="none", unless=""):
    yield good_step(task)
    if unless and Path(unless).exists():
        return
    if fault == "hang":
        ctypes.PyDLL(None).sleep(3600)  # Native code that keeps the interpreter lock.
    elif fault == "segfault":
        ctypes.string_at(0)
    elif fault == "exit":
        os._exit(3)
    elif fault == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    elif fault == "memory":
        hoard = []
        for _ in range(60):
            hoard.append(np.ones(2_500_000))
            time.sleep(0.01)
    elif fault == "raise":
        raise RuntimeError("the method broke")
    elif fault == "noisy":
        print("chatter")
        os.write(1, b"native chatter\n")


@spcabench.register_strategy("gated")
def gated(task, number=0, after=99, gate="gate"):
    """Cells from ``after`` on note their process and wait in native code for the gate."""
    if number >= after:
        Path(f"{gate}.{os.getpid()}").touch()
        while not Path(gate).exists():
            ctypes.PyDLL(None).usleep(20_000)
    yield good_step(task)


@spcabench.register_strategy("paced")
def paced(task, file="pace"):
    time.sleep(float(Path(file).read_text()))
    yield good_step(task)
