"""A solver as its parts, and what each part buys."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from spcabench.core import options
from spcabench.reporting.scores import success
from spcabench.reporting.scores.study import Study

ACCELERATIONS: tuple[str, ...] = ("adaptive", "extrapolate", "inexact", "screen", "relaxed_start")
ONE_STEP = "one step"
SECOND_ORDER = "second order"
_FIRST_ORDER = {"extrapolate", "inner_steps", "keep_multipliers"}
"""The options that put spca-fast back on FDIPA's step."""
_VARIANTS = ("spca-exact", "spca-fdipa", "spca-fast")
_UNTOLD = ("max_iterations",)


class Parts(NamedTuple):
    """A solver, taken apart. One that is not a built-in SPCA has only a ``method``."""

    method: str
    """An exact solve's backend, ``one step``, ``second order``, or another strategy's name."""
    majorant: str
    accelerations: frozenset[str]
    rest: str
    """Whatever else tells it from other solvers."""

    @property
    def spca(self) -> bool:
        """Whether it steps on a majorant."""
        return bool(self.majorant)


def automatic_majorant(study: Study, block: pd.DataFrame) -> str:
    """What ``auto`` is on a block's problems, if it is the same on all."""
    names = {study.traits[data].automatic_majorant or "paper" for data in block["data"].unique()}
    return names.pop() if len(names) == 1 else "auto"


def parts_of(block: pd.DataFrame, auto: str = "separable") -> dict[str, Parts]:
    """The parts of each solver of a block, from the options that its rows record."""
    found = {}
    for row in block.drop_duplicates("solver").itertuples():
        name, chosen = options.parse(row.options)
        given = options.parse(row.strategy)[1]
        switched = frozenset(key for key in ACCELERATIONS if chosen.get(key) == "true")
        method, majorant = name, ""
        if name in _VARIANTS:
            method = row.backend if name == "spca-exact" else ONE_STEP
            majorant = chosen["majorant"].replace("auto", auto)
        if name == "spca-fast" and chosen.get("adaptive") is not None:  # Older rows have none.
            if chosen["adaptive"] == "None" and chosen["majorant"] == "auto":
                switched |= {"adaptive"}
            if majorant in ("separable", auto) and not given.keys() & _FIRST_ORDER:
                method = SECOND_ORDER
        others = {k: v for k, v in given.items() if k not in (*ACCELERATIONS, *_UNTOLD, "majorant")}
        label = row.solver.removeprefix(row.strategy).removeprefix(f"/{row.backend}")
        found[row.solver] = Parts(method, majorant, switched, options.spell("", others) + label)
    return found


def variant_block(study: Study) -> pd.DataFrame | None:
    """The block that compares the most variants of SPCA on the most problems, if any has two."""

    def count(block: pd.DataFrame) -> int:
        return block.loc[block["strategy"].str.startswith(_VARIANTS), "strategy"].nunique()

    def has_choice(block: pd.DataFrame) -> bool:
        return all(study.traits[data].automatic_majorant for data in block["data"].unique())

    blocks = [block for block in study.blocks if count(block) > 1 and has_choice(block)]
    return max(blocks, key=lambda block: count(block) * block["instance"].nunique(), default=None)


def ablation(block: pd.DataFrame, auto: str = "separable") -> pd.DataFrame:
    """What each change of one part buys, over all pairs of solvers that differ in it alone.

    The factors are geometric means over the instances that both of a pair solved, so no time
    limit enters them. ``gained`` and ``lost`` count the instances that only one of them solved.
    """
    parts = parts_of(block, auto)
    seconds, iterations = (
        block.pivot(index="instance", columns="solver", values=f"{cost}_to_target")
        for cost in ("seconds", "iterations")
    )
    iterations = iterations.clip(lower=1)
    pairs: dict[str, list[tuple[str, str]]] = {}
    for before, after in itertools.permutations(parts, 2):
        if change := _change(parts[before], parts[after]):
            pairs.setdefault(change, []).append((before, after))
    rows = []
    for change, members in pairs.items():
        without, with_it = (list(side) for side in zip(*members, strict=True))
        old, new = (
            np.isfinite(seconds[without].to_numpy()),
            np.isfinite(seconds[with_it].to_numpy()),
        )
        factors = [
            success.shifted_geometric_mean(
                costs[without].to_numpy()[old & new] / costs[with_it].to_numpy()[old & new], 0.0
            )
            for costs in (seconds.clip(lower=1e-6), iterations)
        ]
        counts = int((old & new).sum()), int((new & ~old).sum()), int((old & ~new).sum())
        rows.append((change, len(members), *factors, *counts))
    columns = ["change", "pairs", "faster", "fewer steps", "both", "gained", "lost"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("faster", ascending=False, kind="stable").reset_index(drop=True)


def _change(before: Parts, after: Parts) -> str | None:
    """The name of the one step forward that leads from ``before`` to ``after``, if one does."""
    differing = [key for key in Parts._fields if getattr(before, key) != getattr(after, key)]
    added = after.accelerations - before.accelerations
    if differing == ["majorant"] and before.majorant == "paper":
        return f"{after.majorant} majorant"
    if (
        differing == ["accelerations"]
        and len(added) == 1
        and before.accelerations < after.accelerations
    ):
        kind = (
            after.method
            if after.method in (ONE_STEP, SECOND_ORDER)
            else "exact"
            if after.spca
            else "direct"
        )
        return f"{next(iter(added))} ({kind})"
    if differing == ["method"] and before.spca:
        if (before.method, after.method) == (ONE_STEP, SECOND_ORDER):
            return "second-order step and extrapolation"
        if after.method == ONE_STEP and before.method != SECOND_ORDER:
            return f"one step in place of {before.method}"
        if (before.method, after.method) == ("clarabel", "structured"):
            return "structured in place of clarabel"
    return None
