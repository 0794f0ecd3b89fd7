"""A design for an engineer: the tables of its bars and of its governing limits."""

import dataclasses

import numpy as np
import pandas as pd

from spcabench.core.wording import counted
from spcabench.families.truss.mechanics.analysis import Analysis
from spcabench.families.truss.mechanics.caveats import weighs_itself, without_noise
from spcabench.families.truss.mechanics.sizing import NOTHING
from spcabench.families.truss.mechanics.usage import BROKEN, Limit
from spcabench.reporting.tables.rendering import Table
from spcabench.sizing.case_tables import cases_are_short

_MOST_LIMITS, _MOST_FORCES = 20, 4
_REST = "--save bars.csv and --json give them all."
_ALL_BARS_UP_TO, _HEAVIEST = 120, 30
_TWO_TABLES_UP_TO = 50
"""More bars than this get one line each on the screen, and not two."""
_EXTREMES = ["min force", "max force", "min stress", "max stress"]
_SIZES = {
    "round_diameter": "No section is set, so the diameter is that of a solid round of that area.",
    "second_moment": "The buckling rule counts on a section with this second moment of area.",
    "wall": "The diameter is the tube's outer one.",
}
_REASONS = {
    "group": "a bar that shares its area sets it",
    "displacement": "a thinner bar would break a displacement limit",
    "stiffness": "a thinner bar would overload another",
    "unknown": "there were too many limits to tell",
}


def bar_table(analysis: Analysis, complete: bool = False) -> Table:
    """Each bar's size, extremes and what governs it; of a large truss, the heaviest bars'."""
    truss = analysis.truss
    frame = pd.DataFrame(
        {
            "bar": map(truss.bar_id, range(len(truss.bars))),
            "from": map(truss.node_id, truss.bars[:, 0]),
            "to": map(truss.node_id, truss.bars[:, 1]),
            "length": truss.lengths,
            "area": analysis.areas,
            "weight": truss.areas * truss.lengths * truss.density,
            "min stress": analysis.min_stress,
            "max stress": analysis.max_stress,
            "utilisation": analysis.utilisation,
            "min force": analysis.min_force,
            "max force": analysis.max_force,
            **{name.replace("_", " "): sizes for name, sizes in analysis.sizes.items()},
            "governs": analysis.governs,
            "nearest limit": analysis.nearest_limit,
        }
    )
    notes = [_SIZES[name] for name in analysis.sizes if name in _SIZES]
    if vanished := np.count_nonzero(~analysis.visible):
        notes.append(
            f"Vanished, with under 0.01% of the largest volume: {counted(int(vanished), 'bar')}. "
            "They are part of the analysis, and removing them may leave a mechanism."
        )
    if len(frame) > _ALL_BARS_UP_TO and not complete:
        notes.insert(0, f"These are the {_HEAVIEST} heaviest of {len(frame):,} bars; {_REST}")
        frame = frame.nlargest(_HEAVIEST, "weight")
    return Table("Bars", frame, " ".join(notes), {"area": ".6g", "utilisation": ".1%"})


def printed_bar_tables(analysis: Analysis) -> tuple[Table, ...]:
    """The table of bars in two parts that fit a terminal: their sizes, and their forces.

    Many bars get one table, with the main columns of both.
    """
    table = bar_table(analysis)
    frame = table.frame
    forces = frame[["bar", *_EXTREMES]].assign(used=frame["utilisation"], governs=frame["governs"])
    largest = np.maximum(analysis.max_force, -analysis.min_force).max()
    forces[_EXTREMES] *= np.tile(without_noise(frame[_EXTREMES[:2]].to_numpy(), largest) != 0, 2)
    slack = (frame["governs"] == NOTHING) & frame["nearest limit"].notna()
    forces.loc[slack, "governs"] = [f"({kind})" for kind in frame["nearest limit"][slack]]
    notes = ["The extremes are over all loads and perturbations; tension is positive."]
    notes += [f"{k.capitalize()}: {v}." for k, v in _REASONS.items() if k in set(frame["governs"])]
    if slack.any():
        notes.append("In brackets: the bar could be thinner, and this limit is its nearest.")
    if len(frame) < len(analysis.areas):
        counts = pd.Series(analysis.governs).value_counts()
        notes.append(f"Over all bars: {', '.join(f'{k} {n:,}' for k, n in counts.items())}.")
    sizes = frame.drop(columns=[*_EXTREMES, "utilisation", "governs", "nearest limit"])
    if len(frame) > _TWO_TABLES_UP_TO:
        ends = ["from", "to"] * ("wall" not in frame)  # A terminal has no room for both.
        sizes = sizes.drop(columns=[c for c in ("from", "to", "length", "weight") if c not in ends])
        both = sizes.join(forces.drop(columns=["bar", *_EXTREMES[2:]]))
        notes = [table.note, *notes, "--save bars.csv gives every column."]
        return (Table("Bars", both, " ".join(notes).strip(), {"area": ".6g", "used": ".1%"}),)
    return (
        dataclasses.replace(table, frame=sizes),
        Table("Axial forces, and what governs each bar", forces, " ".join(notes), {"used": ".1%"}),
    )


def limit_table(analysis: Analysis, complete: bool = False) -> Table:
    """The first governing limits, each with its worst load; or all of them, without."""
    truss, limits = analysis.truss, analysis.governing
    brief = not complete and (len(truss.bars) > _TWO_TABLES_UP_TO or not cases_are_short(truss))
    if not complete:
        limits = (_telling(limits) if brief else limits)[:_MOST_LIMITS]
    frame = pd.DataFrame(
        [(x.kind, x.place, x.value, x.limit, x.utilisation, x.load_case) for x in limits],
        columns=["limit", "where", "value", "allowed", "used", "case"],
    )
    frame["case"] = list(map(truss.case_id, frame["case"]))
    if names := truss.units.names:
        kinds = ["displacement" if x.kind == "displacement" else "stress" for x in limits]
        frame.insert(4, "unit", [names.get(kind, "") for kind in kinds])
    if not complete:
        frame = frame.drop(columns="allowed")
        few = len(limits) <= _MOST_FORCES or all(len(x.worst_load) <= _MOST_FORCES for x in limits)
        loads = [_worst_load(limit, _MOST_FORCES if few else 1) for limit in limits]
        frame["worst load (node:force)"] = loads
    notes = ["Self-weight acts as well as the worst load."] * weighs_itself(truss)
    if rest := len(analysis.governing) - len(limits):
        if brief and len(limits) < _MOST_LIMITS:
            notes.append("Of the limits that hold, one of each kind is shown for each case.")
        notes.append(f"And {rest:,} more; --json and --save results.xlsx list them all.")
    return Table("Governing limits", frame, " ".join(notes), {"used": ".1%"})


def _telling(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
    """All that are broken, and the first of each kind in each case."""
    first = {(limit.kind, limit.load_case): limit for limit in reversed(limits)}
    return tuple(x for x in limits if x.utilisation > BROKEN or x is first[x.kind, x.load_case])


def _worst_load(limit: Limit, most: int) -> str:
    """The largest few forces."""
    forces = limit.worst_load
    largest = max((abs(c) for force in forces.values() for c in force), default=0.0)
    shown = set(sorted(forces, key=lambda node: -np.linalg.norm(forces[node]))[:most])
    loads = [
        f"{node}:({','.join(f'{c * (abs(c) > 1e-9 * largest) + 0:.4g}' for c in force)})"
        for node, force in forces.items()
        if node in shown
    ]
    rest = len(forces) - len(loads)
    return " ".join(loads) + f" and {rest:,} more" * bool(rest) or "none"
