"""Cross the problems, solvers and settings of a plan's blocks into cells."""

import itertools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from spcabench.core.errors import InputError, Unsupported
from spcabench.core.family import Family
from spcabench.registry.names import BACKENDS, STRATEGIES
from spcabench.registry.paths import expand
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ProblemSource, ResolvedProblem, resolve
from spcabench.runner.cell import NO_BACKEND, Cell
from spcabench.runner.sets import NamedSet, Solver
from spcabench.runner.settings import DEFAULTS
from spcabench.runner.store.run_set import UNNAMED, RunSet

MAX_CELLS = 1_000_000

Announce = Callable[[str], None]
"""Hears the name of each problem before it is read, which may take a while."""
Route = tuple[Portable, Portable | None]
"""A strategy as it runs on a family's problems, with its backend if it needs one."""


class Crossing:
    """The distinct cells of some blocks, and the sets among those blocks.

    Where two blocks ask for the same cell, the later one decides. But a set's cell is changed only
    by another set, and keeps its time limit, so that all solvers of a set have the same.
    """

    def __init__(self, announce: Announce | None = None) -> None:
        self.cells: dict[str, Cell] = {}
        self.sets: dict[str, RunSet] = {}
        self._of_sets: set[str] = set()
        self._announce = announce
        self._by_source: dict[Any, ResolvedProblem] = {}
        self._by_name: dict[str, ResolvedProblem] = {}

    def add(self, block: dict[str, Any]) -> None:
        """Add a block that lists its own problems and strategies."""
        for axis in ("problems", "strategies"):
            if axis not in block:
                raise InputError(f"the key {axis!r} is missing")
        pairs = itertools.product(block["strategies"], block.get("backends", ["clarabel"]))
        packed = _packed([Solver(*pair) for pair in pairs])
        problems = [self._resolve(item) for source in block["problems"] for item in expand(source)]
        cells = _cells(problems, packed, DEFAULTS | block)
        self.cells |= {slot: cell for slot, cell in cells.items() if slot not in self._of_sets}

    def add_set(self, named: NamedSet, members: Sequence[str], block: dict[str, Any]) -> None:
        """Add some of a set's problems. The block's strategies join the standard solvers."""
        settings = DEFAULTS | named.settings | block
        if len(settings["accuracy"]) > 1:
            raise InputError(f"the set {named.name} is ranked at one accuracy, so give only one")
        entrants = named.entrants(block.get("strategies", ()), block.get("backends", ()))
        if block.get("only") and not entrants:
            raise InputError("--only leaves out a set's standard solvers, so name a strategy too")
        standard, own = _packed(list(named.solvers.values())), _packed(entrants)
        packed = own if block.get("only") else standard + own
        try:
            problems = [self._resolve(name) for name in members]
        except Unsupported as error:
            raise InputError(
                f"the problems of the set {named.name} need an extra: {error}"
            ) from None
        cells = _cells(problems, packed, settings)
        for slot in self._of_sets & set(cells):
            if self.cells[slot].time_limit != settings["time_limit"]:
                raise InputError(
                    f"two sets run {cells[slot].problem.name} with different time limits; give "
                    "their blocks the same"
                )
        self.cells |= cells
        self._of_sets |= set(cells)
        family = problems[0].family  # A set's problems are all of one.
        names = dict(zip(map(_columns, _routes(standard, family)), named.solvers, strict=True))
        ran = dict.fromkeys(map(_columns, _routes(packed, family)))
        record = RunSet(
            named.name,
            named.version,
            named.description,
            named.tuned,
            named.problems,
            named.parts.get("tuning", []),
            [(names.get(route, UNNAMED), *route) for route in ran],
            [UNNAMED],
            settings["accuracy"][0],
            settings["starts"],
            settings["time_limit"],
        )
        self.sets[named.name] = record.after(self.sets.get(named.name))

    def _resolve(self, source: ProblemSource) -> ResolvedProblem:
        """Resolve each problem once, and keep different problems of one name apart."""
        key = source if isinstance(source, str | os.PathLike) else id(source)
        if key not in self._by_source:
            if self._announce and isinstance(source, str):
                self._announce(source)
            first = resolved = resolve(source).sealed()
            for number in itertools.count(2):
                if self._by_name.setdefault(resolved.name, resolved).data == resolved.data:
                    break
                resolved = replace(first, name=f"{first.name} ({number})")
            self._by_source[key] = resolved
        return self._by_source[key]


def _packed(solvers: list[Solver]) -> list[tuple[Portable, Portable]]:
    backends = {
        b: Portable.pack(BACKENDS, b).sealed() for b in dict.fromkeys(b for _, b in solvers)
    }
    strategies = {s: Portable.pack(STRATEGIES, s).sealed() for s in dict(solvers)}
    return [(strategies[spec], backends[backend]) for spec, backend in solvers]


def _routes(packed: list[tuple[Portable, Portable]], family: Family) -> list[Route]:
    suited = [(strategy.suited_to(family), backend) for strategy, backend in packed]
    return [(strategy, backend if strategy.conic else None) for strategy, backend in suited]


def _columns(route: Route) -> tuple[str, str]:
    return route[0].spec, route[1].spec if route[1] else NO_BACKEND


def _cells(
    problems: list[ResolvedProblem], packed: list[tuple[Portable, Portable]], block: dict[str, Any]
) -> dict[str, Cell]:
    """The solvers take turns on each problem, so that a drift in speed hits all alike."""
    routes = {
        family: {_columns(route): route for route in _routes(packed, family)}.values()
        for family in {problem.family for problem in problems}
    }
    axes = block["accuracy"], range(block["starts"])
    if sum(len(routes[p.family]) for p in problems) * len(axes[0]) * block["starts"] > MAX_CELLS:
        raise InputError(f"the plan has more than the limit of {MAX_CELLS:,} cells")
    rest = {key: block[key] for key in ("seed", "time_limit", "memory_limit", "repeats")}
    cells = (
        Cell(problem, strategy, backend, accuracy, start, **rest)
        for problem in problems
        for (strategy, backend), accuracy, start in itertools.product(routes[problem.family], *axes)
    )
    return {cell.slot: cell for cell in cells}
