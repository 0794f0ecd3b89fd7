"""The table of proven bounds."""

import numpy as np

from spcabench.reporting.scores.bounds import proven
from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.rendering import Table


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
            "one, is proven to lie in the interval."
        )
    else:
        frame = frame.drop(columns=["price from", "price to"])
    formats = {"lightest": ".7g", "bound": ".7g", "could save": ".3%"}
    return Table(
        "Proven bounds", frame, note, formats | dict.fromkeys(("price from", "price to"), ".2%")
    )
