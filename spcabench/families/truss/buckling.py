"""Euler's limit on a bar whose section keeps its shape as its area A changes.

The second moment of area I then grows like A^2, so one number k = pi^2 I / A^2 stands for the
shape, and a pinned bar of length L buckles at the stress k E A / L^2.
"""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector

SECTIONS = ("round", "square", "tube")
ROUND, SQUARE = np.pi / 4, np.pi**2 / 12
"""k of the two solid sections."""
SOLID = 2.0
"""The diameter over the wall of a tube that is a solid round."""


def tube_factor(diameter_to_thickness: Vector) -> Vector:
    """k of a circular tube."""
    ratio = diameter_to_thickness
    return ROUND * (ratio**2 - 2 * ratio + 2) / (2 * (ratio - 1))


@dataclass(frozen=True, eq=False)
class Buckling:
    """A truss's buckling rule. Every array has an entry for each bar."""

    k: Vector
    effective_length: Vector
    """The buckling length over the bar's own."""
    safety_factor: Vector
    section: str | None = None
    """One of ``SECTIONS``, or ``None`` if the file gives k itself."""
    diameter_to_thickness: Vector | None = None
    """Of a tube: its outer diameter over its wall."""

    def stress_per_area(self, youngs_modulus: Vector, lengths: Vector) -> Vector:
        """The compressive stress that a bar may take, for each unit of its area."""
        return self.k * youngs_modulus / (self.effective_length * lengths) ** 2 / self.safety_factor

    def sizes(self, areas: Vector) -> dict[str, Vector]:
        """The dimensions of the sections that have these areas, by name."""
        if (ratio := self.diameter_to_thickness) is not None:
            diameter = ratio * np.sqrt(areas / (np.pi * (ratio - 1)))
            return {"diameter": diameter, "wall": diameter / ratio}
        if self.section == "round":
            return {"diameter": np.sqrt(4 * areas / np.pi)}
        return {"side": np.sqrt(areas)} if self.section == "square" else {}
