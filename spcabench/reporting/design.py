"""A design for an engineer: its tables, and the files that it is saved as."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from spcabench.core.errors import InputError
from spcabench.core.system.files import write_atomically
from spcabench.reporting.tables.rendering import Table
from spcabench.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.truss.structure import AXES, Truss

_KINDS = ("json", "yaml", "yml", "csv", "png", "svg", "pdf")
_MOST_LIMITS = 20
_REST = "--save bars.csv and --json give them all."
_ALL_BARS_UP_TO, _HEAVIEST = 250, 30


def bar_table(analysis: Analysis, whole: bool = False) -> Table:
    """Each bar's area, worst stresses and utilisation; of a large truss, the heaviest bars'."""
    truss, volumes = analysis.truss, analysis.areas * analysis.truss.lengths
    frame = pd.DataFrame(
        {
            "bar": np.arange(len(truss.bars)),
            "from": truss.bars[:, 0],
            "to": truss.bars[:, 1],
            "length": truss.lengths,
            "area": analysis.areas,
            "weight": volumes * truss.density,
            "min stress": analysis.min_stress,
            "max stress": analysis.max_stress,
            "utilisation": analysis.utilisation,
        }
    )
    note = "Stresses are the extremes over all loads and perturbations; tension is positive."
    if not analysis.visible.all():
        note += (
            f" {np.count_nonzero(~analysis.visible)} bars have under 0.01% of the largest volume. "
            "They are part of the analysis, and removing them may leave a mechanism."
        )
    if len(frame) > _ALL_BARS_UP_TO and not whole:
        note = f"These are the {_HEAVIEST} heaviest of {len(frame):,} bars; {_REST} {note}"
        frame = frame.nlargest(_HEAVIEST, "weight")
    return Table("Bars", frame, note, {"area": ".6g", "utilisation": ".1%"})


def limit_table(analysis: Analysis) -> Table:
    """The governing limits, each with its worst load."""
    lines = []
    for limit in analysis.governing[:_MOST_LIMITS]:
        largest = max((abs(c) for force in limit.worst_load.values() for c in force), default=0.0)
        loads = [
            f"{node}:({','.join(f'{c * (abs(c) > 1e-9 * largest) + 0:.4g}' for c in force)})"
            for node, force in limit.worst_load.items()
        ]
        load = " ".join(loads[:4]) + f" and {len(loads) - 4} more" * (len(loads) > 4)
        figures = limit.value, limit.utilisation, limit.load_case
        lines.append((limit.kind, limit.place, *figures, load))
    columns = ["limit", "where", "value", "used", "case", "worst load (node:force)"]
    rest = len(analysis.governing) - _MOST_LIMITS
    note = f"{rest} more limits govern; --json lists them all." if rest > 0 else ""
    return Table("Governing limits", pd.DataFrame(lines, columns=columns), note, {"used": ".1%"})


def case_tables(analysis: Analysis) -> list[Table]:
    """Displacements, reactions and forces under each main load."""
    truss, tables = analysis.truss, []
    axes, held = AXES[: truss.dimension], truss.fixed.any(axis=1)
    for k, case in enumerate(analysis.load_cases):
        frames = {
            "displacements": pd.DataFrame(case.displacements, columns=list(axes)),
            "reactions": pd.DataFrame(case.reactions, columns=list(axes))[held],
            "forces": pd.DataFrame({"force": case.forces, "stress": case.stresses}),
        }
        for name, frame in frames.items():
            formats = dict.fromkeys(frame.columns, ".6g")
            numbered = frame.reset_index(names="bar" if name == "forces" else "node")
            tables.append(Table(f"Load case {k}: {name}", numbered, formats=formats))
    return tables


def ensure_savable(path: Path) -> str:
    """The kind of file that a path asks for, if it can be written."""
    kind = path.suffix[1:].lower()
    if kind not in _KINDS:
        raise InputError(f"{path}: a design is saved as {', '.join(_KINDS)}; use such a suffix")
    if not path.parent.is_dir() or path.is_dir():
        cause = "it is a folder" if path.is_dir() else f"the folder {path.parent} does not exist"
        raise InputError(f"{path}: cannot be written: {cause}")
    return kind


def save_design(truss: Truss, path: str | os.PathLike[str]) -> None:
    """Save a truss with ``areas``: as a truss file, a CSV of bars or a picture, by the suffix."""
    path = Path(path)
    kind = ensure_savable(path)
    if kind == "csv":
        content = bar_table(analyze_truss(truss), whole=True).to_csv().encode()
    elif kind == "json":
        lines = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in truss.document.items()]
        content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    elif kind in ("yaml", "yml"):
        from spcabench.truss.files.yaml12 import to_yaml

        content = to_yaml(truss.document).encode()
    else:
        from spcabench.reporting.figures.trusses import draw_truss

        content = draw_truss(truss).render(kind)
    write_atomically(path, content)
