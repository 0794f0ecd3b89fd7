"""Warn of a self-weight that no real material has, which a slip in its units gives.

The *specific stiffness* E / (density gravity) is a length, whether the density is a mass or a
weight: about 2,700 km for steel and aluminium, 2,200 for timber, 1,300 for concrete, 10,000 for
carbon fibre and 200 for plastics. A file names no units, so it passes if some unit of length makes
both this and the size of the truss real.
"""

import numpy as np

from spcabench.families.truss.files import fields
from spcabench.families.truss.structure import Truss

EARTH = 9.80665
"""Gravity in m/s2."""
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048, "m": 1.0}
"""The usual units, in metres."""
_STRUCTURAL, _PLASTIC = (6e5, 2e7), (1e5, 6e5)
"""Specific stiffnesses in metres."""
_SIZES = {_STRUCTURAL: (0.1, 1e3), _PLASTIC: (0.03, 3.0)}
"""Of the trusses that are built of each, in metres."""


def note_odd_weight(truss: Truss, warn: fields.Warn) -> None:
    """Warn if the bars' own weight comes from a density that nobody gave, or from mixed units."""
    if truss.gravity is None:
        return
    if "density" not in truss.document:
        warn("self-weight needs a density, and there is none, so it is taken as 1")
        return
    if truss.units.names.keys() >= {"length", "force", "density"}:
        return  # Gravity has been converted to fit them.
    if (truss.youngs_modulus == 1).all() or (truss.density == 1).all():
        return  # A benchmark without units.
    gravity = float(np.linalg.norm(truss.gravity))
    stiffness = float(np.median(truss.youngs_modulus / truss.density)) / max(gravity, 1e-100)
    size = float(np.ptp(truss.nodes, axis=0).max())
    if not _is_real(stiffness, size, gravity):
        warn(
            f"check the units of self-weight: with gravity {gravity:g}, youngs_modulus / (density "
            f"x gravity) is a length of {stiffness:.3g}, beside a truss of size {size:g}. For "
            "steel it is 2,700 km. Gravity is in the file's units: 9.81 with m, N and kg/m3, 9810 "
            "with mm, N and t/mm3, and 1 if the density is a weight in the unit of the loads"
        )


def _is_real(stiffness: float, size: float, gravity: float) -> bool:
    # An acceleration tells the unit of length, however unusual. A gravity of 1 is none.
    if gravity != 1 and _STRUCTURAL[0] <= stiffness * EARTH / gravity <= _STRUCTURAL[1]:
        return True
    return any(
        softest <= stiffness * unit <= stiffest and smallest <= size * unit <= largest
        for (softest, stiffest), (smallest, largest) in _SIZES.items()
        for unit in LENGTHS.values()
    )
