"""The units that a truss's file states, in which its answers are given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

KINDS = (
    *("length", "force", "stress", "modulus", "area", "volume", "displacement"),
    *("density", "acceleration"),
)
"""The kinds of quantity. A file has one unit for each. That of ``weight`` follows its density."""


@dataclass(frozen=True)
class Units:
    """A ``Truss`` holds its arrays in the file's units of length, force and weight alone.

    Its stresses are thus in kN/mm2 if the file has mm and kN, though the file may say MPa.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    """The file's unit for each kind of quantity, as far as it is known."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """What one of that unit is in the truss's arrays, where that is not 1."""

    def shown(self, kind: str, values: Any) -> Any:
        """A number or an array of the truss, in the file's unit."""
        return values / self.sizes[kind] if kind in self.sizes else values

    def as_typed(self, kind: str, values: Any) -> Any:
        """The same for saving: with few digits, where those read back to the very same number."""
        if kind not in self.sizes:
            return values
        exact = self.shown(kind, values)
        short = np.vectorize(lambda value: float(f"{value:.15g}"))(exact)
        return np.where(short * self.sizes[kind] == values, short, exact)

    def after(self, kind: str) -> str:
        """What follows a number: ``" MPa"``, or nothing if the unit is not known."""
        return f" {self.names[kind]}" if kind in self.names else ""

    def heading(self, label: str, kind: str) -> str:
        """A column's name with its unit: ``"area (mm2)"``."""
        return f"{label} ({self.names[kind]})" if kind in self.names else label
