"""The trusses' part of a report."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from spcabench.families.truss.bounds.claims import could_save, is_optimal, percent
from spcabench.reporting.chapters import Chapter, Drawing
from spcabench.reporting.scores.study import Study, best_row
from spcabench.reporting.tables.rendering import Table
from spcabench.sizing.report.bounds import bounds_table, proven
from spcabench.sizing.report.figures import of_designs, of_sizes


class Sizing(Chapter):
    """Proven bounds, and pictures of the designs."""

    def traits(self, facts: dict[str, Any]) -> dict[str, Any]:
        if not (truss := facts.get("truss")):
            return {}
        weighs = any(truss.get("gravity") or ())
        return {
            "positive": True,
            "automatic_majorant": "balanced" if weighs else "separable",
            "group": "These have buckling or self-weight." * bool(weighs or truss.get("buckling")),
        }

    def about(self, facts: dict[str, Any], rows: pd.DataFrame) -> list[str]:
        bound, best = facts.get("lower_bound"), best_row(rows)
        if "truss" not in facts or bound is None or best is None:
            return []
        saving = percent(could_save(best["objective"], bound), up=True)
        return [f"No design is more than {saving} lighter than the lightest here."]

    def tables(self, study: Study) -> dict[str, Table | None]:
        return {"bounds": bounds_table(study)}

    def figures(self, study: Study) -> Iterator[Drawing]:
        yield from of_sizes(study)
        yield from of_designs(study)

    def findings(self, study: Study) -> list[str]:
        if (table := proven(study)).empty:
            return []
        closed = sum(map(is_optimal, table["lightest"], table["bound"]))
        text = "The lightest design is proven globally optimal to 0.1% on "
        text += f"{closed} of {len(table)} trusses with a bound"
        if closed < len(table):
            widest = table.loc[table["could save"].idxmax()]
            left = percent(widest["could save"], up=True)
            text += f"; the widest gap left is {left}, on {widest['problem']}"
        return [text + "."]
