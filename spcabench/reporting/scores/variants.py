"""A solver as its parts, and the effect of each part."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spcabench.core import options
from spcabench.reporting.scores import start_phase
from spcabench.reporting.scores.intervals import Bootstrap
from spcabench.reporting.scores.study import Study
from spcabench.runner.cell import NO_BACKEND
from spcabench.spca.method import Spca
from spcabench.spca.variants import HYBRID, VARIANTS, SpcaFast

SWITCHES: tuple[str, ...] = ("adaptive", "extrapolate", "inexact", "screen", "relaxed_start")
ONE_STEP, NEWTON = "one step", "Newton"
_PARTS = ("majorant", "inner", "step", "acceleration", "start_phase")
_TOLD_APART = (*_PARTS, *SWITCHES, "max_iterations")


class Parts(NamedTuple):
    """A solver, taken apart. One that is not built from parts has no ``majorant``."""

    inner: str
    """An inner solve, ``Newton``, or the name of a strategy that has no parts."""
    backend: str
    majorant: str
    extras: frozenset[str]
    """The switches that are on, and each other part that is not the plain one, as ``step=x``."""
    rest: str
    """Whatever else tells it from other solvers."""

    @property
    def composed(self) -> bool:
        """Whether it is built from the parts of SPCA, whatever its kind."""
        return bool(self.majorant)

    @property
    def method(self) -> str:
        """The inner solve with its backend; for an exact one, the backend alone."""
        return "/".join(filter(None, [self.inner * (self.inner != "exact"), self.backend]))


def automatic_majorant(study: Study, block: pd.DataFrame) -> str:
    """What ``auto`` is on a block's problems, if it is the same on all."""
    names = {study.traits[data].automatic_majorant or "paper" for data in block["data"].unique()}
    return names.pop() if len(names) == 1 else "auto"


def parts_of(block: pd.DataFrame, auto: str = "separable") -> dict[str, Parts]:
    """The parts of each solver of a block, from the options that its rows record."""
    return {row.solver: _parts(row, auto) for row in block.drop_duplicates("solver").itertuples()}


def _parts(row: Any, auto: str) -> Parts:
    name, given = options.parse(row.strategy)
    # A plugin's defaults can be any text, which ``parse`` may refuse.
    recorded = dict(re.findall(r"[\[,](\w+)=([^,\]]*)", row.options))
    label = row.solver.removeprefix(row.strategy).removeprefix(f"/{row.backend}")
    composed = name in VARIANTS or recorded.keys() >= set(_PARTS)
    usual = _defaults(VARIANTS.get(name, Spca)) if composed else {}
    chosen = usual | recorded  # Older rows do not record the parts.
    extras = {key for key in SWITCHES if chosen.get(key) == "true"}
    others = {k: v for k, v in chosen.items() if k in given or usual.get(k, v) != v}
    told = _TOLD_APART if composed else (*SWITCHES, "max_iterations")
    rest = options.spell("", {k: v for k, v in others.items() if k not in told}) + label
    if not composed:
        return Parts(name, "", "", frozenset(extras), rest)

    if chosen["acceleration"] != "none":  # It overrides the switch.
        extras.discard("extrapolate")
    backend = "" if row.backend == NO_BACKEND else row.backend
    phases = "auto", "penalty" if backend else "nearest"
    for key, plain in {"step": ["full"], "acceleration": ["none"], "start_phase": phases}.items():
        if chosen[key] not in plain:
            extras.add("extrapolate" if chosen[key] == "boosting" else f"{key}={chosen[key]}")
    inner = ONE_STEP if chosen["inner"] == "one-step" else chosen["inner"]
    majorant = auto if chosen["majorant"] == "auto" else chosen["majorant"]
    if VARIANTS.get(name) is SpcaFast and "adaptive" in recorded:  # Older rows have none.
        if chosen["adaptive"] == "None" and chosen["majorant"] == "auto":
            extras.add("adaptive")
        if majorant in {"separable", auto} - {"paper"} and not given.keys() & set(HYBRID):
            inner = NEWTON
    return Parts(inner, backend, majorant, frozenset(extras), rest)


def _defaults(variant: type[Spca]) -> dict[str, str]:
    return options.parse(options.spell("spca", options.defaults(variant)))[1]


def has_majorants(study: Study, block: pd.DataFrame) -> bool:
    """Whether each problem of a block offers several majorants."""
    return all(study.traits[data].automatic_majorant for data in block["data"].unique())


def variant_block(study: Study) -> pd.DataFrame | None:
    """The block that compares the most choices of parts on the most problems, if any has two.

    One whose problems all offer several majorants comes first.
    """

    def count(block: pd.DataFrame) -> int:
        variants = [solver for solver, parts in parts_of(block).items() if parts.composed]
        return block.loc[block["solver"].isin(variants), "strategy"].nunique()

    def merit(block: pd.DataFrame) -> tuple[bool, int]:
        return has_majorants(study, block), count(block) * block["instance"].nunique()

    return max((block for block in study.blocks if count(block) > 1), key=merit, default=None)


def ablation(block: pd.DataFrame, auto: str = "separable") -> pd.DataFrame:
    """The effect of each change of one part, over all pairs of solvers that differ in it alone.

    The factors are geometric means over the instances that both of a pair solved, so no time
    limit enters them. ``gained`` and ``lost`` count the instances that only one of them solved.
    ``faster`` has a 95% interval.
    A run in which the start phase took every step tells only of that part.
    """
    parts = parts_of(block, auto)
    seconds, iterations = (
        block.pivot(index="instance", columns="solver", values=f"{cost}_to_target")
        for cost in ("seconds", "iterations")
    )
    iterations = iterations.clip(lower=1)
    alone = block.assign(alone=start_phase.took_every_step(block))
    alone = alone.pivot(index="instance", columns="solver", values="alone").eq(True)
    problems = block.groupby("instance")["problem"].first().to_numpy()
    pairs: dict[str, list[tuple[str, str]]] = {}
    for before, after in itertools.permutations(parts, 2):
        if change := _change(parts[before], parts[after]):
            pairs.setdefault(change, []).append((before, after))
    rows = []
    for change, members in pairs.items():
        without, with_it = (list(side) for side in zip(*members, strict=True))
        ran = ~(alone[without].to_numpy() | alone[with_it].to_numpy())
        if not (told := ran | change.startswith("start_phase")).any():
            continue
        old, new = (np.isfinite(seconds[side].to_numpy()) & told for side in (without, with_it))
        both = old & new
        draws = Bootstrap(problems.repeat(len(members))[both.ravel()])
        faster, fewer = (
            draws.ratio(costs[without].to_numpy()[both], costs[with_it].to_numpy()[both])
            for costs in (seconds.clip(lower=1e-6), iterations)
        )
        counts = int(both.sum()), int((new & ~old).sum()), int((old & ~new).sum())
        rows.append((change, len(members), faster.value, fewer.value, *counts, *faster[1:]))
    columns = ["change", "pairs", "faster", "fewer steps", "both", "gained", "lost"]
    columns += ["faster_low", "faster_high"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("faster", ascending=False, kind="stable").reset_index(drop=True)


def _change(before: Parts, after: Parts) -> str | None:
    """The name of the one step forward that leads from ``before`` to ``after``, if one does."""
    differing = {key for key in Parts._fields if getattr(before, key) != getattr(after, key)}
    added, removed = after.extras - before.extras, before.extras - after.extras
    if differing == {"majorant"} and before.majorant == "paper":
        return f"{after.majorant} majorant"
    if differing == {"extras"} and len(added) == 1:
        (extra,), kind = added, after.inner if after.composed else "no majorant"
        kind = "hybrid" if kind == NEWTON else kind
        if not removed:
            return f"{extra} ({kind})"
        if removed == {"extrapolate"} and extra.startswith("acceleration="):
            return f"{extra} in place of extrapolate ({kind})"
    if differing <= {"inner", "backend"} and before.composed:
        if (before.inner, after.inner) == (ONE_STEP, NEWTON):
            return "Newton steps (hybrid)"
        another = before.inner == "exact" and after.inner not in ("exact", NEWTON)
        if (another and after.backend in ("", before.backend)) or (
            (before.method, after.method) == ("clarabel", "structured")
        ):
            return f"{after.method} in place of {before.method}"
    return None
