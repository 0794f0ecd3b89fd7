"""A real SIGINT, sent from outside while a solver is at work."""

import os
import signal
import subprocess

import pytest
from support import BACKENDS, needs_qoco, posix

from spcabench import load_truss
from spcabench.core.system.interrupts import interruptible
from spcabench.families.truss.mechanics.analysis import analyze_truss
from spcabench.strategies.loop import Loop

pytestmark = posix


@pytest.fixture
def ctrl_c(monkeypatch):
    """Press Ctrl-C shortly after the first iterate of a long run."""
    report, senders = Loop.report, []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)

    def reporting(loop, x):
        if loop.problem.lower.size > 50 and not senders:  # Not in the warm-up.
            # SCS drops a Ctrl-C that comes during its set-up, and works on. A user presses again.
            keys = f"sleep 0.15; while kill -INT {os.getpid()}; do sleep 5; done"
            senders.append(subprocess.Popen(["sh", "-c", keys], start_new_session=True))
        return report(loop, x)

    monkeypatch.setattr(Loop, "report", reporting)
    yield
    for sender in senders:
        os.killpg(sender.pid, signal.SIGKILL)
        sender.wait()
    signal.signal(signal.SIGINT, previous)


def assert_interrupted(cli, *arguments):
    status, out, errors = cli("solve", *arguments, "--save", "design.json")
    assert status == 130 and errors.endswith("spcabench: interrupted\n")
    assert "Traceback" not in errors and ": interrupted after" in out
    assert analyze_truss(load_truss("design.json"), warn=False).meets_limits


@pytest.mark.parametrize("name", ["ipopt", "mma", "slsqp"])
def test_ctrl_c_ends_a_rival(cli, ctrl_c, name):
    assert_interrupted(cli, "grid11x5", "--strategy", name)


@pytest.mark.parametrize("name", [*BACKENDS, pytest.param("cvxpy/qoco", marks=needs_qoco)])
def test_ctrl_c_ends_a_backend(cli, ctrl_c, name):
    assert_interrupted(cli, "grid7x3", "--strategy", "spca-exact", "--backend", name)


@pytest.mark.parametrize("renamed", [None, ImportError])
def test_an_interrupt_that_is_swallowed_or_renamed_still_counts(ctrl_c, renamed):
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if renamed:
                raise renamed from None
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_handler_that_does_not_interrupt_is_respected(ctrl_c):
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    with interruptible(patient=True) as pressed:
        signal.raise_signal(signal.SIGINT)
    assert heard and not pressed.is_set()
