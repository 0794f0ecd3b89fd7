"""Read a TOML plan and turn it into cells. Everything is checked before anything runs."""

import difflib
import itertools
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spcabench.core import options
from spcabench.core.errors import InputError, unknown
from spcabench.core.family import Family
from spcabench.core.system.files import read_text, shipped
from spcabench.registry.families import FAMILIES
from spcabench.registry.paths import beside, expand
from spcabench.registry.resolving import ProblemSource
from spcabench.runner.crossing import Announce, Crossing
from spcabench.runner.sets import NamedSet, read_set, shipped_sets
from spcabench.runner.settings import DEFAULTS, checked

FORMAT = 1

_AXES = ("problems", "strategies", "backends")
_TOP = ("format", "description", "jobs", "block")
_KEYS = (*_AXES, "set", "only", *DEFAULTS)


@dataclass(frozen=True)
class Plan:
    """A named list of blocks, each crossing problems, strategies, backends and settings."""

    name: str
    description: str
    jobs: int
    blocks: list[dict[str, Any]]
    path: Path | None = None

    @classmethod
    def of_sets(cls, specs: Sequence[str]) -> "Plan":
        """The plan that runs these sets and nothing else."""
        blocks = [{"set": read_set(spec)} for spec in specs]
        return cls("+".join(dict.fromkeys(block["set"].name for block in blocks)), "", 1, blocks)

    def cross(self, overrides: Mapping[str, Any], announce: Announce | None = None) -> Crossing:
        """The cells of all blocks, with the overrides applied to each."""
        given = _block({k: v for k, v in overrides.items() if v is not None}, "")
        crossing, own = Crossing(announce), self.path and not any(axis in given for axis in _AXES)
        try:
            if "problems" in given and all("set" in block for block in self.blocks):
                _refuse_strangers(given["problems"], [block["set"] for block in self.blocks])
            for block in self.blocks:
                if (named := block.get("set")) is None:
                    crossing.add(block | given)
                    continue
                _refuse_strangers(block.get("problems", ()), [named])
                sources = (block | given).get("problems", ["*"])
                wanted = {name for source in sources for name in named.matching(source)}
                if members := [name for name in named.chosen if name in wanted]:
                    crossing.add_set(named, members, block | given)
        except InputError as error:
            raise InputError(f"{self.path}: {error}" if own else str(error)) from None
        return crossing


def _refuse_strangers(sources: Sequence[ProblemSource], sets: list[NamedSet]) -> None:
    """Problems that are named beside sets narrow them, and cannot add to them."""
    for source in sources:
        if not any(named.matching(source) for named in sets):
            names = " or ".join(named.name + f":{named.part}" * bool(named.part) for named in sets)
            shown = repr(str(source)) if isinstance(source, str | os.PathLike) else "an object"
            members = [name for named in sets for name in named.chosen]
            nearest = difflib.get_close_matches(shown, members, n=1) or members
            raise InputError(
                f"{shown} is not in the set {names}; name one of its problems, such as "
                f"{nearest[0]}, or run without the set"
            )


def shipped_plans() -> dict[str, Path]:
    """The plans that come with the package."""
    return {path.stem: path for path in sorted(shipped("runners").glob("*.toml"))}


def read_plan(source: str | os.PathLike[str]) -> Plan:
    """Read a shipped plan by its name, or a file."""
    path = shipped_plans().get(source) if isinstance(source, str) else None
    if path is None:
        path = Path(source)
        if not path.is_file() and not path.suffix and len(path.parts) < 2:
            if str(source).partition(":")[0] in shipped_sets():
                raise InputError(f"{source} is a set, and no plan; run it with --set {source}")
            raise unknown("plan", str(source), shipped_plans())
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path}: format is {data['format']!r}, but this release reads format = 1")
    for key in data:
        if key not in (*_TOP, *_KEYS):
            raise unknown("key", key, (*_TOP, *_KEYS), str(path))
    common = _block({k: v for k, v in data.items() if k not in _TOP}, f"{path}: ", path.parent)
    tables = data.get("block", [{}])
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError(f"{path}: write each block under a [[block]] heading")
    blocks = [
        common | _block(table, f"{path}: block {k}: ", path.parent)
        for k, table in enumerate(tables, 1)
    ]
    jobs = checked("jobs", data.get("jobs", 1), f"{path}: ")
    return Plan(path.stem, str(data.get("description", "")), jobs, blocks, path)


def _block(table: Mapping[str, Any], place: str, folder: Path | None = None) -> dict[str, Any]:
    block: dict[str, Any] = {}
    for key, value in table.items():
        items = list(value) if isinstance(value, list | tuple) else [value]
        if key not in _KEYS:
            raise unknown("key", key, _KEYS, place.removesuffix(": "))
        if not items:
            raise InputError(f"{place}{key} is empty")
        if key == "set":
            if not isinstance(value, str):
                raise InputError(f"{place}set must be one name; give each set a [[block]]")
            block[key] = read_set(value, place)
        elif key == "only":
            if not isinstance(value, bool):
                raise InputError(f"{place}only must be true or false, not {value!r}")
            block[key] = value
        elif key == "problems":
            block[key] = [_beside(item, folder, place) if folder else item for item in items]
        elif key in _AXES:
            block[key] = [spec for item in items for spec in _sweep(item, f"{place}{key}")]
        elif key == "accuracy":
            block[key] = [checked(key, item, place) for item in items]
        else:
            block[key] = checked(key, value, place)
    return block


def _beside(item: Any, folder: Path, place: str) -> str:
    """A plan's file names count from the plan's own folder."""
    if not isinstance(item, str):
        raise InputError(f"{place}problems must be names or file paths, not {item!r}")
    return beside(item, folder)


def _sweep(item: Any, place: str) -> list[str]:
    """A spec, or every combination of a table such as {name = "x", option = [1, 2]}."""
    if isinstance(item, str):
        return [item]
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise InputError(f"{place}: {item!r} must be a name, or a table with a name and options")
    name, fixed = options.parse(item["name"])
    axes = {k: v if isinstance(v, list) else [v] for k, v in item.items() if k != "name"}
    for key, values in axes.items():
        if not values:
            raise InputError(f"{place}: the option {key} of {name} has no values")
    combinations = itertools.product(*axes.values())
    return [options.spell(name, fixed | dict(zip(axes, c, strict=True))) for c in combinations]


def usual_plan(problems: Sequence[ProblemSource]) -> str:
    """The plan whose solvers run on problems for which none are named."""
    sources = [item for source in problems for item in expand(source)]
    plans = {next((f.plan for f in FAMILIES if _claims(f, s)), Family.plan) for s in sources}
    return plans.pop() if len(plans) == 1 else Family.plan


def _claims(family: Family, source: ProblemSource) -> bool:
    if family.plan == Family.plan:
        return False
    named = isinstance(source, str) and family.unlisted(source) is not None
    return named or family.recognises(source)
