"""Who wins on each problem: who reaches the best objective most often, and who gets there first.

A run *succeeds* if it has a verified feasible point within the study's target of the best objective
that any run found, even if a limit ended it later. A solver's *cost* is its expected running time:
the time to each success plus the whole time of each other run, over the number of successes. That
is what restarting it until it succeeds would take, so a quick poor answer wins nothing.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spcabench.core.wording import listing
from spcabench.reporting.scores import success
from spcabench.reporting.scores.start_phase import never_ran
from spcabench.reporting.scores.study import Study, short
from spcabench.reporting.scores.success import is_feasible
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.store.results import KEY

_CLOSE, _INSTANT = 1.25, 0.002
"""Costs within this factor, or within these seconds, are tied."""
_NAMES = 3
_MARK = "phase only"
_BRIEF = ("problem", "most often", "hits", "fastest")


@dataclass(frozen=True)
class _Contest:
    """One problem over its starts."""

    problem: str
    best: dict[str, Any]
    """The row with the best objective."""
    costs: dict[str, float]
    """The cost of each solver that ran, the cheapest first."""
    surest: dict[str, tuple[int, int]]
    """Who succeeded most often, and then those tied with it, each with its successes and starts."""
    fastest: list[str]
    idle: set[str]
    """The solvers whose start phase took every step."""
    kinds: dict[str, str]

    def name(self, solver: str) -> str:
        """A solver's label and kind, marked if it never ran."""
        return f"{short(solver)} ({self.kinds[solver]}{f', {_MARK}' * (solver in self.idle)})"


def wins_table(study: Study, brief: bool = False) -> Table | None:
    """The winners of each problem on which at least two solvers ran and one found a point.

    A ``brief`` one, for a terminal, has only the problems with several starts, and fewer columns.
    """
    rows = []
    for contest in _contests(study, brief):
        hits, starts = zip(*contest.surest.values(), strict=True)
        behind = [s for s, c in contest.costs.items() if s not in contest.fastest and c < math.inf]
        rows.append(
            {
                "problem": contest.problem,
                "best": contest.best["objective"],
                "gap": contest.best["gap"],
                "most often": _named(list(contest.surest), contest),
                "hits": f"{_span(hits)} of {_span(starts)}",
                "fastest": _named(contest.fastest, contest),
                "seconds": min(contest.costs.values()),
                "next": contest.name(behind[0]) if behind else math.nan,
                "its seconds": contest.costs[behind[0]] if behind else math.nan,
            }
        )
    note = (
        f"A success is a run that came within {100 * study.target:g}% of the best verified "
        "objective of any run; the gap is that objective's to the best known value. "
        "Successes are those of each solver under most often. Seconds are the expected running "
        "time: the time to each success and the whole time of each other run, over the number of "
        f"successes. Times tie within a factor of {_CLOSE:g} or {_INSTANT:g} s. Successes tie "
        "if the lead is at most the square root of the number of starts on which only one of the "
        "two succeeded. A solver that was skipped does not compete."
    )
    if any(_MARK in str(cell) for row in rows for cell in row.values()):
        note += " Phase only: the start phase took every step, so the strategy never ran."
    formats = {"best": ".7g", "gap": ".1e", "seconds": ".3g", "its seconds": ".3g"}
    frame = pd.DataFrame(rows, columns=list(_BRIEF) if brief else None)
    headings = {"hits": "successes"}
    return Table("Who wins where", frame, note, formats, int(not brief), headings) if rows else None


def _named(solvers: list[str], contest: _Contest) -> str:
    count, idle = len(solvers), len(contest.idle.intersection(solvers))
    if count == len(contest.costs):
        who = "both" if count == 2 else f"all {count}"
    elif count > _NAMES:
        who = f"{count} of {len(contest.costs)} solvers"
    else:
        return "tie: " * (count > 1) + listing(map(contest.name, solvers), _NAMES)
    return f"tie: {who}" + f" ({idle} {_MARK})" * bool(idle)


def _span(counts: tuple[int, ...]) -> str:
    return " to ".join(dict.fromkeys(f"{count:.0f}" for count in (min(counts), max(counts))))


def _contests(study: Study, restarted: bool) -> list[_Contest]:
    ran = success.attempted(study.ranked if len(study.ranked) else study.own)
    ran = success.restarted(ran) if restarted else ran
    sound = ran["status"].isin([*success.FINISHED, *success.LIMITS]) & is_feasible(ran)
    sign, problems = success.sense(ran), ran.groupby(["problem", "data"], sort=False).ngroup()
    bests = ran.loc[(sign * ran["objective"])[sound].groupby(problems).idxmin()]
    facts = dict(zip(problems[bests.index], bests.to_dict("records"), strict=True))
    goals = {k: _tolerance(study, best) for k, best in facts.items()}
    least = (sign * ran["objective"]).where(sound).groupby(problems).transform("min")
    runs = ran[KEY].assign(sign=sign, goal=least + problems.map(goals))[sound]
    steps = study.results.history.merge(runs.reset_index(names="row"), on=KEY)
    arrival = steps[steps["sign"] * steps["best"] <= steps["goal"]].groupby("row")["seconds"].min()
    arrival = arrival.reindex(ran.index)
    runs = ran[["solver", "instance", "kind"]].assign(
        hit=arrival.notna(), spent=arrival.fillna(ran["seconds"]), idle=never_ran(ran)
    )
    twins, contests = ran.groupby("problem")["data"].nunique() > 1, []
    for number, own in runs.groupby(problems):
        if own["hit"].any() and own["solver"].nunique() > 1:
            name, data = facts[number]["problem"], facts[number]["data"]
            name += f" ({data[:6]})" * int(twins[name])
            contests.append(_contest(name, facts[number], own))
    return contests


def _tolerance(study: Study, best: dict[str, Any]) -> float:
    """How far from the best a success may be. Near zero, a share of it would be mere rounding."""
    facts = study.results.facts[best["data"]]
    if least := facts.get("gap_floor"):
        return study.target * max(abs(best["objective"]), least)
    if facts.get("absolute_gap") or best["best_known"] == 0:
        return study.target
    floor = 0.0 if study.traits[best["data"]].positive else best["accuracy"]
    return max(study.target * abs(best["objective"]), floor)


def _contest(problem: str, best: dict[str, Any], runs: pd.DataFrame) -> _Contest:
    hits: dict[str, dict[str, bool]] = {}
    spent: defaultdict[str, float] = defaultdict(float)
    for solver, instance, hit, seconds in runs[["solver", "instance", "hit", "spent"]].to_numpy():
        hits.setdefault(solver, {})[instance] = hit
        spent[solver] += np.nan_to_num(seconds)
    found = {solver: sum(own.values()) for solver, own in hits.items()}
    costs = {solver: spent[solver] / n if n else math.inf for solver, n in found.items()}
    costs = dict(sorted(costs.items(), key=lambda item: item[1]))
    least = min(costs.values())
    fastest = [s for s, cost in costs.items() if cost <= max(_CLOSE * least, least + _INSTANT)]

    order = sorted(costs, key=lambda solver: -found[solver] / len(hits[solver]))

    def is_tied(solver: str) -> bool:
        # Starts are shared, so only those on which two solvers differ tell them apart.
        first, own = hits[order[0]], hits[solver]
        leads = [int(first[start]) - own[start] for start in first.keys() & own.keys()]
        return sum(leads) <= sum(map(abs, leads)) ** 0.5

    surest = {s: (found[s], len(hits[s])) for s in order if found[s] and is_tied(s)}
    kinds = dict(zip(runs["solver"], runs["kind"], strict=True))
    return _Contest(problem, best, costs, surest, fastest, set(runs["solver"][runs["idle"]]), kinds)
