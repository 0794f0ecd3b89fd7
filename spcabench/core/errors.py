"""The package's exceptions, and the helpers that word them."""

import difflib
import importlib
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType, ModuleType


class SpcabenchError(Exception):
    """Base of every error that spcabench raises on purpose."""


class InputError(SpcabenchError, ValueError):
    """A file, name or option is wrong. The message gives the cause and the place."""


class Unsupported(SpcabenchError):
    """This combination cannot run here. In a run it becomes a ``skipped`` row."""


class TooLarge(SpcabenchError):
    """A computation was refused because it would not fit in memory."""


class OutOfTime(SpcabenchError):
    """A computation was given up at its deadline."""


class MethodFailed(SpcabenchError):
    """A strategy cannot go on. The best feasible point so far is kept."""


class InputWarning(UserWarning):
    """The input can be used, but is probably not what its author meant."""


class InputNote(UserWarning):
    """Part of the input is not read, and nothing suggests that it matters."""


def unknown(kind: str, name: object, valid: Iterable[str], place: str = "") -> InputError:
    """Word the error for a name that does not exist, with the nearest one that does."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(str(name).strip().lower(), choices, n=1, cutoff=0.6)
    if nearest:
        advice = f"did you mean {nearest[0]!r}?"
    else:
        advice = f"choose from {', '.join(choices)}" if choices else "there are none to choose from"
    return InputError(f"{place + ': ' if place else ''}unknown {kind} {name!r}; {advice}")


def or_plugin(error: InputError) -> InputError:
    """The error for an unknown name, with a reminder that a plugin must be loaded."""
    text = str(error) + "." * (not str(error).endswith("?"))
    return InputError(f"{text} If a plugin defines it, pass --plugin FILE.py")


def require(module: str, extra: str | None = None) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        clone = f' (or, in a clone, pip install ".[{extra}]")' if extra else ""
        raise Unsupported(f"{module} is not installed; run: pip install {module}{clone}") from error


def describe(error: BaseException) -> str:
    """One line for a row's message."""
    text = " ".join(str(error).split())
    if isinstance(error, SpcabenchError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def describe_with_place(error: BaseException) -> str:
    """The same, with the file and the line of an unforeseen error in a user's code."""
    package = Path(__file__).parents[1]
    places = [(_file_of(frame), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    outside = [place for place in places if not Path(place[0]).is_relative_to(package)]
    if isinstance(error, SpcabenchError) or not outside:
        return describe(error)
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    own = [place for place in outside if not place[0].startswith((*libraries, "<frozen"))]
    file, line = own[-1] if own else outside[0]  # An installed plugin lies among the libraries.
    return f"{describe(error)} ({Path(file).name}, line {line})"


def _file_of(frame: FrameType) -> str:
    """Code that was sent to a worker has lost its file's name, but its globals keep that."""
    file = frame.f_code.co_filename
    return str(frame.f_globals.get("__file__", file)) if file == "<dynamic-code>" else file
