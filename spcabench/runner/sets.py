"""The named sets: fixed problems, limits and standard solvers, each in a file of runners/sets/."""

import fnmatch
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spcabench.core import options
from spcabench.core.errors import InputError, unknown
from spcabench.core.system.files import read_text, shipped
from spcabench.registry.names import groups
from spcabench.registry.resolving import ProblemSource
from spcabench.runner.settings import DEFAULTS, checked

PARTS = ("tuning", "test")


class Solver(NamedTuple):
    """A strategy on a backend, which it ignores if it solves no cone programs."""

    strategy: str
    backend: str


@dataclass(frozen=True)
class NamedSet:
    """A set as its file defines it."""

    name: str
    version: int
    description: str
    tuned: str
    parts: dict[str, list[str]]
    """The problems on which our constants were chosen, under ``tuning``, and the others."""
    backend: str
    """That of any solver that names none."""
    solvers: dict[str, Solver]
    settings: dict[str, Any]
    part: str = ""
    """The part that is to run, if not all of it."""

    @property
    def problems(self) -> list[str]:
        """The whole list."""
        return [name for members in self.parts.values() for name in members]

    @property
    def chosen(self) -> list[str]:
        """The problems that are to run."""
        return self.parts[self.part] if self.part else self.problems

    def matching(self, source: ProblemSource) -> list[str]:
        """Those of them that a name, a group or a glob stands for."""
        if not isinstance(source, str):
            return []
        if "=" in source:
            name, given = options.parse(source)
            source = options.spell(name, given).replace("[", "[[]")
        if members := groups().get(source):
            return [name for name in self.chosen if name in members]
        pattern, _, part = source.rpartition(":") if source.endswith(PARTS) else (source, "", "")
        among = self.parts.get(part, []) if part else self.problems
        return [name for name in fnmatch.filter(among, pattern) if name in self.chosen]

    def entrants(self, strategies: Sequence[str], backends: Sequence[str]) -> list[Solver]:
        """The solvers that a user names. Backends alone are meant for the standard strategies."""
        named = strategies or (list(self.solvers) if backends else [])
        usual = [self.solvers.get(name, Solver(name, self.backend)) for name in named]
        return [Solver(spec, backend) for spec, own in usual for backend in backends or [own]]


def shipped_sets() -> dict[str, Path]:
    """The sets that come with the package."""
    paths = (shipped("runners") / "sets").glob("*.toml")
    return dict(sorted((path.stem, path) for path in paths))


def read_set(spec: object, place: str = "") -> NamedSet:
    """A shipped set by its name, which may end in ``:tuning`` or ``:test``."""
    name, colon, part = str(spec).partition(":")
    if (path := shipped_sets().get(name)) is None:
        raise unknown("set", name, shipped_sets(), place.removesuffix(": "))
    data, known = tomllib.loads(read_text(path)), groups()
    parts = {
        key: [member for item in data[key] for member in known.get(item, [item])]
        for key in PARTS
        if key in data
    }
    if colon and part not in parts:
        has = " and ".join(f"{name}:{key}" for key in parts)
        raise InputError(f"{place}the set {name} has no part {part!r}, only {has}")
    solvers = {
        short: Solver(entry, data["backend"]) if isinstance(entry, str) else Solver(**entry)
        for short, entry in data["solvers"].items()
    }
    settings = {key: checked(key, data[key]) for key in DEFAULTS if key in data}
    settings["accuracy"] = [settings["accuracy"]]
    about = data["version"], data["description"], data["tuned"]
    return NamedSet(name, *about, parts, data["backend"], solvers, settings, part)
