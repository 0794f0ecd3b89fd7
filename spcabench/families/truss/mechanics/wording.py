"""A truss's names and numbers for sentences."""

import math
from collections.abc import Sequence

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.wording import listing
from spcabench.families.truss.structure import AXES, Truss

NAMED = 5
"""So many nodes, bars or cases are named in a sentence."""


def some(noun: str, items: Sequence[object]) -> str:
    """Such as "node A" or "nodes A and B"."""
    return f"{noun}{'s' * (len(items) != 1)} {listing(items, NAMED)}"


def case_noun(truss: Truss) -> str:
    """What the loads that are checked are called."""
    return "combination" if truss.document.get("combinations") else "load case"


def case_label(truss: Truss, case: int) -> str:
    """Such as "Load case 0" or "Combination ultimate"."""
    return f"{case_noun(truss).capitalize()} {truss.case_id(case)}"


def rounded_down(value: float, digits: int) -> str:
    """A positive number that is not overstated, unless it misses these digits by a hair."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return f"{math.floor(value / unit * (1 + 1e-7)) * unit:.6g}"


def force_text(size: float) -> str:
    """Such as "77.01" or "25,000"."""
    return f"{size:,.0f}" if 1e3 <= size < 1e12 else f"{size:.4g}"


def direction_text(vector: Vector) -> str:
    """Such as "-y", or "the direction (0.6, -0.8)"."""
    if np.count_nonzero(vector) == 1:
        return f"{'-' if vector.sum() < 0 else '+'}{AXES[int(np.abs(vector).argmax())]}"
    parts = ", ".join(f"{part + 0:.3g}" for part in vector / np.linalg.norm(vector))
    return f"the direction ({parts})"
