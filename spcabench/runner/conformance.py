"""Tell the author of a plugin what is wrong with it. Everything runs in real workers."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spcabench.core.errors import MethodFailed, Unsupported, describe_with_place
from spcabench.core.options import spell
from spcabench.core.problem import Problem
from spcabench.core.programs.assembly import Assembly
from spcabench.core.programs.conic import ConicProgram, ConicSettings, ConicSolution
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import Status
from spcabench.registry import plugins
from spcabench.registry.names import BACKENDS, STRATEGIES
from spcabench.registry.resolving import resolve
from spcabench.runner.majorant_check import check_majorant
from spcabench.runner.solution import Solution
from spcabench.runner.solving import solve
from spcabench.strategies.base import Strategy, Task

_LIMIT = 10.0
_PROBE = "conformance-probe"
_TESTS = ("toy-a1.5", "example1")
_OPTIONS = {
    "inner solve": "inner",
    "step": "step",
    "acceleration": "acceleration",
    "start phase": "start_phase",
}


@dataclass(frozen=True)
class Finding:
    """One fault, or with ``error`` false one remark, about something that a plugin registers."""

    subject: str
    message: str
    error: bool = True

    def __str__(self) -> str:
        return f"{'error' if self.error else 'note'}: {self.subject}: {self.message}"


def check_plugin(file: str | os.PathLike[str]) -> list[Finding]:
    """Exercise all that a plugin file registers. No finding with ``error`` means it conforms."""
    plugins.load()
    checks: dict[str, Callable[[str], Iterator[tuple[str, bool]]]]
    checks = {
        "strategy": _strategy,
        "backend": _backend,
        "problem": _problem,
        "majorant": _majorant,
    }
    checks |= {kind: partial(_part, option) for kind, option in _OPTIONS.items()}
    findings = []
    for registry, name in plugins.load_file(Path(file)):
        subject = f"{registry.kind} {name}"
        try:
            findings += [Finding(subject, *found) for found in checks[registry.kind](name)]
        except Exception as error:
            findings.append(Finding(subject, describe_with_place(error)))
    return findings


def _strategy(name: str, **chosen: str) -> Iterator[tuple[str, bool]]:
    spec, ran = spell(name, chosen | {"max_iterations": 30}), False
    STRATEGIES.create(spec)
    for problem in (*_TESTS, *["circle-packing[size=3]"] * ("start_phase" in chosen)):
        first = solve(problem, spec, time_limit=_LIMIT, bound=False)
        ran |= first.status != Status.SKIPPED
        if first.status in (Status.FAILED, Status.SKIPPED) or first.row["cause"] == "hang":
            yield f"{first.status} on {problem}: {first.message}", first.status != Status.SKIPPED
        elif not first.iterations:
            yield f"it yields no iterate on {problem}; yield each new point", True
        else:
            yield from _conduct(problem, spec, first)
    if not ran:
        yield "it skips both test problems, so it could not be checked", True


def _conduct(problem: str, spec: str, first: Solution) -> Iterator[tuple[str, bool]]:
    if first.status != Status.TIME_LIMIT:
        again = solve(problem, spec, time_limit=_LIMIT, bound=False)
        if not np.array_equal(first.x, again.x):  # type: ignore[arg-type]
            yield f"two runs on {problem} differ; draw random numbers from task.rng", True
    if not first.row["feasible_iterates"] and problem in _TESTS:
        yield f"some iterates on {problem} are infeasible", False
    if first.status == Status.STALLED:
        yield f"it stops on {problem} at a point that is not stationary", False


def _part(option: str, name: str) -> Iterator[tuple[str, bool]]:
    return _strategy("spca-exact", **{option: name})


def _majorant(name: str) -> Iterator[tuple[str, bool]]:
    yield from _part("majorant", name)
    for problem in _TESTS:
        with contextlib.suppress(Unsupported):
            if found := check_majorant(problem, majorant=name, samples=5):
                yield f"on {problem}, {found}", True


def _backend(name: str) -> Iterator[tuple[str, bool]]:
    BACKENDS.create(name)
    STRATEGIES.add(_PROBE, _probe())
    try:
        probed = solve("toy-a1.5", _PROBE, name, time_limit=_LIMIT, bound=False)
    finally:
        STRATEGIES.remove(_PROBE)
    if probed.status in (Status.FAILED, Status.SKIPPED, Status.TIME_LIMIT):
        yield probed.message or str(probed.status), True
        return
    result = solve("toy-a1.5", "spca-exact", name, time_limit=_LIMIT, bound=False)
    if result.gap is None or result.gap > 1e-5:
        yield f"spca-exact does not solve toy-a1.5 with it: {result.status} {result.message}", True


def _probe() -> type[Strategy]:
    """A strategy that only poses known programs, so that a backend is tried inside a worker."""

    class Probe(Strategy):
        conic = True

        def drive(self, task: Task, report: Any) -> None:
            _pose_known_programs(task)

    Probe.__module__ = "spcabench_probe"  # Not a built-in, so it travels with the cell.
    return Probe


def _pose_known_programs(task: Task) -> None:
    assert task.backend is not None
    answer = task.backend.solve(_disc(1.0), ConicSettings())
    if not isinstance(answer, ConicSolution):
        raise MethodFailed(f"solve must return a ConicSolution, not {type(answer).__name__}")
    if answer.status != "optimal":
        raise MethodFailed(f"a small solvable program gets the status {answer.status!r}")
    expected = np.array([0.6, 0.8, 1.4])
    if np.shape(answer.x) != expected.shape or not np.allclose(answer.x, expected, atol=1e-5):  # type: ignore[arg-type]
        raise MethodFailed(
            f"a program with the solution {expected} gets {answer.x}; the slack is offset - "
            "matrix @ x, with zero, nonnegative and second-order rows in that order"
        )
    if task.backend.solve(_disc(-1.0), ConicSettings()).status == "optimal":
        raise MethodFailed("an infeasible program gets the status 'optimal'")


def _disc(radius: float) -> ConicProgram:
    """Maximise c = a + b with a <= 0.6 and |(a, b)| <= radius."""
    assembly = Assembly()
    x = assembly.variables(3)
    assembly.add(assembly.equalities(1), x, [1.0, 1.0, -1.0])
    cap = assembly.inequalities(1)
    assembly.add(cap, x[0], -1.0)
    assembly.constant(cap, 0.6)
    cone = assembly.cones(3)
    assembly.constant(cone[:1], radius)
    assembly.add(cone[1:], x[:2], 1.0)
    return assembly.program(x[2:], -np.ones(1))


def _problem(name: str) -> Iterator[tuple[str, bool]]:
    resolved = resolve(name)
    if resolved.data != resolve(name).data:
        yield "two calls give different problems; seed its random numbers", True
    if resolved.portable is not None:
        yield from _equalities(resolved.build().problem)
        try:
            if found := check_majorant(resolved.build()):
                yield str(found), True
        except Unsupported:
            yield "it has no majorant, so SPCA will skip it", False
    strategy = "spca-penalty" if isinstance(resolved.build().problem, Relaxable) else "slsqp"
    result = solve(name, f"{strategy}[max_iterations=200]", time_limit=_LIMIT, bound=False)
    if result.status in (Status.FAILED, Status.INFEASIBLE):
        yield f"{result.status}: {result.message}", True
    elif result.objective is not None:
        sign = -1 if resolved.facts.get("maximize") else 1
        for key in ("best_known", "lower_bound"):
            value = resolved.facts[key]
            if value is not None and sign * (value - result.objective) > 1e-5 * max(
                abs(value), 1e-3
            ):
                yield f"{key} is {value:g}, but a feasible point has {result.objective:g}", True


def _equalities(problem: Problem) -> Iterator[tuple[str, bool]]:
    """Whether the two sides of each declared equality are h and -h."""
    kinds, rng = problem.constraint_kinds, np.random.default_rng(0)
    points = problem.clip(problem.start()), problem.random_start(rng), problem.random_start(rng)
    values = np.array([problem.evaluate(x).constraints for x in points])
    if (count := values.shape[1]) != kinds.opposite.size:
        yield f"it has {count} constraints, but constraint_kinds has {kinds.opposite.size}", True
        return
    for first in np.flatnonzero(kinds.equalities):
        second = kinds.opposite[first]
        both = values[:, [first, second]]
        h, other = both[np.isfinite(both).all(axis=1)].T
        if not np.allclose(h, -other):
            yield f"constraints {first} and {second} are an equality, but are not h and -h", True
