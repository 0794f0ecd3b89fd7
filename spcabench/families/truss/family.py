"""Trusses as a family of problems."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from spcabench.core import options
from spcabench.core.arrays import Vector
from spcabench.core.digest import digest
from spcabench.core.errors import InputError
from spcabench.core.family import BoundedFamily, Document, DocumentFamily, Factory
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend
from spcabench.core.references import references
from spcabench.core.search import Search
from spcabench.families.truss import defaults, named
from spcabench.families.truss.bounds import Bound, prove
from spcabench.families.truss.bounds.claims import is_optimal
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation import relaxed_design
from spcabench.families.truss.design.terms import NAMES
from spcabench.families.truss.files.changes import Changes, override
from spcabench.families.truss.files.reading import read_truss, reparse
from spcabench.families.truss.files.tables.storage.folder import table_files
from spcabench.families.truss.files.uncertainty import relative_radius
from spcabench.families.truss.search.iterated import TrussSearch
from spcabench.families.truss.structure import Truss
from spcabench.families.truss.structured.backend import Structured
from spcabench.families.truss.subproblems import FrozenSubproblem


@dataclasses.dataclass(frozen=True)
class _Options(Changes):
    subproblem: int | None = None


_RESERVED = ("stress_limit", "displacement_limit", "uncertainty", "subproblem")
"""These never reach a problem's factory. The others do if it has an option of that name."""


class Trusses(DocumentFamily, BoundedFamily):
    """A truss is a file, a folder of tables, a dict or a ``Truss``."""

    noun, warm_up, suffix = "truss", "grid2x2", named.NOMINAL
    backends = {"structured": Structured}  # noqa: RUF012
    majorants = {name: text for name, text in NAMES.items() if name != "paper"}  # noqa: RUF012
    own_parts = {"majorant": "auto", "inner": "exact"}  # noqa: RUF012
    best_parts = {"majorant": "energy", "inner": "barrier", "acceleration": "late-boosting"}  # noqa: RUF012
    options = options.defaults(_Options) | {"nominal": False}
    _parsed: tuple[str, Truss] | None = None

    def listed(self) -> dict[str, Factory]:
        return named.listed()

    def unlisted(self, name: str) -> Factory | None:
        return named.sized(name)

    def recognises(self, source: object) -> bool:
        return isinstance(source, str | os.PathLike | dict | Truss)

    def is_folder_of(self, path: Path) -> bool:
        return "nodes" in table_files(path)[0]

    def take_options(
        self, name: str, given: dict[str, str], factory_of: Callable[[str], Factory | None]
    ) -> tuple[str, dict[str, Any]]:
        spec = options.spell(name, given)
        nominal = name.endswith(self.suffix) and (name in references() or not factory_of(name))
        name = name.removesuffix(self.suffix) if nominal else name
        own = options.defaults(factory) if (factory := factory_of(name)) else {}
        mine = [key for key in options.defaults(_Options) if key in _RESERVED or key not in own]
        taken = {key: given.pop(key) for key in mine if key in given}
        return name, options.convert(_Options, taken, spec) | {"nominal": nominal}

    def describe(self, name: str, source: Any, changes: dict[str, Any]) -> Document:
        changes = dict(changes)
        nominal = changes.pop("nominal", False)
        truss = read_truss(source, _of_truss(changes))
        try:
            return _document(name, truss, nominal, changes)
        except InputError as error:
            place = f"{source}: " if isinstance(source, str | os.PathLike) else ""
            raise InputError(f"{place}{error}") from None

    def build(self, document: Document) -> Problem:
        facts, parsed = document.facts, self._parsed
        if parsed is None or parsed[0] != document.data:  # A run builds one truss many times.
            parsed = self._parsed = document.data, reparse(facts["truss"], document.name)
        problem = TrussProblem(parsed[1], facts["nominal"])
        if "subproblem" in facts:
            return FrozenSubproblem(problem, facts["subproblem"], document.data)
        return problem

    def design(self, document: Document, answer: Vector) -> Truss:
        bare = reparse(document.facts["truss"], document.facts["base"])
        size = bare.units.sizes.get("area", 1.0)  # So rounded, a saved design reads back exactly.
        areas = answer / bare.lengths / size * size
        filled = bare.document | {"areas": bare.per_bar(areas)}
        return dataclasses.replace(bare, areas=areas, document=filled)

    def search(
        self, problem: Problem, answer: Vector, seed: int, seconds: float, effort: float
    ) -> Search | None:
        if not (isinstance(problem, TrussProblem) and defaults.search_pays(problem, seconds)):
            return None
        patience = defaults.patience(problem) * max(effort, 1.0)
        return TrussSearch(problem, _variables(problem, answer), seed, patience)

    def can_bound(self, facts: dict[str, Any]) -> bool:
        return "subproblem" not in facts

    def prove(self, problem: Problem, answer: Vector | None, **budget: Any) -> dict[str, Any]:
        assert isinstance(problem, TrussProblem)
        cost, design = problem.model.cost, None if answer is None else _variables(problem, answer)

        def report(bound: Bound | None) -> dict[str, Any]:
            found = dataclasses.asdict(bound) if bound else {}
            met = found.pop("design", None)
            if met is None or design is None:
                return found
            if not is_optimal(float(cost @ design), float(cost @ met)):
                found["better"] = tuple(met.tolist())
                found["polish"] = defaults.POLISH if defaults.is_small(problem) else None
            return found

        if keep := budget.get("keep"):
            budget["keep"] = lambda bound: keep(report(bound))
        return report(prove(problem, design=design, **budget))

    def relaxed_start(self, problem: Problem, backend: Backend, seconds: float) -> Vector | None:
        assert isinstance(problem, TrussProblem)
        return relaxed_design(problem, backend, seconds)


def _variables(problem: TrussProblem, volumes: Vector) -> Vector:
    return np.bincount(problem.model.group, volumes) / np.bincount(problem.model.group)


def _of_truss(changes: dict[str, Any]) -> Changes:
    return Changes(**{key: value for key, value in changes.items() if key != "subproblem"})


def _document(name: str, truss: Truss, nominal: bool, changes: dict[str, Any]) -> Document:
    listed = bool(name) or _is_listed(truss)
    base, given = options.parse(name) if name else (truss.name, {})
    nominal = nominal and (truss.robust or "uncertainty" in changes)
    name = options.spell(base + named.NOMINAL * nominal, given | changes)
    frozen = {"subproblem": changes["subproblem"]} if "subproblem" in changes else {}
    if not 0 <= frozen.get("subproblem", 0) <= 10_000:
        raise InputError(f"{name}: subproblem counts the steps before it, from 0 to 10000")
    truss = override(truss, _of_truss(changes))
    own = None if nominal or frozen else truss.best_known
    facts: dict[str, Any] = {
        "best_known": own,
        "lower_bound": None,
        "origin": "the truss file" if own else "",
    }
    facts |= references().get(name, {}) if listed else {}
    problem = TrussProblem(truss, nominal)
    problem.start()
    facts |= frozen | {
        "variables": problem.model.variables,
        "bars": len(truss.bars),
        "nominal": nominal,
        "radius": 0.0 if nominal else relative_radius(truss),
        "base": base,
        "truss": truss.document,
    }
    released = facts.pop("released", {})  # A refined reference value must not change the digest.
    return Document(name, facts, _identity(facts | released, truss))


def _identity(facts: dict[str, Any], truss: Truss) -> str:
    """The digest of a truss. Stored results hold it, so what goes into it must never change."""
    if not facts["nominal"]:
        facts = facts | {"radius": relative_radius(truss, on_supports=True)}
    if not truss.units.sizes:  # Then the units are mere labels.
        facts = facts | {"truss": {k: v for k, v in truss.document.items() if k != "units"}}
    order = [truss.node_ids, truss.bar_ids]  # A digest sorts keys, and x follows their order.
    return digest([facts, order] if any(order) else facts)


def _is_listed(truss: Truss) -> bool:
    """Whether a truss from a file is one of those that have reference values."""
    factory = named.listed().get(truss.name) if truss.name in references() else None
    return factory is not None and truss.document == factory()
