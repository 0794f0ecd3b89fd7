"""Counts and lists for sentences, short however many things there are."""

from collections.abc import Sequence

_NAMED = 5


def counted(count: int, noun: str) -> str:
    """Such as "1 bar" or "2,000 bars"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[object], most: int = _NAMED) -> str:
    """Such as "A, B and C", or "A, B and 30 more"."""
    words = [str(item) for item in items[: most if len(items) == most else most - 1]]
    if len(items) > most:
        words.append(f"{len(items) - len(words):,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def some(noun: str, items: Sequence[object]) -> str:
    """Such as "node A" or "nodes A and B"."""
    return f"{noun}{'s' * (len(items) != 1)} {listed(items)}"
