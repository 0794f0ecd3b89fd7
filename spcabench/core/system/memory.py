"""Refuse work that will not fit in memory before it is begun."""

from spcabench.core.errors import TooLarge

DENSE_BYTES = 40
"""What a dense method takes for each entry of its derivatives, copies included."""

_NEGLIGIBLE = 32e6
_SPARE = 0.2
"""The share of the free memory that is kept back for an estimate that falls short."""


def ensure_fits(needed: float, limit: float | None, what: str, advice: str) -> None:
    """Raise ``TooLarge`` if ``needed`` bytes exceed the limit, or nearly all that is free."""
    if limit is None and needed < _NEGLIGIBLE:
        return
    allowed = (1 - _SPARE) * _free() if limit is None else limit
    if needed <= allowed:
        return
    sizes = spell_bytes(needed), spell_bytes(allowed)
    amount = f"just over {sizes[1]}" if sizes[0] == sizes[1] else f"about {sizes[0]}"
    if limit is None:
        rule = (
            f"a run may take {sizes[1]} of the {spell_bytes(allowed / (1 - _SPARE))} that is free"
        )
    else:
        rule = f"the memory limit is {sizes[1]}"
    raise TooLarge(f"{what} needs {amount} of memory, and {rule}; {advice}")


def budget(limit: float | None) -> float:
    """The bytes that optional work may take: the user's limit, or else half of what is free."""
    return _free() / 2 if limit is None else limit


def _free() -> float:
    import psutil

    return psutil.virtual_memory().available


def spell_bytes(count: float) -> str:
    """A size for a message."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
