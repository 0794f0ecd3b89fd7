"""The tables that take SPCA apart."""

import pandas as pd

from spcabench.reporting.scores import success
from spcabench.reporting.scores.start_phase import took_every_step
from spcabench.reporting.scores.study import Study, scope
from spcabench.reporting.scores.variants import (
    NEWTON,
    SWITCHES,
    ablation,
    automatic_majorant,
    parts_of,
    variant_block,
)
from spcabench.reporting.tables.rendering import Table
from spcabench.reporting.tables.start_phase import marked

_LETTERS = dict(zip(SWITCHES, "AEISR", strict=True))


def variants_table(study: Study) -> Table | None:
    """Each solver that is built from parts, beside the others."""
    if (block := variant_block(study)) is None:
        return None
    parts, ranking = parts_of(block, automatic_majorant(study, block)), success.ranking(block)
    solved = block[block["success"]].groupby("solver")["iterations_to_target"].median()
    rows = []
    for row in ranking.itertuples():
        own = parts[row.solver]
        name = row.solver.partition("[")[0].partition("/")[0].partition(" ")[0]
        letters = [letter for key, letter in _LETTERS.items() if key in own.extras]
        extras = " ".join(letters + sorted(own.extras - set(SWITCHES)))
        inner = (own.majorant, own.method) if own.composed else (None, None)
        figures = row.solved, row.finished, row.seconds, solved.get(row.solver, float("nan"))
        rows.append((name + own.rest, row.kind, *inner, extras or None, *figures))
    columns = [
        "strategy",
        "kind",
        "majorant",
        "inner solve",
        "with",
        "solved",
        "finished",
        "seconds",
        "iter",
    ]
    used = [key for key in SWITCHES if any(key in own.extras for own in parts.values())]
    key = ", ".join(f"{_LETTERS[name]} {name}" for name in used)
    note = f"With: {key}. " * bool(used)
    if any(own.inner == NEWTON for own in parts.values()):
        note += "Newton: a Newton step on the problem itself may replace the majorant's step. "
    if any(spec.partition("[")[0] == "spca-penalty" for spec in block["strategy"].unique()):
        note += "Outside cvxpy, spca-penalty has plain exact solves, and boosting for momentum. "
    if any(own.majorant == "auto" for own in parts.values()):
        note += "Auto: the cheapest; for a truss, separable, or balanced under self-weight. "
    note += study.goal + " " + success.cost_note(block) + " Iter: the median when solved."
    title = f"Solvers by their kind and parts, on {scope(block)}"
    frame, formats = pd.DataFrame(rows, columns=columns), {"seconds": ".3g", "iter": ".0f"}
    return marked(Table(title, frame, note, formats), block, ranking[["solver"]])


def ablation_table(study: Study) -> Table | None:
    """The effect of each part."""
    if (block := variant_block(study)) is None:
        return None
    if (frame := ablation(block, automatic_majorant(study, block))).empty:
        return None
    note = (
        "Over the pairs of solvers that differ in that part alone; majorants are set against the "
        "paper's. The factors are geometric means "
        "over the runs that both of a pair solved, so they hold no time limit; below 1 the part "
        "is slower. Gained and lost count the runs that only one of the two solved. In "
        "brackets are 95% intervals over the problems."
    )
    if took_every_step(block).any():
        note += " Runs in which the start phase took every step count only for that part."
    formats = {"faster": ".2f", "fewer steps": ".2f"}
    return Table(f"The effect of each part, on {scope(block)}", frame, note, formats)
