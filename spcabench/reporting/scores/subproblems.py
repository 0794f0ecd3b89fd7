"""Backends on identical subproblems: the cost of each answer, and how wrong it is."""

import numpy as np
import pandas as pd

from spcabench.core.status import FEASIBILITY
from spcabench.reporting.scores import success
from spcabench.reporting.scores.study import Study
from spcabench.runner.store.results import KEY

CUT = "timed out"


def answers(study: Study) -> pd.DataFrame:
    """A row for each run of a backend on a single subproblem.

    ``violation`` is that of the backend's first answer, measured on the majorant. ``excess`` is
    how much heavier that answer is than the lightest feasible one of any backend. The ``error``
    is the larger of them. Where the clock stopped a backend, ``seconds`` is no time to an answer.
    """
    rows = success.attempted(study.all_rows.drop(study.rows.index))
    rows = rows[(rows["start"] == 0) & (rows["inner_solves"].fillna(0) <= 1)]
    rows = rows[rows["strategy"].str.contains("repair=false", regex=False)]
    first = study.results.history.query("iteration == 1")[[*KEY, "objective", "violation"]]
    rows = rows.drop(columns=["objective", "violation"]).merge(first, on=KEY, how="left")
    feasible = rows["objective"].where(rows["violation"] <= FEASIBILITY)
    # Without its violation charged, an answer could lower the reference by being infeasible.
    lightest = (feasible * (1 + rows["violation"])).groupby(rows["data"]).transform("min")
    excess = (rows["objective"] / lightest - 1).clip(lower=0.0)
    facts = [study.results.facts[data] for data in rows["data"]]
    cut = rows["objective"].isna() & (rows["status"] == "time_limit")
    labels = zip(rows["solver"], rows["strategy"], strict=True)
    return pd.DataFrame(
        {
            "subproblem": rows["problem"],
            "steps": np.array([known["subproblem"] for known in facts], dtype=int),
            "backend": [solver.removeprefix(f"{strategy}/") for solver, strategy in labels],
            "seconds": rows["solve_seconds"].where(~cut, rows["time_limit"]),
            "building": rows["build_seconds"].where(~cut),
            "inner iterations": rows["inner_iterations"].where(rows["objective"].notna()),
            "violation": rows["violation"],
            "excess": excess,
            "error": np.fmax(rows["violation"], excess),
            "outcome": np.select([cut, rows["objective"].isna()], [CUT, "no answer"], "answered"),
        }
    )


def summary(each: pd.DataFrame) -> pd.DataFrame:
    """A row for each backend, from the rows of ``answers``. Only answers enter the figures."""
    answered = each[each["outcome"] == "answered"]
    fastest = answered.groupby("subproblem")["seconds"].transform("min")
    answered, rows = answered.assign(ratio=answered["seconds"] / fastest), []
    for backend, posed in each.groupby("backend", sort=False):
        own = answered[answered["backend"] == backend]
        early = own["steps"] == each["steps"].min()
        rows.append(
            {
                "backend": backend,
                "answered": f"{len(own)}/{len(posed)}",
                "cut": int((posed["outcome"] == CUT).sum()),
                "early s": success.shifted_geometric_mean(own["seconds"][early], 0.0),
                "late s": success.shifted_geometric_mean(own["seconds"][~early], 0.0),
                "vs best": success.shifted_geometric_mean(own["ratio"], 0.0),
                "inner iter": own["inner iterations"].median(),
                "worst error": own["error"].max(),
            }
        )
    return pd.DataFrame(rows)
