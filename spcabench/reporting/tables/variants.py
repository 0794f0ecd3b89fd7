"""The tables that take SPCA apart."""

import pandas as pd

from spcabench.reporting.scores import success
from spcabench.reporting.scores.study import Study, scope
from spcabench.reporting.scores.variants import (
    ACCELERATIONS,
    SECOND_ORDER,
    ablation,
    automatic_majorant,
    parts_of,
    variant_block,
)
from spcabench.reporting.tables.rendering import Table

_LETTERS = dict(zip(ACCELERATIONS, "AEISR", strict=True))


def variants_table(study: Study) -> Table | None:
    """Each variant by its parts, beside the direct solvers."""
    if (block := variant_block(study)) is None:
        return None
    parts, ranking = parts_of(block, automatic_majorant(study, block)), success.ranking(block)
    solved = block[block["success"]].groupby("solver")["iterations_to_target"].median()
    rows = []
    for row in ranking.itertuples():
        own = parts[row.solver]
        name = row.solver.partition("[")[0].partition("/")[0].partition(" ")[0]
        letters = " ".join(letter for key, letter in _LETTERS.items() if key in own.accelerations)
        inner = (own.majorant, own.method) if own.spca else (None, None)
        figures = row.solved, row.finished, row.seconds, solved.get(row.solver, float("nan"))
        rows.append((name + own.rest, *inner, letters or None, *figures))
    columns = [
        "strategy",
        "majorant",
        "inner solve",
        "with",
        "solved",
        "finished",
        "seconds",
        "iter",
    ]
    used = [key for key in ACCELERATIONS if any(key in own.accelerations for own in parts.values())]
    key = ", ".join(f"{_LETTERS[name]} {name}" for name in used)
    note = f"With: {key}. " * bool(used)
    if any(own.method == SECOND_ORDER for own in parts.values()):
        note += "Second order: a barrier step, extrapolated with the problem's own Hessian. "
    if any(own.majorant == "auto" for own in parts.values()):
        note += "Auto: balanced under self-weight, and else separable. "
    note += study.goal + " " + success.cost_note(block)
    title = f"Variants of SPCA, beside the direct solvers, on {scope(block)}"
    return Table(
        title, pd.DataFrame(rows, columns=columns), note, {"seconds": ".3g", "iter": ".0f"}
    )


def ablation_table(study: Study) -> Table | None:
    """What each part buys."""
    if (block := variant_block(study)) is None:
        return None
    if (frame := ablation(block, automatic_majorant(study, block))).empty:
        return None
    note = (
        "Over the pairs of solvers that differ in that part alone; majorants are set against the "
        "paper's. The factors are geometric means "
        "over the runs that both of a pair solved, so they hold no time limit; below 1 the part "
        "costs. Gained and lost count the runs that only one of the two solved."
    )
    formats = {"faster": ".2f", "fewer steps": ".2f"}
    return Table(f"What each part buys, on {scope(block)}", frame, note, formats)
