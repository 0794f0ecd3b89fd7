"""Tables 1 and 2 of the paper, with its values beside ours."""

import numpy as np
import pandas as pd

from spcabench.reporting.scores.study import Study, representatives
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.cell import NO_BACKEND

_TOY_NOTE = (
    "Runs stop at f - f* <= 1e-8 or after 30 iterations, as in the paper. The FDIPA rows differ "
    "from the paper's because it gives none of its FDIPA settings; ours are the usual ones, and "
    "were not fitted to its table. By default our spca-fdipa also keeps its multipliers, which "
    "the paper resets."
)
_TRUSS_NOTE = (
    "The paper shows its trusses only as figures, so the data are reconstructed. Recovered: "
    "weights and robust responses match. Inferred: a known geometry, with loads chosen to match "
    "the weights. Fitted: a stand-in chosen to match the weights, so agreement is no evidence. "
    "u_max and sigma_max are under the worst perturbation, for nominal designs too. The paper "
    "stops by another rule, and its seconds are from another machine."
)


def table1(study: Study) -> Table | None:
    """The toy problem."""
    lines = []
    for name, facts, rows in study.problems:
        if "toy" not in facts:
            continue
        rows = rows[rows["start"] == 0]
        for strategy, group in rows.groupby("strategy", sort=False):
            if paper := facts["toy"]["table"].get(strategy):
                figures = (*paper["x"], paper["distance"], paper["gap"])
                lines.append((name, strategy, "paper", None, paper["iterations"], *figures))
            for row in group.itertuples():
                x = np.array(row.x if isinstance(row.x, list) else [np.nan, np.nan])
                route = "ours" if row.backend == NO_BACKEND else row.backend
                extra = row.solver.removeprefix(strategy).removeprefix(f"/{row.backend}")
                figures = (*x, np.linalg.norm(x - 1), row.gap)
                lines.append((name, strategy, route + extra, row.status, row.iterations, *figures))
    columns = ["problem", "strategy", "source", "status", "iter", "x1", "x2", "|x-x*|", "f-f*"]
    formats = {"x1": ".6f", "x2": ".6f", "|x-x*|": ".2e", "f-f*": ".2e"}
    frame = pd.DataFrame(lines, columns=columns)
    return Table("Table 1: the toy problem", frame, _TOY_NOTE, formats, 2) if lines else None


def table2(study: Study) -> Table | None:
    """Examples 1 to 4. Each strategy appears once; the table ``results`` has every row."""
    lines = []
    for name, facts, rows in study.problems:
        if "paper" not in facts:
            continue
        paper, rows = facts["paper"], rows[rows["start"] == 0]
        keys = ("iterations", "seconds", "weight", "u_max", "sigma_max")
        lines.append((name, paper["data"], "paper", None, *(paper[key] for key in keys)))
        families = rows["strategy"].str.replace(r"\[.*", "", regex=True).nunique()
        for row in rows[rows["solver"].isin(representatives(rows, families))].itertuples():
            figures = (row.iterations, row.seconds, row.objective, row.u_max, row.sigma_max)
            lines.append((name, paper["data"], row.solver, row.status, *figures))
    columns = [
        "problem",
        "data",
        "source",
        "status",
        "iter",
        "seconds",
        "weight",
        "u_max",
        "sigma_max",
    ]
    formats = {"seconds": ".3f", "weight": ".6g", "u_max": ".3g", "sigma_max": ".3g"}
    frame = pd.DataFrame(lines, columns=columns)
    return Table("Table 2: Examples 1 to 4", frame, _TRUSS_NOTE, formats, 2) if lines else None
