"""Find the shipped data, read a user's text however it was saved, and write without loss."""

import codecs
import contextlib
import errno
import os
import stat
import uuid
import warnings
from pathlib import Path

from spcabench.core.errors import InputError, InputWarning

MAX_BYTES = 64_000_000

_PACKAGE = Path(__file__).resolve().parents[2]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def shipped(folder: str) -> Path:
    """A data folder: inside the package when installed, beside it in a clone."""
    packaged = _PACKAGE / "_data" / folder
    return packaged if packaged.is_dir() else _PACKAGE.parent / folder


def write_atomically(path: Path, content: bytes, tag: str = ".") -> None:
    """Write so that a crash or a full disk leaves the old content or the new, never a part.

    A link is followed, and a file keeps its permissions. ``tag`` begins the temporary file's name.
    """
    target = Path(os.path.realpath(path))
    part = target.with_name(f"{tag}{uuid.uuid4().hex}.part")
    try:
        if is_read_only(path):
            raise PermissionError(errno.EACCES, "The file is read-only")
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(content)
            return
        with part.open("wb") as file:
            copy_permissions(target, part)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        part.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            part.unlink()


def is_read_only(path: Path) -> bool:
    """Whether a file is there and protected. The mark counts for an administrator too."""
    return path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def copy_permissions(old: Path, new: Path) -> None:
    """Give a file the mode of the one that it replaces, and its group and owner where allowed."""
    with contextlib.suppress(OSError):
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a user's file, which may have at most so many bytes."""
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > most:
        raise InputError(f"{path}: the file is larger than the limit of {most // 10**6} MB")
    return raw


def read_text(path: Path) -> str:
    """The file's text with plain newlines: UTF-8, UTF-16 or UTF-32, else Windows-1252."""
    raw = read_bytes(path, MAX_BYTES)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8" or b"\0" in raw:
            raise InputError(f"{path}: line {line} is not text; save the file as UTF-8") from None
        message = f"{path}: line {line} is not UTF-8; accents were read as Windows-1252"
        warnings.warn(message, InputWarning, stacklevel=2)
        text = raw.decode("cp1252", errors="replace")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 2 and (raw[0] == 0) != (raw[1] == 0):
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
