"""What is proven about a truss: how far its best design can be from optimal."""

from typing import Any

import pandas as pd

from spcabench.registry.portable import digest
from spcabench.reporting.scores.study import Study, lightest
from spcabench.verification.bounds.claims import could_save, price_interval


def proven(study: Study) -> pd.DataFrame:
    """A row for each truss with a design and a bound; the price is over its nominal twin."""
    found: dict[str, tuple[float, dict[str, Any]]] = {}
    for name, facts, rows in study.problems:
        if "truss" in facts and facts.get("lower_bound") and (best := lightest(rows)) is not None:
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
