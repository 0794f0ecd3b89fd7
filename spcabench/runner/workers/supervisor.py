"""Run cells in a worker process, and enforce their limits from outside."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from time import perf_counter
from typing import IO, Any

from spcabench.core.counting import Counts
from spcabench.core.errors import SpcabenchError
from spcabench.core.status import Status
from spcabench.core.system.memory import spell_bytes
from spcabench.runner.cell import Cell
from spcabench.runner.environment import THREAD_VARIABLES, behind
from spcabench.runner.store.record import Record, summarise
from spcabench.runner.workers.process_tree import ProcessTree
from spcabench.strategies.loop import Observer
from spcabench.strategies.trace import Trace
from spcabench.verification.verdict import Verdict, unchecked

GRACE = 0.5
"""Seconds past the time limit in which a method may still stop by itself."""
PATIENCE = 300.0
"""Seconds for what is off the clock: starting, preparing, and the final check."""

_NOT_REPEATED = (Status.FAILED, Status.TIME_LIMIT, Status.INFEASIBLE)
_POLL = 0.02
_BLOATED = 1e9
_ENTRY = "from spcabench.runner.workers.worker import main; main()"


class _Lost(Exception):
    """The worker died or had to be killed."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Supervisor:
    """Owns one reusable worker. Use it from one thread, which must outlive the worker."""

    def __init__(self) -> None:
        self._tree: ProcessTree | None = None
        self._closed = False
        self._peak = 0

    def run(self, cell: Cell, observe: Observer | None = None) -> Record:
        """Run a cell, and repeat it if it gave a feasible answer in time. A failure ends that."""
        self._peak = 0
        verdicts = [first := self._attempt(cell, observe)]
        answered = first.x is not None and first.columns["status"] not in _NOT_REPEATED
        while answered and len(verdicts) < cell.repeats:
            verdicts.append(self._attempt(cell, observe))
            answered = verdicts[-1].columns["status"] != Status.FAILED
        software = behind(cell.settings["backend"], self.environment["software"])
        return summarise(cell, verdicts, self.environment | {"software": software}, self._peak)

    def close(self) -> None:
        """Kill the worker for good. This may be called from any thread."""
        self._closed = True
        self._kill()

    def _attempt(self, cell: Cell, observe: Observer | None) -> Verdict:
        trace, began, ended = Trace(), None, False
        try:
            self._send(cell, None)
            deadline = perf_counter() + PATIENCE
            while True:
                kind, *body = self._receive(deadline, cell.memory_limit)
                if kind == "begun":
                    began = perf_counter()
                    deadline = began + (cell.time_limit or float("inf")) + GRACE
                elif kind == "step":
                    trace.add(*body)
                    if observe:
                        observe(*body)
                elif kind == "ended":
                    trace, ended, deadline = body[0], True, _check_deadline(cell)
                else:
                    self._retire_if_bloated(cell.memory_limit)
                    return body[0]
        except _Lost as lost:
            if began is None or ended:
                trace.end(Status.FAILED, f"{lost}, outside the timed run", lost.cause)
            else:
                spent = perf_counter() - began - trace.check_seconds
                trace.tally.solve_seconds += max(spent - trace.seconds, 0.0)
                trace.seconds = max(spent, trace.seconds)
                trace.tally.evaluations = Counts()  # Those after the last iterate are lost.
                status = Status.TIME_LIMIT if lost.cause == "hang" else Status.FAILED
                trace.end(status, str(lost), lost.cause)
        return self._verify_elsewhere(cell, trace)

    def _verify_elsewhere(self, cell: Cell, trace: Trace) -> Verdict:
        """Have a fresh worker check the best point of one that is gone."""
        if trace.x is not None:
            try:
                self._send(cell, trace)
                return self._receive(_check_deadline(cell), None)[1]
            except _Lost as lost:
                trace.end(Status.FAILED, f"{trace.message}; in the check, {lost}", lost.cause)
        return unchecked(trace, cell.backend is not None)

    def _send(self, cell: Cell, trace: Trace | None) -> None:
        if not self._alive():
            self._start()
        tree = self._tree
        assert tree is not None and tree.process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # A death shows in the replies.
            tree.process.stdin.write(pickle.dumps((cell, trace)))
            tree.process.stdin.flush()

    def _alive(self) -> bool:
        return (tree := self._tree) is not None and tree.process.poll() is None

    def _start(self) -> None:
        self._kill()
        variables = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
        variables["PYTHONPATH"] = os.pathsep.join(path or os.getcwd() for path in sys.path)
        if not self._closed:
            self._tree = tree = ProcessTree(
                [sys.executable, "-P", "-c", _ENTRY, str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=variables,
            )
        if self._closed:
            self._kill()
            raise SpcabenchError("the run was stopped")
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._next_poll, stream = 0.0, tree.process.stdout
        threading.Thread(target=_read, args=(stream, self._replies), daemon=True).start()
        try:
            self.environment: dict[str, Any] = self._receive(perf_counter() + PATIENCE, None)[1]
        except _Lost as lost:
            raise SpcabenchError(f"a worker process could not start: {lost}") from None
        tree.count()

    def _receive(self, deadline: float, memory_limit: float | None) -> tuple[Any, ...]:
        while True:
            if (now := perf_counter()) >= self._next_poll:
                self._next_poll, used = now + _POLL, self._memory()
                if memory_limit and used > memory_limit:
                    self._kill()
                    sizes = f"{spell_bytes(used)}, over the limit of {spell_bytes(memory_limit)}"
                    raise _Lost("memory", f"the worker was killed when its memory reached {sizes}")
            try:
                message = self._replies.get(timeout=_POLL)
            except queue.Empty:
                if now > deadline:
                    self._kill()
                    raise _Lost("hang", "the worker was killed when its time was up") from None
                if self._alive():
                    continue
                message = None  # A child of the dead worker may hold the pipe open.
            if message is None:
                raise _Lost("crash", _obituary(self._kill(wait=1.0)))
            return message

    def _memory(self) -> int:
        used = tree.memory() if (tree := self._tree) else 0
        self._peak = max(self._peak, used)
        return used

    def _retire_if_bloated(self, memory_limit: float | None) -> None:
        """What one cell leaves allocated must not count against the next."""
        if self._memory() > min(_BLOATED, 0.75 * (memory_limit or float("inf"))):
            self._kill()

    def _kill(self, wait: float = 0.0) -> int | None:
        """End the worker and anything that it started. Return its exit status."""
        tree, self._tree = self._tree, None
        if tree is None:
            return None
        with contextlib.suppress(subprocess.TimeoutExpired):
            tree.process.wait(wait)
        return tree.kill()


def _check_deadline(cell: Cell) -> float:
    """At worst the check is dense, and its time grows with the cube of the number of variables."""
    return perf_counter() + PATIENCE * max(1.0, (cell.problem.facts["variables"] / 2000) ** 3)


def _read(stream: IO[bytes], replies: "queue.SimpleQueue[Any]") -> None:
    with stream, contextlib.suppress(Exception):
        while True:
            replies.put(pickle.load(stream))
    replies.put(None)


def _obituary(code: int | None) -> str:
    if code is None or code >= 0:
        return f"the worker crashed with exit status {code}"
    name = next((s.name for s in signal.Signals if s == -code), f"signal {-code}")
    hint = ", which the system sends when memory runs out" if name == "SIGKILL" else ""
    return f"the worker crashed with {name}{hint}"
