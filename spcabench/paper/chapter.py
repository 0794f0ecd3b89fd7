"""The paper's part of a report."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from spcabench.core.wording import counted, listing
from spcabench.paper.algorithm1 import algorithm1, papers_end
from spcabench.paper.figures import toy_iterates
from spcabench.paper.tables import brief_table2, table1, table2
from spcabench.reporting.chapters import Chapter, Drawing
from spcabench.reporting.figures.problems import drawable
from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.rendering import Table


class Paper(Chapter):
    """Tables 1 and 2, the toy's iterates, and how Algorithm 1 fares."""

    def traits(self, facts: dict[str, Any]) -> dict[str, Any]:
        # The paper cuts the toy off at 30 iterations, which would decide a ranking by itself.
        return {"ranked": "toy" not in facts, "featured": "toy" in facts or "paper" in facts}

    def about(self, facts: dict[str, Any], rows: pd.DataFrame) -> list[str]:
        paper = facts.get("paper")
        return [f"The data are {paper['data']}. {paper['evidence']}"] if paper else []

    def tables(self, study: Study) -> dict[str, Table | None]:
        return {"table1": table1(study), "table2": table2(study)}

    def summary(self, study: Study) -> list[Table]:
        return [table for table in (table1(study), brief_table2(study)) if table]

    def figures(self, study: Study) -> Iterator[Drawing]:
        for name, facts, rows in study.problems:
            if "toy" in facts and len(drawn := drawable(rows)):
                draw = partial(toy_iterates, study, name, facts, drawn)
                yield f"iterates-{study.slugs[name]}", name, draw

    def findings(self, study: Study) -> list[str]:
        if not (runs := algorithm1(study)):
            return []
        missed = [name for name, row in runs.items() if not row["gap"] <= study.target]
        ends = [papers_end(study, row) for row in runs.values()]
        early = sum(end is not None and end["gap"] <= study.target for end in ends)
        return [
            f"The paper's Algorithm 1 comes within {100 * study.target:g}% on "
            f"{len(runs) - len(missed)} of {counted(len(runs), 'example')}"
            + f" (not {listing(missed)})" * bool(missed)
            + f"; stopped by the paper's own rule, on {early}."
        ]
