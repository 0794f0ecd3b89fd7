"""Write a command's files into a folder that may also hold a user's, and harm none of those.

Each command lists what it wrote, with a digest of the content, in a hidden file of the folder.
A file is ours only while it has a listed content, so one that the user has edited is the user's.
"""

import json
import re
import uuid
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from spcabench.core.digest import digest
from spcabench.core.errors import InputError, InputWarning
from spcabench.core.system.files import is_read_only, write_atomically

Command = Literal["report", "pack"]
Listing = dict[str, list[str]]
"""The contents that a file may have if it is ours, by its path in the folder."""

_PAGES: dict[Command, str] = {"report": "report.html", "pack": "README.md"}


def publish(folder: Path, command: Command, files: Mapping[str, bytes]) -> None:
    """Write the files, given by paths such as ``tables/a.csv``, and drop the command's stale ones.

    A refusal comes before anything is written, and a killed call can be repeated.
    """
    refuse_to_replace(folder, command, files)
    record = _Record(folder, command)
    stale = [name for name in (*record.own, *record.unlisted) if name not in files]
    changed = {name for name, content in files.items() if not _holds(folder / name, content)}
    doubtful = changed | {name for name in stale if name not in record.others}
    _set_aside(folder, [name for name in doubtful if record.was_unlisted(name)])

    tag = f".{command}-"
    for parent in {folder, *((folder / name).parent for name in (*files, *stale))}:
        for leftover in parent.glob(f"{tag}{'[0-9a-f]' * 32}.part"):
            leftover.unlink()
    new = {name: [_digest(content)] for name, content in files.items()}
    folder.mkdir(parents=True, exist_ok=True)
    # Both contents are listed first, so that each file is ours wherever the writing stops.
    record.save({n: record.own.get(n, []) + new.get(n, []) for n in record.own | new}, tag)
    for name in sorted(changed, key=lambda name: name == _PAGES[command]):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / name, files[name], tag)
    for name in stale:
        if (found := _found(folder / name)) in record.own.get(name, []):
            if name not in record.others:
                (folder / name).unlink()
            elif found not in record.others[name]:  # The other command must know it for ours.
                new[name] = [found]
    record.save(new, tag)


def refuse_to_replace(folder: Path, command: Command, files: Mapping[str, bytes]) -> None:
    """Raise the error that ``publish`` would, and write nothing."""
    record, theirs = _Record(folder, command), []
    for name, content in files.items():
        path = folder / name
        if blocked := [p for p in path.parents if _exists(p) and not p.is_dir()]:
            theirs.append(blocked[0])
        elif _exists(path) and not _holds(path, content) and not record.is_ours(name):
            theirs.append(path)
    if theirs := sorted(set(theirs)):
        named = ", ".join(map(str, theirs[:8])) + f" and {len(theirs) - 8} more" * (len(theirs) > 8)
        it = "it" if len(theirs) == 1 else "them"
        other = ", or choose another --out" * (command == "pack")
        raise InputError(
            f"{command} would replace {named}, which spcabench did not write, or which someone "
            f"has changed since. Nothing was written; move or rename {it}{other}"
        )


class _Record:
    """What a folder says of the files that the commands wrote there."""

    def __init__(self, folder: Path, command: Command) -> None:
        self.folder, self.path = folder, folder / f".spcabench-{command}.json"
        self.own: Listing = {}
        self.others: Listing = {}
        self.unlisted: set[str] = set()
        """The command's files in a folder that has no list, as the first releases left it."""
        for writer in _PAGES:
            path = folder / f".spcabench-{writer}.json"
            listing = _read(path) if path.exists() else {n: [] for n in _shown(folder, writer)}
            if writer != command:
                self.others |= listing
            elif path.exists():
                self.own = listing
            else:
                self.unlisted = set(listing)

    def is_ours(self, name: str) -> bool:
        path = self.folder / name
        ours = _found(path) in self._contents(name) or self.was_unlisted(name)
        return ours and not is_read_only(path)

    def was_unlisted(self, name: str) -> bool:
        named = name in self.unlisted or name in self.others
        return named and not self._contents(name) and bool(_found(self.folder / name))

    def save(self, listing: Listing, tag: str) -> None:
        text = json.dumps(listing, sort_keys=True).replace("], ", "],\n")
        write_atomically(self.path, f"{text}\n".encode(), tag)

    def _contents(self, name: str) -> list[str]:
        return self.own.get(name, []) + self.others.get(name, [])


def _read(path: Path) -> Listing:
    try:
        listing = {name: list(found) for name, found in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, AttributeError, TypeError):
        raise InputError(f"{path} is damaged; move it away and repeat the command") from None
    return {n: found for n, found in listing.items() if not Path(n).anchor and ".." not in n}


def _shown(folder: Path, command: Command) -> list[str]:
    """The files that belong to a command's page, if the page is one of ours."""
    page = folder / _PAGES[command]
    text = page.read_bytes().decode(errors="replace") if page.is_file() else ""
    if command == "pack" and text.startswith("<!-- Written by spcabench pack. -->"):
        linked = re.findall(r"\]\(((?:tables|figures)/[\w.-]+)\)", text)
        ignore = folder / "figures/.gitignore"
        signed = ignore.is_file() and ignore.read_bytes().startswith(b"# Written by spcabench")
        return [page.name, "rows.csv", *linked, *["figures/.gitignore"] * signed]
    if command == "report" and "<title>spcabench report: " in text:
        tables = ["results", *re.findall(r' id="table-([\w.-]+)"', text)]
        figures = re.findall(r'<img alt="([\w.-]+)"', text)
        return [
            page.name,
            *(f"tables/{name}.{kind}" for name in tables for kind in ("csv", "md", "tex")),
            *(f"figures/{n}.{kind}" for n in figures for kind in ("png", "svg", "pdf", "csv")),
        ]
    return []


def _set_aside(folder: Path, names: list[str]) -> None:
    """Keep the files of which nothing tells whether the user has edited them."""
    aside = folder / "superseded" / uuid.uuid4().hex[:8]
    for name in sorted(names, key=lambda name: name in _PAGES.values()):  # A page names the rest.
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).replace(aside / name)
    if names:
        message = f"{folder}: an earlier release's files were moved to {aside}, with any edits"
        warnings.warn(message, InputWarning, stacklevel=4)


def _exists(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _found(path: Path) -> str:
    """The digest of a plain file, or nothing. We write no links, so a link is the user's."""
    return _digest(path.read_bytes()) if path.is_file() and not path.is_symlink() else ""


def _digest(content: bytes) -> str:
    return digest(content.replace(b"\r\n", b"\n"))  # Git may change the ends of lines.
