"""The tables that compare backends: on identical subproblems, and under whole strategies."""

import re

import pandas as pd

from spcabench.core.wording import counted, listing
from spcabench.reporting.scores import start_phase, subproblems, success
from spcabench.reporting.scores.study import Study, short, variants
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.cell import NO_BACKEND

_ERROR = (
    "Error: the larger of an answer's violation of the majorant and its excess weight over the "
    "lightest feasible answer, both relative and measured apart from the backend."
)


def subproblem_summary(study: Study) -> Table | None:
    """Each backend over the subproblems that it was posed."""
    if (each := subproblems.answers(study)).empty:
        return None
    first, *later = sorted(each["steps"].unique())
    when = f"Early: after {first} steps of Algorithm 1"
    when += f"; late: after {listing(map(str, later))}" * bool(later)
    note = (
        f"{when}. Seconds inside the solver, and their ratio to the fastest backend's on the same "
        "subproblem, are geometric means over the answers alone: a solve that timed out is "
        f"left out, so those rows look better than they are. {_ERROR}"
    )
    formats = dict.fromkeys(("early s", "late s"), ".2g")
    formats |= {"vs best": ".1f", "inner iter": ".0f", "worst error": ".0e"}
    title = f"Backends on {counted(each['subproblem'].nunique(), 'identical subproblem')}"
    return Table(title, subproblems.summary(each), note, formats, headings={"cut": "timed out"})


def subproblem_answers(study: Study) -> Table | None:
    """Every answer."""
    if (each := subproblems.answers(study)).empty:
        return None
    order = {name: place for place, name in enumerate(sorted(each["subproblem"].unique()))}
    each = each.sort_values("subproblem", key=lambda names: names.map(order), kind="stable")
    note = (
        "Seconds are inside the solver; building is the rest of the step. Where a solve timed "
        f"out, the seconds are its time limit. {_ERROR}"
    )
    formats = dict.fromkeys(("violation", "excess", "error"), ".0e")
    formats |= {"seconds": ".3g", "building": ".2g", "inner iterations": ".0f"}
    return Table("Each backend on each subproblem", each.drop(columns="steps"), note, formats, 1)


def backend_matrix(block: pd.DataFrame) -> pd.DataFrame:
    """The ranking of a block, with each solver's strategy and backend."""
    routes = block.drop_duplicates("solver")[["solver", "backend"]]
    routes = routes.sort_values("backend", key=lambda names: names == NO_BACKEND, kind="stable")
    table = routes.merge(success.ranking(block), on="solver")
    return table.assign(strategy=variants(table), charged=table["solved"] < table["attempted"])


def strategy_by_backend(study: Study) -> Table | None:
    """A row for each strategy, and a column for each backend."""
    if (block := study.backend_block) is None:
        return None
    long = backend_matrix(block)
    long["cell"] = [
        f"{r.solved}/{r.attempted} {r.seconds:.2g}s{'*' * r.charged}" for r in long.itertuples()
    ]
    wide = long.pivot(index="strategy", columns="backend", values="cell")
    wide = wide.loc[long["strategy"].unique(), long["backend"].unique()]
    wide.insert(0, "kind", long.groupby("strategy")["kind"].first())
    note = f"Instances solved of {listing(block['problem'], 8)}, and mean seconds to the target."
    if long["charged"].any():
        limit = block["time_limit"].max()
        note += f" A star marks a mean in which unsolved instances count as {limit:g} s."
    note += start_phase.caveat(block)
    return Table("Strategy by backend", wide.rename_axis(columns=None).reset_index(), note)


def turned(matrix: Table) -> Table:
    """The same matrix for a narrow terminal: a row for each backend, if those are more."""
    frame = matrix.frame.set_index("strategy")
    if len(frame) >= len(frame.columns) - 1:
        return matrix
    # What all the strategies share is said once, in the title.
    words = [re.split(r"[][, ]+", short(name).strip("]")) for name in frame.index]
    shared = [word for word in words[0] if all(word in own for own in words)]
    rest = [" ".join(word for word in own if word not in shared) or "as it is" for own in words]
    names = dict(zip(frame.index, rest if shared else frame.index, strict=True))
    title = matrix.title + f": {' '.join(shared)}" * bool(shared)
    frame = frame.rename(index=names).T.rename_axis(index="backend", columns=None).reset_index()
    return Table(title, frame, matrix.note)
