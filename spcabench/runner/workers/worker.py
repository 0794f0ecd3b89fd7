"""The worker process: it takes cells on standard input and streams what happens on a pipe.

Every iterate is sent as it comes, so whatever kills the worker, the supervisor has the best
feasible point so far.
"""

import contextlib
import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1


def main() -> None:
    """Serve requests until the supervisor closes the pipe or dies."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a solver prints must not end up among the replies.
    _die_with(int(sys.argv[1]))

    from spcabench.runner.attempt import CellRunner
    from spcabench.runner.environment import environment

    def send(*message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    runner = CellRunner()
    send("ready", environment())
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            cell, trace = pickle.load(requests)
            if trace is None:
                if runner.warm_up(cell):
                    gc.collect()
                    gc.freeze()  # Collections on the clock then pass over the libraries.
                trace = runner.run(cell, lambda *step: send("step", *step), lambda: send("begun"))
                send("ended", trace)
            send("verdict", runner.verify(cell, trace))


def _die_with(parent: int) -> None:
    """On Linux the kernel ends the worker, even inside native code. Elsewhere a thread does."""
    import psutil

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1.0)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
