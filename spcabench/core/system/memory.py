"""Refuse work that will not fit in memory before it is begun."""

from spcabench.core.errors import TooLarge

DENSE_BYTES = 40
"""What a dense method takes for each entry of its derivatives, copies included."""
PROCESS_BYTES = 100e6
"""What the interpreter and its libraries take."""

_NEGLIGIBLE = 32e6
_DOUBT = 1.5
"""An estimate may be this many times too high."""
_SPARE = 0.2
"""The share of the free memory that is kept back for an estimate that falls short."""


def ensure_fits(needed: float, limit: float | None, what: str, advice: str) -> None:
    """Raise ``TooLarge`` if ``needed`` bytes are well over the limit, or nearly all that is free.

    Work that may just fit the limit is begun, since the worker is stopped if it does not.
    """
    if limit is not None:
        needed, allowed = needed + PROCESS_BYTES, _DOUBT * limit
        rule = f"the memory limit is {spell_bytes(limit)}"
    elif needed < _NEGLIGIBLE:
        return
    else:
        allowed = (1 - _SPARE) * (free := _free())
        rule = f"a run may take {1 - _SPARE:.0%} of the {spell_bytes(free)} that is free"
    if needed > allowed:
        raise TooLarge(f"{what} needs about {spell_bytes(needed)} of memory, and {rule}; {advice}")


def budget(limit: float | None) -> float:
    """The bytes that optional work may take: the user's limit, or else half of what is free."""
    return _free() / 2 if limit is None else limit


def _free() -> float:
    import psutil

    return psutil.virtual_memory().available


def spell_bytes(count: float) -> str:
    """A size for a message."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
