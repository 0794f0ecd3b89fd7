"""Tables 1 and 2 of the paper, with its values beside ours."""

from typing import Any

import numpy as np
import pandas as pd

from spcabench.core.wording import listing
from spcabench.paper.algorithm1 import algorithm1, misses, papers_end
from spcabench.reporting.scores.study import Study, representatives
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.cell import NO_BACKEND
from spcabench.strategies.loop import PAPER_REDUCTION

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
    "u_max and sigma_max are under the worst perturbation. The paper's seconds are from another "
    f"machine. Its rule stops at a gain under {PAPER_REDUCTION:g}."
)
_FORMATS = {"seconds": ".3g", "weight": ".6g", "gap": ".2%", "u_max": ".3g", "sigma_max": ".3g"}
_RULE, _BOUND = "paper's rule", "lower bound"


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
    lines, ours = [], algorithm1(study)
    for name, facts, rows in study.problems:
        if "paper" in facts:
            rows = rows[rows["start"] == 0]
            families = rows["strategy"].str.replace(r"\[.*", "", regex=True).nunique()
            shown = rows[rows["solver"].isin(representatives(rows, families))]
            entries = [_published(facts)]
            if name in ours:
                entries += _ours(study, ours[name], ours[name]["solver"])
                shown = shown[~shown["strategy"].str.startswith("spca-exact")]
            entries += [_run(row, row["solver"]) for _, row in shown.iterrows()]
            if (bound := facts.get("lower_bound")) is not None:
                entries.append(
                    {"source": _BOUND, "weight": bound, "gap": bound / facts["best_known"] - 1}
                )
            lines += [
                {"problem": name, "data": facts["paper"]["data"]} | entry for entry in entries
            ]
    return _table2(study, lines, ["problem", "data"], " The gap is to the best known weight.")


def brief_table2(study: Study) -> Table | None:
    """Table 2 for a terminal: the paper beside its own algorithm, if that ran."""
    lines, ours = [], algorithm1(study)
    for name, facts, _ in study.problems:
        if name in ours:
            heading = f"{name}, {facts['paper']['data']}"
            if (bound := facts.get("lower_bound")) is not None:
                heading += f"; proven lower bound {bound:.6g}"
            entries = [_published(facts), *_ours(study, ours[name], "Algorithm 1")]
            lines += [{"problem": heading} | entry for entry in entries]
    backends = listing(row["backend"] for row in ours.values())
    return _table2(study, lines, ["problem"], f" Ours is on {backends}.") or table2(study)


def _table2(
    study: Study, lines: list[dict[str, Any]], headings: list[str], more: str
) -> Table | None:
    figures = ["iter", "seconds", "weight", "gap", "u_max", "sigma_max"]
    frame = pd.DataFrame(lines, columns=[*headings, "source", "status", *figures])
    frame["gap"] = frame["gap"].astype(float).mask(frame["gap"].astype(float).abs() < 5e-5, 0.0)
    note = " ".join([*misses(study), _TRUSS_NOTE]) + more
    formats = _FORMATS | {"iter": ".0f"}
    return Table("Table 2: Examples 1 to 4", frame, note, formats, len(headings)) if lines else None


def _published(facts: dict[str, Any]) -> dict[str, Any]:
    paper = facts["paper"]
    figures = {key: paper[key] for key in ("seconds", "weight", "u_max", "sigma_max")}
    return {"source": "paper", "iter": paper["iterations"]} | figures


def _run(row: pd.Series, source: str) -> dict[str, Any]:
    figures = {key: row[key] for key in ("status", "seconds", "gap", "u_max", "sigma_max")}
    return {"source": source, "iter": row["iterations"], "weight": row["objective"]} | figures


def _ours(study: Study, row: pd.Series, source: str) -> list[dict[str, Any]]:
    """Algorithm 1, and under it the iterate at which the paper's rule would have ended it."""
    if (step := papers_end(study, row)) is None:
        return [_run(row, source), {"source": _RULE, "status": "not met"}]
    figures = {"iter": step["iteration"], "seconds": step["seconds"], "weight": step["objective"]}
    return [_run(row, source), {"source": _RULE, "gap": step["gap"]} | figures]
