"""The tables of a design's response to each main load."""

import numpy as np
import pandas as pd

from spcabench.families.truss.mechanics.analysis import Analysis
from spcabench.families.truss.mechanics.caveats import without_noise
from spcabench.families.truss.mechanics.wording import case_label
from spcabench.families.truss.structure import AXES, Truss
from spcabench.reporting.tables.rendering import Table

_MOST_LINES, _LINES_A_CASE = 120, 15
"""Beyond so many lines the cases are summarised; and what the headings of one case take."""
_MOST_CASES, _MOST_REACTIONS = 20, 40
_EXACT = ", exact loads only"
_REST = "--json, --save results.xlsx and --save FOLDER/ give every node and bar in every case."


def case_frames(analysis: Analysis, k: int) -> dict[str, pd.DataFrame]:
    """Displacements, reactions and forces under one main load."""
    truss, case = analysis.truss, analysis.load_cases[k]
    nodes = {"node": list(map(truss.node_id, range(len(truss.nodes))))}
    bars = {"bar": list(map(truss.bar_id, range(len(truss.bars))))}
    moves, held = (
        pd.DataFrame(nodes | dict(zip(AXES, values.T, strict=False)))
        for values in (case.displacements, case.reactions)
    )
    return {
        "displacements": moves,
        "reactions": held[truss.fixed.any(axis=1)],
        "forces": pd.DataFrame(bars | {"force": case.forces, "stress": case.stresses}),
    }


def stacked_frames(analysis: Analysis, cases: list[int]) -> dict[str, pd.DataFrame]:
    """The same for several cases, one under the other."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for k in cases:
        for name, frame in case_frames(analysis, k).items():
            frame.insert(0, "case", analysis.truss.case_id(k))
            parts.setdefault(name, []).append(frame)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}


def by_demand(analysis: Analysis) -> list[int]:
    """The load cases, first those that use most of a limit, or else stress a bar most."""
    stresses = [(abs(case.stresses) + case.stress_spread).max() for case in analysis.load_cases]
    return np.lexsort(-np.array([stresses, analysis.case_utilisation])).tolist()


def cases_are_short(truss: Truss) -> bool:
    """Whether all tables of all cases are few enough lines to print."""
    rows = len(truss.nodes) + np.count_nonzero(truss.fixed.any(axis=1)) + len(truss.bars)
    return bool(len(truss.load_cases) * (rows + _LINES_A_CASE) <= _MOST_LINES)


def case_tables(analysis: Analysis) -> list[Table]:
    """Every case in full if that is short, and else a line for each of the most demanding."""
    truss = analysis.truss
    supports = np.count_nonzero(truss.fixed.any(axis=1))
    if cases_are_short(truss):
        return [
            _table(f"{case_label(truss, k)}: {name}" + _EXACT * bool(case.sets), frame)
            for k, case in enumerate(truss.load_cases)
            for name, frame in case_frames(analysis, k).items()
        ]
    cases = sorted(by_demand(analysis)[:_MOST_CASES])
    tables = [_summary(analysis, cases)]
    if len(cases) * supports <= _MOST_REACTIONS:
        tables.append(_table(f"Reactions{_EXACT}", stacked_frames(analysis, cases)["reactions"]))
    return tables


def _table(title: str, frame: pd.DataFrame) -> Table:
    numbers, frame = frame.select_dtypes(float), frame.copy()
    for column, values in numbers.items():
        beside = numbers if column in AXES else values
        frame[column] = without_noise(values.to_numpy(), np.abs(beside.to_numpy()).max())
    return Table(title, frame, formats=dict.fromkeys(numbers.columns, ".6g"))


def _summary(analysis: Analysis, cases: list[int]) -> Table:
    truss, lines = analysis.truss, []
    for k in cases:
        moves, forces = analysis.load_cases[k].displacements, analysis.load_cases[k].forces
        node, axis = divmod(int(np.abs(moves).argmax()), truss.dimension)
        lines.append(
            {
                "case": truss.case_id(k),
                "moves most": f"{truss.node_id(node)} in {AXES[axis]}",
                "by": moves[node, axis],
                "min force": forces.min(),
                "in bar": truss.bar_id(int(forces.argmin())),
                "max force": forces.max(),
                "in bar ": truss.bar_id(int(forces.argmax())),
                "used": analysis.case_utilisation[k] if analysis.governing else np.nan,
            }
        )
    note = f"Only the share used of the limits includes any uncertainty. {_REST}"
    if len(cases) < len(analysis.load_cases):
        note = f"These are the {len(cases)} most demanding of {len(analysis.load_cases):,}. {note}"
    return Table("Load cases, in summary", pd.DataFrame(lines), note, {"used": ".1%"})
