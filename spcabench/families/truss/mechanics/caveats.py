"""What an analysis leaves out, and where that matters for the design at hand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.core.errors import InputWarning
from spcabench.core.wording import counted
from spcabench.families.truss.mechanics.responses import Responses
from spcabench.families.truss.mechanics.sizing import out_of_bounds, solid_rounds
from spcabench.families.truss.mechanics.usage import BROKEN
from spcabench.families.truss.mechanics.wording import some
from spcabench.families.truss.structure import AXES, Truss

NOT_MODELLED = (
    "Not modelled in any truss: the stability of the whole frame, bending under a bar's own "
    "weight, and any design code."
)

_SMALL = 0.05
"""Displacements are small up to this share of the structure's largest extent."""
_SECOND_ORDER = 0.1
"""And while the turning of the bars changes the truss's stiffness by no more than this share."""
_NO_UNITS = 1e3
"""A modulus up to this is a textbook's, or has lengths in mm. Neither gives areas too large."""
_NOISE = 1e-12
"""A force under this share of the largest is rounding."""


class DesignWarning(InputWarning):
    """A reason not to trust an analysis, such as a joint that is not joined, or a large sag."""


def modelled(truss: Truss) -> str:
    """Whether buckling and self-weight are part of this truss's analysis."""
    effects = {
        (False, False): "Buckling and self-weight are not modelled",
        (True, False): "Euler buckling of each bar is included, and self-weight is not",
        (False, True): "Self-weight is included, and buckling is not",
        (True, True): "Euler buckling of each bar and self-weight are included",
    }
    weighs = weighs_itself(truss)
    mean = " A bar's force is its mean along the bar." * weighs
    return f"{effects[truss.buckling is not None, weighs]}; the analysis is linear elastic.{mean}"


def weighs_itself(truss: Truss) -> bool:
    """Whether any load case holds the bars' own weight."""
    pulled = truss.gravity is not None and bool(truss.gravity.any())
    return pulled and any(case.self_weight for case in truss.load_cases)


def without_noise(forces: Vector, largest: float) -> Vector:
    """Zero in place of what is only rounding."""
    return np.where(np.abs(forces) > _NOISE * largest, forces, 0.0)


@dataclass(frozen=True)
class RoundStruts:
    """How the bars would fare as pinned solid rounds, in a truss with no buckling rule."""

    ratios: Vector
    """For each bar, its worst compression over its Euler load; zero if it has none."""
    compressed: int
    """How many bars are ever in compression. Here and in ``buckling``, vanished ones are out."""
    buckling: Indices
    """The bars that would buckle, the worst first."""
    vanished: int
    """How many vanished bars would buckle too."""

    @classmethod
    def of(cls, responses: Responses) -> "RoundStruts":
        """Check a design."""
        truss, areas, visible = responses.truss, responses.areas, responses.visible
        main, spread = (part[:, : responses.bars] for part in (responses.main, responses.spread))
        largest = ((np.abs(main) + spread) * areas).max()
        pushes = without_noise((spread - main).max(axis=0) * areas, largest).clip(0.0)
        per_area = solid_rounds(truss).stress_per_area(truss.youngs_modulus, truss.lengths)
        ratios = pushes / areas / (per_area * areas)
        order = np.argsort(-ratios, kind="stable")
        over = order[ratios[order] > BROKEN]
        compressed = int(np.count_nonzero(pushes[visible]))
        return cls(ratios, compressed, over[visible[over]], int(np.count_nonzero(~visible[over])))

    def to_dict(self, truss: Truss) -> dict[str, Any]:
        """Plain data."""
        return {
            "would_buckle": list(map(truss.bar_id, self.buckling)),
            "ratios": self.ratios.tolist(),
            "note": self.in_words(truss),
        }

    def in_words(self, truss: Truss) -> str:
        """How many would buckle, and by how much."""
        struts = f"{counted(self.compressed, 'bar')} in compression"
        if self.buckling.size:
            worst, least = (_times(self.ratios[bar]) for bar in self.buckling[[0, -1]])
            text = (
                f"As solid rounds, {self.buckling.size:,} of {struts} would buckle: bar "
                f"{truss.bar_id(self.buckling[0])} at {worst} times its Euler load"
            )
            if self.buckling.size > 1:
                text += f", the {'other' if self.buckling.size == 2 else 'least'} at {least}"
        elif self.compressed:
            text = f"As solid rounds, 0 of {struts} would buckle"
        else:
            text = "No bar is in compression, so none would buckle"
        if self.vanished:
            text += f". That leaves out {counted(self.vanished, 'vanished bar')} that would"
        advice = " Add --buckling round or --buckling tube:20 to take that into account."
        return f"No buckling rule is set. {text}." + advice * bool(self.buckling.size)


def large_displacements(responses: Responses) -> str:
    """A warning if a linear analysis cannot be trusted, and else nothing."""
    truss = responses.truss
    moves = (np.abs(responses.main) + responses.spread)[:, responses.bars :].max(axis=0)
    extent = np.ptp(truss.nodes, axis=0).max()
    share = moves.max() / extent
    if share > _SMALL:
        size = f"{_times(share)} times" if share > 1 else f"{share:.0%} of"
        size += " the size of the truss"
    elif (change := _second_order(responses)) > _SECOND_ORDER:
        size = f"and the turning of the bars changes the truss's stiffness by {change:.0%}"
    else:
        return ""
    node, axis = divmod(int(moves.argmax()), truss.dimension)
    return (
        f"displacements are not small: node {truss.node_id(node)} moves by {moves.max():.4g} in "
        f"{AXES[axis]}, {size}, so a linear analysis does not hold; check the units of "
        "youngs_modulus, look for a near mechanism, or set a displacement limit"
    )


def _second_order(responses: Responses) -> float:
    """The largest |u'K_G u| / u'K u of a main load, where K_G is the geometric stiffness.

    In a shallow arch of two bars, that is the deflection over the rise.
    """
    truss, bars, largest = responses.truss, responses.bars, 0.0
    for main in responses.main:
        moves, forces = main[bars:].reshape(truss.nodes.shape), main[:bars] * responses.areas
        apart = moves[truss.bars[:, 1]] - moves[truss.bars[:, 0]]
        along = main[:bars] / truss.youngs_modulus * truss.lengths
        if elastic := forces @ along:
            geometric = forces @ ((np.vecdot(apart, apart) - along**2) / truss.lengths)
            largest = max(largest, abs(geometric) / elastic)
    return largest


def stubby_bars(truss: Truss, areas: Vector) -> str:
    """A warning if a bar is wider than it is long, as areas in the wrong unit make it."""
    widths = solid_rounds(truss).sizes(areas)["diameter"]
    stubby = np.flatnonzero((widths > truss.lengths) & (truss.youngs_modulus > _NO_UNITS))
    if not stubby.size:
        return ""
    bar = int(stubby[0])
    return (
        f"{some('bar', list(map(truss.bar_id, stubby.tolist())))} would be wider than long: bar "
        f"{truss.bar_id(bar)} is {truss.lengths[bar]:.4g} long, and {widths[bar]:.4g} across as a "
        "solid round; check the units of the areas, such as m2 if the nodes are in m"
    )


def broken_bounds(truss: Truss, areas: Vector) -> str:
    """Which bars lie outside the bounds on their areas, if any do."""
    sides = zip(out_of_bounds(truss, areas), ("Under the minimum", "Over the maximum"), strict=True)
    return " ".join(
        f"{side} area: {some('bar', list(map(truss.bar_id, bars)))}."
        for bars, side in sides
        if bars.size
    )


def _times(ratio: float) -> str:
    if 100 <= ratio < 1e7:
        return f"{ratio:,.0f}"
    return f"{ratio:.7g}" if ratio < 1.01 else f"{ratio:.3g}"
