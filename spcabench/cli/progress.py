"""Progress on standard error: one line that changes in a terminal, and a few lines in a log."""

import contextlib
import shutil
import sys
from time import monotonic
from typing import Self

_REDRAW = 0.1
_LOG_EVERY = 15.0


class ProgressLine:
    """Shows the latest news, once the work has lasted ``patience`` seconds."""

    def __init__(self, patience: float = 0.0) -> None:
        self._live, self._drawn = sys.stderr.isatty(), 0
        self._due = monotonic() + patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._write("", "\r" * bool(self._drawn))

    def show(self, text: str) -> None:
        """News that the next may replace, or that may be left out."""
        if (now := monotonic()) < self._due:
            return
        self._due = now + (_REDRAW if self._live else _LOG_EVERY)
        if self._live:
            self._write(text[: shutil.get_terminal_size().columns - 1], "")
        else:
            self.keep(text)

    def keep(self, text: str) -> None:
        """A line that stays."""
        self._write(text, "\n")

    def _write(self, text: str, end: str) -> None:
        text = "".join(sign if sign.isprintable() else " " for sign in text)
        print(
            "\r" * bool(self._drawn) + text.ljust(self._drawn), end=end, file=sys.stderr, flush=True
        )
        self._drawn = 0 if end else len(text)
