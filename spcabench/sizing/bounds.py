"""A proven lower bound on the weight of a truss, on its own."""

import inspect
from time import perf_counter
from typing import Any

from spcabench.core.arrays import Vector
from spcabench.registry import plugins as extensions
from spcabench.registry.names import BACKENDS
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import ProblemSource, ResolvedProblem, bounding, resolve
from spcabench.runner.answering import Answers
from spcabench.runner.proving import Budget, proof
from spcabench.runner.settings import checked
from spcabench.runner.solving import changes_in, solve

_BOUND_ALONE_SECONDS = 60.0


def lower_bound(
    problem: ProblemSource,
    strategy: str | None = None,
    backend: str | None = None,
    *,
    time_limit: float | None = None,
    **settings: Any,
) -> float | None:
    """A weight that no feasible design of a truss gets below; ``None`` if nothing is proven.

    It takes what ``solve`` takes. ``backend`` solves the relaxations, and is not trusted. Without
    a ``time_limit`` the proof is brief, and ends within a minute. With one it goes on for that
    long, towards the design of ``strategy`` if one is named. Ctrl-C returns the bound so far.
    """
    given = inspect.signature(solve).bind(problem, strategy, **settings).arguments
    extensions.load(given.get("plugins", ()))
    resolved, began = (
        resolve(problem, **changes_in(given)),
        perf_counter(),
    )
    route = Portable.pack(BACKENDS, backend or "clarabel").create(BACKENDS)
    memory = given.get("memory_limit") and checked("memory_limit", given["memory_limit"])
    budget, design = Budget(_BOUND_ALONE_SECONDS, False), None
    if (asked := given.get("bound_time") if time_limit is None else time_limit) is not None:
        seconds = checked("time_limit", asked)
        if bounding(resolved) and (strategy or given.get("starts")):
            design = _quick_design(resolved, given, seconds / 4)
        budget = Budget(max(seconds - (perf_counter() - began), seconds / 2), True)
    found: dict[str, Any] = {}
    try:
        found = proof(resolved, budget, design, memory, route, keep=found.update)
    except KeyboardInterrupt:
        if not found:
            raise
    return found.get("value")


def _quick_design(
    resolved: ResolvedProblem, given: dict[str, Any], seconds: float
) -> Vector | None:
    """The best design that a strategy finds in a short time, here and not in a new process."""
    spec, starts = given.get("strategy") or "newton", given.get("starts")
    starts = 1 if starts is None else checked("starts", starts)
    settings = {"seed": checked("seed", given.get("seed", 0)), "time_limit": seconds / starts}
    answers = Answers(resolved, settings)
    answers.run([answers.cell(spec, "structured", k) for k in range(starts)], here=True)
    return answers.best().x
