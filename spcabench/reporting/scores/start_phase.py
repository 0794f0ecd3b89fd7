"""Runs in which the start phase took every step, so that the strategy itself never ran."""

import pandas as pd

from spcabench.core import options
from spcabench.core.wording import counted, listing
from spcabench.strategies.base import Strategy

_SIGN = "the start phase took every step"
"""The words in a row's message, which is all that a stored row has to show it."""


def took_every_step(rows: pd.DataFrame) -> pd.Series:
    """For each row, whether the start phase did."""
    messages = rows.get("message", pd.Series("", rows.index))
    return messages.map(lambda text: _SIGN in str(text)).eq(True)


def never_ran(rows: pd.DataFrame) -> pd.Series:
    """The same, but not for ``spca-penalty`` with its own parts: the phase is its method there."""
    took = took_every_step(rows)
    return took & ~rows["strategy"].map(_is_the_phase).eq(True) if took.any() else took


def caveat(rows: pd.DataFrame) -> str:
    """A sentence on whose figures are not their own, with a space before it; or nothing."""
    if (idle := rows[never_ran(rows)]).empty:
        return ""
    return (
        f" The start phase took every step in {counted(len(idle), 'run')} of "
        f"{listing(idle['solver'], 8)} on {listing(idle['problem'])}. The strategy itself never "
        "ran there, so those results are not its own."
    )


def _is_the_phase(strategy: str) -> bool:
    name, given = options.parse(strategy)
    return name == "spca-penalty" and given.keys() <= options.defaults(Strategy).keys()
