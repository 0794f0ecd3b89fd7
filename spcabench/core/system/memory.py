"""Refuse work that will not fit in memory before it is begun."""

from spcabench.core.errors import TooLarge

DENSE_BYTES = 40
"""What a dense method takes for each entry of its derivatives, copies included."""

_NEGLIGIBLE = 32e6


def ensure_fits(needed: float, limit: float | None, what: str, advice: str) -> None:
    """Raise ``TooLarge`` if ``needed`` bytes exceed the limit or half of the free memory."""
    if limit is None and needed < _NEGLIGIBLE:
        return
    allowed = budget(limit)
    if needed <= allowed:
        return
    sizes = spell_bytes(needed), spell_bytes(allowed)
    amount = f"just over {sizes[1]}" if sizes[0] == sizes[1] else f"about {sizes[0]}"
    if limit is None:
        rule = f"a run may take half of the {spell_bytes(2 * allowed)} that is free"
    else:
        rule = f"the memory limit is {sizes[1]}"
    raise TooLarge(f"{what} needs {amount} of memory, and {rule}; {advice}")


def budget(limit: float | None) -> float:
    """The bytes that one solve may take: the user's limit, or else half of what is free."""
    import psutil

    return psutil.virtual_memory().available / 2 if limit is None else limit


def spell_bytes(count: float) -> str:
    """A size for a message."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
