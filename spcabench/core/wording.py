"""Numbers and lists for sentences, short however many things there are."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    """Such as "1 bar" or "2,000 bars"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def factor(ratio: float) -> str:
    """A ratio such as 0.85, 1.30, 12.5 or 1200, with no more digits than a timing can carry."""
    decimals = 2 if ratio < 10 else 1 if ratio < 100 else 0
    return f"{ratio:.2g}" if ratio < 0.1 else f"{ratio:.{decimals}f}"


def printable(text: str) -> str:
    """A user's text with its control characters spelled out, so that no terminal obeys them."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def listing(items: Iterable[object], most: int = 4) -> str:
    """Such as "A, B and C", or "A, B and 30 more". Each item is named once."""
    words = [str(item) for item in dict.fromkeys(items)]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
