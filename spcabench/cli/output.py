"""Small helpers for what the verbs print."""

import contextlib
import json
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import Any


def say(text: str, indent: str = "") -> None:
    """Print a paragraph, wrapped to the terminal."""
    width = max(shutil.get_terminal_size().columns, 40)
    wrapping = {"break_long_words": False, "break_on_hyphens": False}
    print(textwrap.fill(text, width, subsequent_indent=indent, **wrapping))  # type: ignore[arg-type]


def print_json(data: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(data, allow_nan=False))


@contextlib.contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """Keep what plugins and native solvers print off standard output."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
