"""What was read from a truss's file, in a few lines that show a slip of a unit or a sign."""

import numpy as np

from spcabench.core.arrays import Matrix
from spcabench.core.wording import counted, listing, printable
from spcabench.families.truss.files.ids import canonical
from spcabench.families.truss.mechanics.caveats import weighs_itself
from spcabench.families.truss.mechanics.crossings import Crossings
from spcabench.families.truss.mechanics.wording import case_label, direction_text, force_text
from spcabench.families.truss.structure import AXES, Truss

_MOST_CASES, _MOST_SUPPORTS = 8, 6
_KINDS = ("length", "force", "stress", "modulus", "area", "displacement", "density")
_LIKE = {"modulus": "stress", "displacement": "length"}
"""These are named only if their units differ."""
_ROUNDING = 1e-9


def summary(truss: Truss) -> list[str]:
    """A heading, and a line each for the units, the span, the supports and the loads."""
    counts = f"{counted(len(truss.nodes), 'node')} and {counted(len(truss.bars), 'bar')}"
    overlapping = Crossings.of(truss).overlapping
    lines = [
        f"What was read: {counts} in {truss.dimension}D"
        + f"; {overlapping:,} of them overlap shorter bars" * bool(overlapping),
        f"Units: {_units(truss)}",
        f"Span: {_span(truss)}",
        f"Supports: {_supports(truss)}",
        *_loads(truss),
        f"Self-weight: {_weight(truss)}",
    ]
    return [printable(line) for line in lines]


def _units(truss: Truss) -> str:
    names = truss.units.names
    kinds = [k for k in _KINDS if k in names and names[k] != names.get(_LIKE.get(k, ""))]
    stated = [f"{kind} {names[kind]}" for kind in kinds]
    return ", ".join(stated) or "not stated, so all numbers must be in one consistent set"


def _span(truss: Truss) -> str:
    unit, extents = truss.units.after("length"), np.ptp(truss.nodes, axis=0)
    return ", ".join(f"{size:,.6g}{unit} in {a}" for a, size in zip(AXES, extents, strict=False))


def _supports(truss: Truss) -> str:
    parts = []
    for held in np.unique(truss.fixed[truss.fixed.any(axis=1)], axis=0)[::-1]:
        nodes = map(truss.node_id, np.flatnonzero((truss.fixed == held).all(axis=1)).tolist())
        axes = "".join(axis for axis, fixed in zip(AXES, held, strict=False) if fixed)
        parts.append(f"{listing(nodes, _MOST_SUPPORTS)} fixed in {axes}")
    return "; ".join(parts)


def _loads(truss: Truss) -> list[str]:
    """The file's cases, and then its combinations."""
    checked = [(case_label(truss, k), case.forces) for k, case in enumerate(truss.load_cases)]
    if not truss.document.get("combinations"):
        return _resultants(truss, checked, "load case")
    cases = [
        (
            f"Load case {canonical(case.get('name') or k, '')}",
            np.array([item["force"] for item in case.get("forces") or []], dtype=float),
        )
        for k, case in enumerate(truss.document.get("load_cases", []))
    ]
    return _resultants(truss, cases, "load case") + _resultants(truss, checked, "combination")


def _resultants(truss: Truss, loads: list[tuple[str, Matrix]], noun: str) -> list[str]:
    shown = loads if len(loads) <= _MOST_CASES else loads[: _MOST_CASES - 1]
    lines = [f"{label}: {_resultant(truss, forces)}" for label, forces in shown]
    return lines + [f"And {len(loads) - len(shown):,} more {noun}s"] * (len(shown) < len(loads))


def _resultant(truss: Truss, forces: Matrix) -> str:
    if not forces.any():
        return "no forces"
    unit, total, largest = truss.units.after("force"), forces.sum(axis=0), np.abs(forces).max()
    parts = [
        f"{force_text(abs(part))}{unit} in {'-' if part < 0 else '+'}{axis}"
        for axis, part in zip(AXES, total, strict=False)
        if abs(part) > _ROUNDING * largest
    ]
    if not parts:
        return f"forces of up to {force_text(largest)}{unit} that add up to zero"
    if len(parts) == 1:
        return f"resultant {parts[0]}"
    return f"resultant {force_text(float(np.linalg.norm(total)))}{unit}, with {listing(parts)}"


def _weight(truss: Truss) -> str:
    if truss.gravity is None or not weighs_itself(truss):
        return "not included"
    return f"acts in {direction_text(truss.gravity)}"
