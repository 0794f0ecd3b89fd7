"""What is proven about a truss: how far its best design can be from optimal."""

from typing import Any

import numpy as np
import pandas as pd

from spcabench.core.digest import digest
from spcabench.families.truss.bounds.claims import could_save, price_interval
from spcabench.reporting.scores.study import Study, best_row
from spcabench.reporting.tables.rendering import Table


def proven(study: Study) -> pd.DataFrame:
    """A row for each truss with a design and a bound; the price is over its nominal twin."""
    found: dict[str, tuple[float, dict[str, Any]]] = {}
    for name, facts, rows in study.problems:
        if "truss" in facts and facts.get("lower_bound") and (best := best_row(rows)) is not None:
            found[name] = best["objective"], facts
    twins = {digest(f["truss"]): (w, f["lower_bound"]) for w, f in found.values() if f["nominal"]}
    lines = []
    for name, (weight, facts) in found.items():
        bound, twin = (
            facts["lower_bound"],
            None if facts["nominal"] else twins.get(digest(facts["truss"])),
        )
        price = price_interval((weight, bound), twin) if twin else (float("nan"),) * 2
        method = facts.get("bound_method") or "as listed"
        lines.append((name, weight, bound, could_save(weight, bound), *price, method))
    columns = ["problem", "lightest", "bound", "could save", "price from", "price to", "proof"]
    return pd.DataFrame(lines, columns=columns)


def bounds_table(study: Study) -> Table | None:
    """Each truss's lightest verified design, beside the weight that none gets below."""
    if (frame := proven(study)).empty:
        return None
    # Each share is rounded towards the side on which it stays proven.
    for column, outward, unit in (
        ("could save", np.ceil, 1e5),
        ("price from", np.floor, 1e4),
        ("price to", np.ceil, 1e4),
    ):
        frame[column] = outward(frame[column].astype(float) * unit) / unit
    note = "No feasible design is lighter than the bound, so none saves more than the share shown."
    if frame["price from"].notna().any():
        note += (
            " The price of robustness, the extra weight of the robust optimum over the nominal "
            "one, is proven to lie between min and max extra."
        )
    else:
        frame = frame.drop(columns=["price from", "price to"])
    formats = {"lightest": ".7g", "bound": ".7g", "could save": ".3%"}
    headings = {"price from": "min extra", "price to": "max extra"}
    formats |= dict.fromkeys(headings, ".2%")
    return Table("Proven bounds", frame, note, formats, headings=headings)
