"""What follows the first answer: a search and a lower bound, which share one budget."""

import dataclasses
from functools import partial
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from spcabench.core.search import Ending, Search, SearchReport
from spcabench.core.status import Status
from spcabench.runner.answering import Answers
from spcabench.runner.proving import Budget, proof
from spcabench.strategies.trace import Trace

_OPENING = 0.4
"""The share of the time that the search may use before the bound."""
_PROVEN = 1e-3
"""An answer within this share of the bound ends the search."""


def improve(
    answers: Answers, search: Search | None, seconds: float, bound: Budget | None, apart: bool
) -> None:
    """Search a little, prove a bound, and search on if that leaves a gap.

    The bound gets half of the time that is left, or all if no search is to follow. If it is
    ``apart``, it has its own seconds, and they do not count.
    """
    deadline = perf_counter() + seconds
    if search:
        answers.search = SearchReport(search.objective, 0, 0.0, "interrupt")
        _search(answers, search, search.opening, deadline, (1 - _OPENING) * seconds)
    if bound:
        began = perf_counter()
        if not apart:
            left = max(deadline - began, seconds / 4)
            bound = dataclasses.replace(bound, seconds=left / 2 if search else seconds)
        answers.tell(f"proving a lower bound, for up to {bound.seconds:.3g} s")
        memory = answers.settings.get("memory_limit")
        keep = partial(setattr, answers, "proof")
        keep(proof(answers.resolved, bound, answers.best().x, memory, keep=keep))
        deadline += (perf_counter() - began) * apart
    if search:
        ending = _search(answers, search, 1.0, deadline)
        # This comes last, since it may depend on the clock, and the tries must not.
        if better := (answers.proof or {}).get("better"):
            search.offer(np.array(better), np.inf)
            ending = _search(answers, search, 1.0, deadline)
        assert answers.search
        answers.search = dataclasses.replace(answers.search, ended_by=ending)


def _search(
    answers: Answers, search: Search, patience: float, deadline: float, spare: float = 0.0
) -> Ending:
    """Make tries until there is a reason to stop, and finish the best point if it is new.

    No try begins in the last ``spare`` seconds.
    """
    report, solution, began = answers.search, answers.best(), perf_counter()
    assert report and solution.objective
    known, bound = solution.objective, (answers.proof or {}).get("value", 0.0)
    ending: Ending | None = None
    with threadpool_limits(1):
        while ending is None:
            if new := search.objective < known * (1 - 1e-5):
                cell = answers.cell(*search.finishers[0], len(answers.records), search.x)
                answers.unfinished = cell, Trace(x=search.x)
            seconds = report.seconds + perf_counter() - began
            answers.search = dataclasses.replace(report, tries=search.tries, seconds=seconds)
            if search.objective <= (1 + _PROVEN) * bound:
                ending = "proof"
            elif perf_counter() > deadline - spare:
                ending = "budget"
            elif search.weariness >= patience:
                ending = "patience"
            else:
                answers.tell(f"searching, try {search.tries + 1}: best {search.objective:.7g}")
                search.step(deadline)
    for spec, route in search.finishers if new else ():
        answers.run([answers.cell(spec, route, len(answers.records), search.x)], here=True)
        best = answers.best()
        if best.status == Status.CONVERGED and best.row["objective"] < known:
            break
    return ending
