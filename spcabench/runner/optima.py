"""Tell local optima apart by their objective."""

from collections.abc import Iterable

SAME_OPTIMUM = 20
"""Objectives within this many times the accuracy of each other are not told apart."""


def distinct(
    objectives: Iterable[float], tolerance: float, maximize: bool = False
) -> list[tuple[float, int]]:
    """Each distinct value, best first, with how many lie within a relative tolerance of it."""
    found: list[tuple[float, int]] = []
    for value in sorted(objectives, reverse=bool(maximize)):
        if found and abs(value - found[-1][0]) <= tolerance * max(abs(value), 1e-300):
            found[-1] = (found[-1][0], found[-1][1] + 1)
        else:
            found.append((value, 1))
    return found
