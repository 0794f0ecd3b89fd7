"""A started process and all that descends from it.

``sys.executable`` may be a launcher or a wrapper script whose child does the work, and a method may
start processes of its own. Limits hold for all of them together.
"""

import contextlib
import os
import signal
import subprocess
import sys
from time import perf_counter
from typing import Any

import psutil

_CENSUS = 0.2
"""Seconds between searches for new members, each of which reads the whole process table."""
_SMALL = 30e6
"""Bytes: more than a launcher or a shell holds."""


class ProcessTree:
    """Starts a command, measures its memory, and ends it."""

    def __init__(self, command: list[str], **settings: Any) -> None:
        ends = os.pipe() if sys.platform == "linux" else ()
        self._lifeline = [os.fdopen(end, mode) for end, mode in zip(ends, "rw", strict=False)]
        # In a session of its own, Ctrl-C is for the caller to handle.
        self.process: subprocess.Popen[bytes] = subprocess.Popen(
            command, start_new_session=True, pass_fds=ends[:1], **settings
        )
        if ends:
            _kill_on_hangup(ends[0], self.process.pid)
        self._members, self._counted = {psutil.Process(self.process.pid)}, -_CENSUS

    def memory(self) -> int:
        """Resident bytes. Pages that members share count once, where the system tells them."""
        if perf_counter() > self._counted + _CENSUS:
            self.count()
        sizes = self._sizes("memory_info", "rss")
        largest = max(sizes, default=0)
        if sys.platform == "linux" and sum(sizes) - largest > _SMALL:
            return max(largest, sum(self._sizes("memory_full_info", "pss")))
        return sum(sizes)

    def count(self) -> None:
        """Find new members. One that has lost its parent stays a member."""
        members: set[psutil.Process] = set()
        for member in sorted(self._members, key=lambda member: member.pid != self.process.pid):
            with contextlib.suppress(psutil.Error):
                if member not in members and member.is_running():
                    members |= {member, *member.children(recursive=True)}
        self._members, self._counted = members, perf_counter()

    def kill(self) -> int:
        """End every member, and return the exit status of the first."""
        self.count()
        with contextlib.suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self.process.pid, signal.SIGKILL)
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                member.kill()
        self.process.kill()
        for stream in (self.process.stdin, *self._lifeline):
            with contextlib.suppress(OSError):
                if stream:
                    stream.close()
        return self.process.wait()

    def _sizes(self, method: str, field: str) -> list[int]:
        sizes = []
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                sizes.append(getattr(getattr(member, method)(), field))
        return sizes


def _kill_on_hangup(reading_end: int, group: int) -> None:
    """Have Linux kill the group when the pipe's other end closes, as it does if we are killed."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # The worker also watches for that itself.
            fcntl.fcntl(reading_end, fcntl.F_SETOWN, -group)
            fcntl.fcntl(reading_end, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(reading_end, fcntl.F_SETFL, os.O_ASYNC)
