"""The ids of nodes and bars, and the references to them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.structure import Id

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0+)?")
_EXAMPLES = {"node": '{"1": [0, 0], "2": [4, 0]}', "bar": '{"1": [1, 2], "2": [2, 3]}'}


def canonical(value: Any, place: str) -> Id:
    """One form for each id: 101, 101.0 and "101" are the number, and "007" is a word."""
    if type(value) is int:
        return value
    if isinstance(value, float):
        value = repr(value + 0.0)
    if not isinstance(value, str):
        hint = "" if isinstance(value, list | dict) else "; if it is a word, put it in quotes"
        raise InputError(f"{place} must be a word or a number, not {fields.shown(value)}{hint}")
    word = fields.printable(value)
    if not word:
        raise InputError(f"{place} is blank; an id is a word or a number")
    return int(whole[1]) if (whole := _WHOLE.fullmatch(word)) else word


def by_id(value: dict[str, Any], place: str) -> dict[Id, Any]:
    """A mapping with canonical keys."""
    spelled: dict[Id, str] = {}
    for key in value:
        first = spelled.setdefault(canonical(key, f"{place}: an id"), key)
        if first != key:
            raise InputError(f"{place}: {first!r} and {key!r} are the same id, so it is repeated")
    return {name: value[key] for name, key in spelled.items()}


@dataclass(frozen=True)
class Ids:
    """What a file calls its nodes or its bars, in its order."""

    kind: str
    names: Sequence[Id]

    @classmethod
    def read(cls, value: Any, kind: str) -> tuple["Ids", list[Any]]:
        """The ids and the entries of a mapping, or of a list, which counts from 0."""
        if not isinstance(value, dict):
            return cls(kind, range(len(value))), value
        entries = by_id(value, f"{kind}s")
        return cls(kind, tuple(entries)), list(entries.values())

    @property
    def own(self) -> tuple[Id, ...] | None:
        """The ids, unless they only count the entries of a list."""
        return self.names if isinstance(self.names, tuple) else None

    @cached_property
    def positions(self) -> dict[Id, int]:
        """Where each id stands."""
        return {name: i for i, name in enumerate(self.names)}

    @cached_property
    def _twins(self) -> set[float | str]:
        """The numbers that several ids spell, such as 1.1 and 1.10."""
        return {loose for loose, count in Counter(map(_loosely, self.names)).items() if count > 1}

    def find(self, value: Any, place: str) -> int:
        """The position of the node or bar that a value refers to."""
        name = canonical(value, f"{place}: a {self.kind}")
        if isinstance(value, float) and isinstance(name, str) and value in self._twins:
            raise InputError(f"{place}: {name} could be several {self.kind}s; put it in quotes")
        if name in self.positions:
            return self.positions[name]
        raise InputError(f"{place}: {self._missing(name)}")

    def find_all(self, value: Any, place: str) -> Indices:
        """The positions of a list of distinct ids, or of ``"all"``."""
        if isinstance(value, str) and value.strip().lower() == "all":
            return np.arange(len(self.names))
        listed = fields.sequence(value, place, f"{self.kind}s")
        found = [self.find(item, f"{place}[{i}]") for i, item in enumerate(listed)]
        if not found:
            raise InputError(f"{place} is empty; list at least one {self.kind}")
        distinct, counts = np.unique(found, return_counts=True)
        if counts.max() > 1:
            name = self.names[distinct[counts.argmax()]]
            raise InputError(f"{place}: {self.kind} {name} is repeated")
        return np.array(found)

    def values(self, value: Any, place: str) -> Vector:
        """A positive number for each: one for all, a list in order, or a mapping by id."""
        if isinstance(value, dict):
            value = self._in_order(by_id(value, place), place)
        if not isinstance(value, list):
            return np.full(len(self.names), fields.positive(value, place))
        if len(value) != len(self.names):
            raise InputError(f"{place} has {len(value)} values for {len(self.names)} {self.kind}s")
        pairs = zip(self.names, value, strict=True)
        return np.array([fields.positive(item, f"{place}[{name}]") for name, item in pairs])

    def listed(self, positions: Sequence[int] | Indices) -> str:
        """The first few of some ids, for a message."""
        more = f" and {len(positions) - 10:,} more" * (len(positions) > 10)
        return ", ".join(str(self.names[i]) for i in positions[:10]) + more

    def _in_order(self, given: dict[Id, Any], place: str) -> list[Any]:
        for name in given:
            self.find(name, place)
        if absent := [i for i, name in enumerate(self.names) if given.get(name) is None]:
            raise InputError(f"{place} has no value for {self.kind} {self.listed(absent)}")
        return [given[name] for name in self.names]

    def _missing(self, name: Id) -> str:
        kind, count = self.kind, len(self.names)
        if self.own is not None:
            alike = [other for other in self.names if _loosely(other) == _loosely(name)]
            if alike:
                return f"there is no {kind} {name!r}; did you mean {alike[0]!r}?"
            return f"there is no {kind} {name!r}; the {kind}s are {self.listed(range(count))}"
        advice = f"write {kind}s as a mapping from ids, such as {_EXAMPLES[kind]}"
        if isinstance(name, str):
            return (
                f"{fields.shown(name)} is no whole {kind} number; {kind}s in a list count from 0. "
                f"To name them, {advice}"
            )
        hint = f"; {kind}s in a list count from 0, and this file may count from 1: then {advice}"
        return f"{kind} {name} is out of range (0 to {count - 1}){hint * (name >= count)}"


def _loosely(name: Id) -> float | str:
    """An id without what a slip of the hand changes: letter case, spaces and leading zeros."""
    try:
        return float(name)
    except ValueError:
        return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
