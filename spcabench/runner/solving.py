"""Solve one problem and return one checked answer."""

from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from spcabench.core.capabilities import HasUserVariables
from spcabench.registry import plugins as extensions
from spcabench.registry.names import DOCUMENT_FAMILIES
from spcabench.registry.resolving import ProblemSource, bounding, resolve
from spcabench.runner.answering import Answers, Progress
from spcabench.runner.improving import improve
from spcabench.runner.proving import USUAL_SECONDS, Budget
from spcabench.runner.settings import checked
from spcabench.runner.solution import Interrupted, Solution

_LEAST_SECONDS = 0.3


def solve(
    problem: ProblemSource,
    strategy: str | None = None,
    backend: str | None = None,
    *,
    nominal: bool = False,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
    accuracy: float = 1e-6,
    starts: int | None = None,
    seed: int = 0,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
    each_load: bool = False,
    buckling: str | None = None,
    self_weight: float | None = None,
    min_area: float | None = None,
    youngs_modulus: float | None = None,
    density: float | None = None,
    plugins: Sequence[str] = (),
    bound: bool = True,
    bound_time: float | None = None,
    budget: float | None = None,
    progress: Progress | None = None,
    first: Callable[[Solution], None] | None = None,
) -> Solution:
    """Solve a named problem, a truss file or dict, a ``cvxpy.Problem``, or a ``Problem``.

    The default strategy keeps its iterates feasible if it can: ``newton``, or boosted SPCA if a
    backend is named, there are no second derivatives, or ``newton`` gives up. A ``Problem``
    with no majorant gets ``fdipa`` in SPCA's place, or ``slsqp`` if it has equalities. One in cvxpy
    gets ``spca-penalty``, and the answer is left in its variables. With a limit, which holds for
    each start, the work is done in a worker process.

    The arguments from ``stress_limit`` to ``density`` change a truss as their flags do. Its first
    design is followed by a search for a lighter one, unless a strategy, a backend or ``starts=1``
    is given, and by a proven lower bound, unless ``bound`` is false. The two share ``budget``
    seconds, 5 by default; ``bound_time`` gives the bound seconds of its own to tighten it in.

    ``progress`` takes a line of news as the work goes on, and ``first`` takes the first design if
    more work follows. Ctrl-C raises ``Interrupted``, which holds the best answer so far.
    """
    changes = changes_in(locals())
    extensions.load(plugins)
    began = perf_counter()
    bound_time = None if bound_time is None else checked("bound_time", bound_time)
    seconds = USUAL_SECONDS if budget is None else checked("budget", budget)
    resolved, free = resolve(problem, **changes), strategy is None and backend is None
    count = 1 if starts is None else checked("starts", starts)
    settings = {
        "accuracy": accuracy,
        "seed": seed,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    given = {key: checked(key, value) for key, value in settings.items() if value is not None}
    answers, family = Answers(resolved, given, progress), resolved.family
    stated = answers.runner.checker(resolved).problem

    def delivered(solution: Solution) -> Solution:
        if resolved.is_object and solution.x is not None and isinstance(stated, HasUserVariables):
            stated.deliver(solution.x)
        return solution

    try:
        for spec in [strategy] if strategy else family.strategies(stated, backend):
            answers.records.clear()
            answers.run([answers.cell(spec, backend, k) for k in range(count)])
            if (solution := answers.best()).row["cause"] != "method":
                break
        if solution.x is None:
            return solution
        effort = seconds / USUAL_SECONDS
        if budget is None and (limit := given.get("time_limit")):  # Keep to what it has left.
            left = limit * count - (perf_counter() - began)
            seconds = min(seconds, max(left, limit / 10, _LEAST_SECONDS))
        search = proving = None
        if free and starts != 1 and seconds:
            search = family.search(stated, solution.x, seed, seconds, effort)
        if bound and bounding(resolved) and (bound_time or seconds):
            proving = Budget(bound_time or seconds, bool(bound_time) or effort > 1)
        if not (search or proving):
            return delivered(solution)
        if first:
            first(solution)
        improve(answers, search, seconds, proving, apart=bool(bound_time))
        if free and not search and (found := answers.proof) and found.get("polish"):
            spec, route = found["polish"]
            answers.run([answers.cell(spec, route, count, np.array(found["better"]))], here=True)
        return delivered(answers.best())
    except KeyboardInterrupt as stop:
        kept = answers.salvage()
        raise Interrupted(kept and delivered(kept)) from stop


def changes_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a call that are options of a family."""
    keys = [key for family in DOCUMENT_FAMILIES for key in family.options]
    return {key: arguments[key] for key in keys if key in arguments}
