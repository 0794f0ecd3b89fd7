"""In words, the loads under which a design is known to meet its limits."""

import numpy as np

from spcabench.core.wording import counted, listing
from spcabench.families.truss.mechanics.caveats import weighs_itself
from spcabench.families.truss.mechanics.coverage import Shape, common_rise, shapes
from spcabench.families.truss.mechanics.usage import BROKEN, Usage
from spcabench.families.truss.mechanics.wording import (
    NAMED,
    case_label,
    case_noun,
    rounded_down,
    some,
)
from spcabench.families.truss.structure import LoadCase, Truss

_IN_FULL = 6
"""So many cases are described one by one."""


def guarantee(usage: Usage, small_displacements: bool) -> str:
    """A verdict, and then a line for each load case or for many together."""
    truss = usage.responses.truss
    limits = "its limits" + " (buckling is not among them)" * (truss.buckling is None)
    if np.isnan(usage.worst).all():
        head = "No limit is set, so nothing is guaranteed. The analysis is for these loads:"
    elif usage.by_case.max() <= BROKEN and small_displacements:
        head = f"The design is guaranteed to meet {limits} for these loads:"
    elif usage.by_case.max() <= BROKEN:
        head = (
            "The displacements are not small, so the design is guaranteed only in linear theory "
            f"to meet {limits} for these loads:"
        )
    elif usage.exact <= BROKEN:
        head = (
            f"The design meets its limits{' in linear theory' * (not small_displacements)} for "
            "exact loads, but not with their uncertainty. It is NOT guaranteed for these loads:"
        )
    else:
        head = "The design breaks its limits, so it is NOT guaranteed for these loads:"
    return "\n".join([head, *(f"- {line}" for line in _loads(truss))])


def _loads(truss: Truss) -> list[str]:
    sets = [shapes(case, truss.fixed) for case in truss.load_cases]
    shown = len(sets) if len(sets) <= _IN_FULL else _IN_FULL - 1
    lines = [_case(truss, k, sets[k]) for k in range(shown)]
    if shown < len(sets):
        lines.append(_other_cases(truss, range(shown, len(sets)), sets))
    if len(sets) > 1:
        lines.append(f"Each {case_noun(truss)} acts alone, never together with another.")
    if any(map(_shared, sets)):
        lines.append(
            "Nodes that share a ball cannot all have its full force at once. --uncertainty with "
            "--each-load gives each load a ball of its own."
        )
    return lines


def _shared(sets: list[Shape]) -> bool:
    return any(one.radius and one.nodes.size > 1 for one in sets)


def _case(truss: Truss, k: int, sets: list[Shape]) -> str:
    case, label = truss.load_cases[k], case_label(truss, k)
    if combinations := truss.document.get("combinations"):
        names = {entry.get("name") for entry in truss.document.get("load_cases") or ()}
        terms = [
            f"{factor:g} x {name}"
            for name, factor in combinations[k]["factors"].items()
            if factor and (name != "self_weight" or name in names)
        ]
        label += f" ({listing(terms, 6)})" * bool(terms)
    loaded = bool(case.forces.any())
    parts = ["its forces" if sets else "its forces, exactly as given"] * loaded
    weight = _weight(truss, [case])
    if weight and case.self_weight:
        parts.append(weight)
    if sets:
        parts.append(_one_set(truss, sets[0]) if len(sets) == 1 else _many_sets(truss, sets))
    text = f"{label}: {', plus '.join(parts) or 'no load'}"
    if weight and not case.self_weight:
        text += ", without self-weight"
    return f"{text}.{_rise(truss, case, sets)}"


def _weight(truss: Truss, cases: list[LoadCase]) -> str:
    if not weighs_itself(truss):
        return ""
    factors = _span([case.self_weight for case in cases])
    return "self-weight" if factors == "1" else f"{factors} x self-weight"


def _one_set(truss: Truss, one: Shape) -> str:
    nodes = some("node", list(map(truss.node_id, one.nodes)))
    if one.radius is None and one.directions == 1:
        return f"-1 to 1 times its one given direction, on {nodes}"
    if one.radius is None:
        return (
            f"any mix of its {one.directions:,} given directions on {nodes}, with factors whose "
            "squares add up to at most 1"
        )
    radius = rounded_down(one.radius, 4) + truss.units.after("force")
    if one.nodes.size == 1:
        return f"any force of up to {radius} on {nodes}"
    return (
        f"one ball shared by {nodes}: any forces on them whose root sum of squares is at most "
        f"{radius}"
    )


def _many_sets(truss: Truss, sets: list[Shape]) -> str:
    def nodes(kind: list[Shape]) -> str:
        every = np.unique(np.concatenate([one.nodes for one in kind]))
        return some("node", list(map(truss.node_id, every)))

    def radii(kind: list[Shape]) -> str:
        sizes = [rounded_down(one.radius, 4) for one in kind if one.radius]
        if len(set(sizes)) == 1:
            return sizes[0] + truss.units.after("force")
        least, most = min(sizes, key=float), max(sizes, key=float)
        return f"its own size, from {least} to {most}{truss.units.after('force')}"

    parts = []
    if own := [one for one in sets if one.radius and one.nodes.size == 1]:
        forces, each = counted(len(own), "force"), "each " * (len(own) > 1)
        parts.append(f"{forces} on {nodes(own)}, {each}in any direction and up to {radii(own)}")
    if shared := [one for one in sets if _shared([one])]:
        balls, each = counted(len(shared), "shared ball"), "each " * (len(shared) > 1)
        parts.append(
            f"{balls} on {nodes(shared)}, {each}with a root sum of squares up to {radii(shared)}"
        )
    if given := [one for one in sets if one.radius is None]:
        parts.append(f"{counted(len(given), 'ellipsoid')} of given directions on {nodes(given)}")
    return f"{len(sets):,} independent sets, all at their worst at once: {'; '.join(parts)}"


def _rise(truss: Truss, case: LoadCase, sets: list[Shape]) -> str:
    """What the sets cover of a rise of all the forces, beside what their radii suggest."""
    carried = np.linalg.norm(case.forces * ~truss.fixed, axis=1)
    if not sets or not carried.any():
        return ""
    reach, balls = np.zeros((2, len(truss.nodes)))
    for one in sets:
        reach[one.nodes] += one.radius or 0.0
        balls[one.nodes] += one.radius is not None
    share = reach.max() / carried.max()
    rise = common_rise(case, truss.fixed)
    if not rise:
        return " That does NOT cover all loads rising together."
    if _shared(sets) and rise < 0.99 * share:
        # Where balls overlap, the sum of their radii is no figure that the user gave.
        by = f"{100 * share:.3g}%" if balls.max() == 1 else "as much as the radii suggest"
        only = rounded_down(100 * rise, 3)
        return f" That does NOT cover all loads rising together by {by}, only by {only}%."
    rising = "all loads rising together" if np.count_nonzero(carried) > 1 else "a rise of the load"
    if case_noun(truss) == "combination":  # Where its cases cancel, each may rise by less.
        rising = rising.replace("load", "net load")
    fixed = ", self-weight aside" * bool(weighs_itself(truss) and case.self_weight)
    return f" That covers {rising} by {rounded_down(100 * rise, 3)}%{fixed}."


def _other_cases(truss: Truss, cases: range, sets: list[list[Shape]]) -> str:
    shared = sum(_shared(sets[k]) for k in cases)
    own = [truss.load_cases[k] for k in cases if sets[k] and not _shared(sets[k])]
    rises = [rise for case in own if (rise := common_rise(case, truss.fixed))]
    least = rounded_down(100 * min(rises, default=1.0), 3)
    kinds = {
        "exact forces": len(cases) - shared - len(own),
        "a ball that nodes share, which does NOT cover the loads on all of them rising together "
        "by its radius": shared,
        f"uncertainty that covers all net loads rising together by at least {least}%": len(rises),
        "uncertainty that does NOT cover all loads rising together": len(own) - len(rises),
    }
    weight = _weight(truss, [truss.load_cases[k] for k in cases])
    return (
        f"{len(cases):,} more ({listing(map(truss.case_id, cases), NAMED)})"
        f"{f', each plus {weight}, taken as exact' * bool(weight)}: "
        f"{'; '.join(f'{count:,} with {kind}' for kind, count in kinds.items() if count)}."
    )


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (min(values), max(values))))
