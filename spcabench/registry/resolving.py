"""From a name, a file or an object to a problem that any worker can build."""

import dataclasses
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import numpy as np

from spcabench.core import options
from spcabench.core.errors import InputError, SpcabenchError, describe_with_place, unknown
from spcabench.core.instance import Instance
from spcabench.core.problem import Problem
from spcabench.general.whole import as_problem
from spcabench.registry.paths import is_stored, looks_like_path
from spcabench.registry.portable import Portable, digest
from spcabench.registry.problems import NOMINAL, PROBLEMS, references, registry_of
from spcabench.registry.subproblems import FrozenSubproblem
from spcabench.truss.design.problem import TrussProblem
from spcabench.truss.files.changes import Changes, override
from spcabench.truss.files.reading import TrussSource, read_truss, reparse
from spcabench.truss.files.uncertainty import relative_radius
from spcabench.truss.structure import Truss

if TYPE_CHECKING:
    import cvxpy

ProblemSource = Union[TrussSource, Problem, Instance, "cvxpy.Problem"]


@dataclass(frozen=True)
class _Options(Changes):
    """The options that every truss takes."""

    subproblem: int | None = None


_RESERVED = ("stress_limit", "displacement_limit", "uncertainty", "subproblem")
"""These never reach a problem's factory. The others do if it has an option of that name."""


@dataclass(frozen=True)
class ResolvedProblem:
    """A problem as data: all that a worker needs to build it, and a report to describe it."""

    name: str
    facts: dict[str, Any]
    """Reference values and sizes, and under ``truss`` a truss's whole document."""
    portable: Portable | None = None
    data: str = ""
    """A digest of the facts and, for a problem that is code, of values that it computes."""
    is_object: bool = False
    """Whether it came as an object, which was read when it was resolved, and not from a factory."""

    def sealed(self) -> "ResolvedProblem":
        """The problem, ready to travel."""
        return dataclasses.replace(self, portable=self.portable and self.portable.sealed())

    def build(self, truss: Truss | None = None) -> Instance:
        """A fresh instance. Pass the parsed truss to save parsing it again."""
        if self.portable is not None:
            made = _ours(self.portable.create(PROBLEMS), fresh=not self.is_object)
            problem = made.problem if isinstance(made, Instance) else made
        else:
            truss = truss or reparse(self.facts["truss"], self.name)
            made = problem = TrussProblem(truss, self.facts["nominal"])
            if "subproblem" in self.facts:
                made = problem = FrozenSubproblem(problem, self.facts["subproblem"], self.data)
        instance = made if isinstance(made, Instance) else Instance(problem)
        known = {key: self.facts[key] for key in ("best_known", "lower_bound")}
        return dataclasses.replace(instance, **known)


def resolve(source: ProblemSource, nominal: bool = False, **changes: Any) -> ResolvedProblem:
    """Check a problem and make it portable. ``changes`` are the fields of ``Changes``."""
    changes = _given(changes)
    name, place, made, portable = "", "", source, None
    if isinstance(source, str) and not is_stored(source):
        name, given = options.parse(source)
        if name.endswith(NOMINAL) and (name not in PROBLEMS or name in references()):
            name, nominal = name.removesuffix(NOMINAL), True
        for_truss = {key: given.pop(key) for key in _truss_options(name) if key in given}
        changes = _given(options.convert(_Options, for_truss, source) | changes)
        name, made, portable = _look_up(name, given)
    else:
        made = _ours(made, fresh=True)
    if isinstance(made, Problem | Instance):
        if nominal or changes:
            raise InputError(f"{name or 'this problem'} is no truss, so it has no loads to change")
        return _general(name or "problem", made, portable)
    if isinstance(made, str | os.PathLike):
        place = f"{made}: "
    elif not isinstance(made, dict | Truss):
        raise InputError(
            f"{name or 'a problem'} must be a cvxpy Problem, a Problem, an Instance or a truss"
        )
    truss = read_truss(made, _of_truss(changes))
    try:
        return _truss(name, truss, nominal, changes)
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def load_truss(source: TrussSource) -> Truss:
    """Read and check a truss: a file, a folder of CSV tables, a dict, or a listed name.

    A file is JSON, YAML, an .xlsx workbook or an input of slientruss3d.
    """
    return changed_truss(source, Changes())


def changed_truss(source: TrussSource, changes: Changes) -> Truss:
    """The truss that ``load_truss`` gives, with changes."""
    if not isinstance(source, str) or is_stored(source):
        return override(read_truss(source, changes), changes)
    facts = resolve(source).facts
    if "truss" not in facts:
        raise InputError(f"{source} is no truss")
    exact = Changes(uncertainty=0 if facts["nominal"] else None)
    return override(override(reparse(facts["truss"], source), exact), changes)


def _given(changes: dict[str, Any]) -> dict[str, Any]:
    """Without those that are not set."""
    return {
        key: value
        for key, value in changes.items()
        if (value if key == "each_load" else value is not None)
    }


def _of_truss(changes: dict[str, Any]) -> Changes:
    return Changes(**{key: value for key, value in changes.items() if key != "subproblem"})


def _truss_options(name: str) -> list[str]:
    """The options after a name that change its truss, and do not go to its factory."""
    registry = registry_of(name)
    own = options.defaults(registry.factory(name)) if registry else {}
    return [key for key in options.defaults(_Options) if key in _RESERVED or key not in own]


def _ours(made: Any, fresh: bool = False) -> Any:
    """What a user gave, with a cvxpy problem read; with ``fresh``, any problem as it now stands."""
    if isinstance(made, Instance):
        return dataclasses.replace(made, problem=_ours(made.problem, fresh))
    return made.fresh() if fresh and isinstance(made, Problem) else as_problem(made)


def _same(made: Any) -> Any:
    return made


def _look_up(name: str, given: dict[str, str]) -> tuple[str, Any, Portable | None]:
    spec, registry = options.spell(name, given), registry_of(name)
    if registry is None:
        if not (os.path.exists(name) or looks_like_path(name)):
            raise unknown("problem", name, PROBLEMS)
        options.convert(_Options, given, spec)
        return "", Path(name), None
    try:
        made = _ours(registry.create(spec), fresh=True)
    except SpcabenchError:
        raise
    except Exception as error:
        raise InputError(
            f"the problem {spec} could not be built: {describe_with_place(error)}"
        ) from error
    portable = Portable.pack(registry, spec) if isinstance(made, Problem | Instance) else None
    return registry.canonical(spec), made, portable


def _general(name: str, made: Problem | Instance, portable: Portable | None) -> ResolvedProblem:
    is_object, portable = portable is None, portable or Portable("problem", partial(_same, made))
    instance = made if isinstance(made, Instance) else Instance(made)
    problem = instance.problem
    facts: dict[str, Any] = {
        "best_known": instance.best_known,
        "lower_bound": instance.lower_bound,
        "origin": instance.origin,
        "absolute_gap": instance.absolute_gap,
        "variables": int(problem.lower.size),
    } | (references().get(name, {}) if portable.factory is None else {})
    facts |= {"maximize": True} if problem.maximize else {}
    # A factory may read its data from anywhere, so the digest also covers what it computes.
    points = problem.clip(problem.start()), problem.random_start(np.random.default_rng(0))
    values = [np.r_[at.x, at.objective, at.constraints] for at in map(problem.evaluate, points)]
    samples = [f"{value:.9e}" for value in np.concatenate([*values, problem.lower, problem.upper])]
    return ResolvedProblem(name, facts, portable, digest([facts, name, samples]), is_object)


def _truss(name: str, truss: Truss, nominal: bool, changes: dict[str, Any]) -> ResolvedProblem:
    listed = bool(name) or (truss.name in references() and truss.document == _listed(truss.name))
    base, given = options.parse(name) if name else (truss.name, {})
    nominal = nominal and (truss.robust or "uncertainty" in changes)
    name = options.spell(base + NOMINAL * nominal, given | changes)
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
    return ResolvedProblem(name, facts, None, _identity(facts, truss))


def _identity(facts: dict[str, Any], truss: Truss) -> str:
    """The digest of a truss. Stored results hold it, so what goes into it must never change."""
    if not facts["nominal"]:
        facts = facts | {"radius": relative_radius(truss, on_supports=True)}
    order = [truss.node_ids, truss.bar_ids]  # A digest sorts keys, and x follows their order.
    return digest([facts, order] if any(order) else facts)


def _listed(name: str) -> Any:
    return PROBLEMS.create(name) if name in PROBLEMS else None
