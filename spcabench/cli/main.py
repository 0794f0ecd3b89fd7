"""The entry point: run a verb, and turn errors into one message and an exit status."""

import functools
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from spcabench.cli.parser import build_parser
from spcabench.core.errors import InputError, InputNote, InputWarning, SpcabenchError, describe
from spcabench.core.system.interrupts import interruptible


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0; 1 for no design, a regression or a fault; 2 for bad input; 130 after Ctrl-C."""
    arguments = vars(build_parser().parse_args(argv))
    module, function = arguments.pop("verb")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = functools.partial(_warn, set())
            verb = getattr(importlib.import_module(f"spcabench.cli.{module}"), function)
            status = verb(**arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt as error:
        return _fail("interrupted", error, 130)
    except SpcabenchError as error:
        return _fail(f"error: {describe(error)}", error, 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"error: {place}{error.strerror or error}", error, 1)


def _fail(message: str, error: BaseException, status: int) -> int:
    print("spcabench: " + "; ".join([message, *getattr(error, "__notes__", [])]), file=sys.stderr)
    return status


def _warn(said: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in said:  # Python forgets what it has shown whenever a filter changes.
        said.add(str(message))
        kind = "note" if isinstance(message, InputNote) else "warning"
        print(f"spcabench: {kind}: {message}", file=sys.stderr)
