"""In words, the loads under which a design is known to meet its limits."""

import math

import numpy as np

from spcabench.truss.mechanics.caveats import weighs_itself
from spcabench.truss.mechanics.coverage import Shape, common_rise, shapes
from spcabench.truss.mechanics.usage import BROKEN, Usage
from spcabench.truss.mechanics.wording import counted, listed, some
from spcabench.truss.structure import LoadCase, Truss

_IN_FULL = 4
"""So many cases are described one by one."""


def guarantee(usage: Usage, small_displacements: bool) -> str:
    """A verdict, and then a line for each load case or for many together."""
    truss = usage.responses.truss
    theory = "" if small_displacements else " (in linear theory, which does not hold here)"
    if np.isnan(usage.worst).all():
        head = "No limit is set, so nothing is guaranteed. The analysis is for these loads:"
    elif usage.by_case.max() <= BROKEN:
        head = f"The design is guaranteed to meet its limits{theory} for these loads:"
    elif usage.exact <= BROKEN:
        head = (
            f"The design meets its limits{theory} for exact loads, but not with their "
            "uncertainty. It is NOT guaranteed for these loads:"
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
        lines.append(f"Each {_noun(truss)} acts alone, never together with another.")
    if any(map(_shared, sets)):
        lines.append(
            "Nodes that share a ball cannot all have its full force at once. --uncertainty with "
            "--each-load gives each load a ball of its own."
        )
    return lines


def _noun(truss: Truss) -> str:
    return "combination" if truss.document.get("combinations") else "load case"


def _shared(sets: list[Shape]) -> bool:
    return any(one.radius and one.nodes.size > 1 for one in sets)


def _case(truss: Truss, k: int, sets: list[Shape]) -> str:
    case, label = truss.load_cases[k], f"{_noun(truss).capitalize()} {truss.case_id(k)}"
    if combinations := truss.document.get("combinations"):
        names = {entry.get("name") for entry in truss.document.get("load_cases") or ()}
        terms = [
            f"{factor:g} x {name}"
            for name, factor in combinations[k]["factors"].items()
            if factor and (name != "self_weight" or name in names)
        ]
        label += f" ({listed(terms, 6)})" * bool(terms)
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
    if one.nodes.size == 1:
        return f"any force of up to {one.radius:.4g} on {nodes}"
    return (
        f"one ball shared by {nodes}: any forces on them whose root sum of squares is at most "
        f"{one.radius:.4g}"
    )


def _many_sets(truss: Truss, sets: list[Shape]) -> str:
    def nodes(kind: list[Shape]) -> str:
        every = np.unique(np.concatenate([one.nodes for one in kind]))
        return some("node", list(map(truss.node_id, every)))

    def radii(kind: list[Shape]) -> str:
        return _span([one.radius for one in kind if one.radius])

    parts = []
    if own := [one for one in sets if one.radius and one.nodes.size == 1]:
        each = "each " * (len(own) > 1)
        parts.append(f"{counted(len(own), 'force')} {each}of up to {radii(own)} on {nodes(own)}")
    if shared := [one for one in sets if _shared([one])]:
        balls = counted(len(shared), "shared ball")
        parts.append(f"{balls} of radius {radii(shared)} on {nodes(shared)}")
    if given := [one for one in sets if one.radius is None]:
        parts.append(f"{counted(len(given), 'ellipsoid')} of given directions on {nodes(given)}")
    return f"{len(sets):,} independent sets, all at their worst at once: {'; '.join(parts)}"


def _rise(truss: Truss, case: LoadCase, sets: list[Shape]) -> str:
    """What the sets cover of a rise of all the forces, beside what their radii suggest."""
    carried = np.linalg.norm(case.forces * ~truss.fixed, axis=1)
    if not sets or not carried.any():
        return ""
    reach = np.zeros(len(truss.nodes))
    for one in sets:
        reach[one.nodes] += one.radius or 0.0
    share = reach.max() / carried.max()
    rise = common_rise(case, truss.fixed)
    if not rise:
        return " That does NOT cover all loads rising together."
    if _shared(sets) and rise < 0.99 * share:
        return (
            f" That does NOT cover all loads rising together by {100 * share:.3g}%, only by "
            f"{_at_least(rise)}."
        )
    rising = "all loads rising together" if np.count_nonzero(carried) > 1 else "a rise of the load"
    return f" That covers {rising} by {_at_least(rise)}."


def _other_cases(truss: Truss, cases: range, sets: list[list[Shape]]) -> str:
    shared = sum(_shared(sets[k]) for k in cases)
    exact = sum(not sets[k] for k in cases)
    kinds = {
        "with exact forces": exact,
        "with a ball that nodes share, which does NOT cover each node having its full force at "
        "once": shared,
        "with other uncertainty, as the file or the flags give it": len(cases) - shared - exact,
    }
    weight = _weight(truss, [truss.load_cases[k] for k in cases])
    return (
        f"{len(cases):,} more ({listed([truss.case_id(k) for k in cases])})"
        f"{f', each plus {weight}' * bool(weight)}: "
        f"{'; '.join(f'{count:,} {kind}' for kind, count in kinds.items() if count)}."
    )


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (min(values), max(values))))


def _at_least(share: float) -> str:
    """A percentage in three digits, rounded down unless it misses them by a mere rounding."""
    unit = 10.0 ** (math.floor(math.log10(100 * share)) - 2)
    return f"{math.floor(100 * share / unit + 1e-4) * unit:.6g}%"
