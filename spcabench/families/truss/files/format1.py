"""Truss format 1: plain data to a checked ``Truss``."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields, layout, loads, rules
from spcabench.families.truss.files.combinations import checked_cases, ensure_loaded
from spcabench.families.truss.files.plausibility import note_odd_weight
from spcabench.families.truss.files.units.system import in_one_system, read_units
from spcabench.families.truss.mechanics.stability import ensure_stable
from spcabench.families.truss.structure import Truss

FORMAT = 1
MAX_BARS = 200_000

_REQUIRED = ("nodes", "bars", "youngs_modulus")
_OPTIONAL = (
    *("format", "name", "description", "supports", "density", "groups", "load_cases"),
    *("stress_limit", "displacement_limits", "min_volume", "min_area", "max_volume", "max_area"),
    *("areas", "reference", "buckling", "gravity", "combinations", "units"),
)


def parse(
    data: Any, default_name: str, warn: fields.Warn = lambda _: None, unfinished: bool = False
) -> Truss:
    """Check a document. ``warn`` takes what is legal but probably not meant.

    An ``unfinished`` one has yet to get its uncertainty, so a combination may still lack a load.
    """
    version = data.get("format", FORMAT) if isinstance(data, dict) else FORMAT
    if version != FORMAT or isinstance(version, bool):
        fields.number(version, "format")
        raise InputError(f"format is {fields.shown(version)}, but this release reads format 1")
    if isinstance(data, dict) and "self_weight" in data:
        raise InputError("in a file, self-weight is the key gravity, a vector such as [0, -9.81]")
    document = fields.mapping(data, "the truss", _REQUIRED, _OPTIONAL)
    units = read_units(document, warn)
    data = in_one_system(document, units)
    for key in ("bars", "nodes"):
        ensure_count(data[key], key)
    nodes, points = layout.read_nodes(data["nodes"])
    bars, ends = layout.read_bars(data["bars"], nodes)
    lengths = layout.measure(points, ends, nodes, bars)
    layout.note_doubled(ends, bars, warn)
    joints = layout.read_supports(data.get("supports", []), nodes, points.shape[1])
    group = layout.read_groups(data.get("groups", []), bars)
    lower, upper = rules.read_bounds(data, bars, lengths, group)
    tension, compression = rules.read_stress_limits(data.get("stress_limit"), bars)
    gravity = loads.read_gravity(data.get("gravity"), points.shape[1])
    weighs = gravity is not None
    cases = loads.read_load_cases(data.get("load_cases", []), joints, weighs)
    loads.note_lost_forces(cases, joints, warn)
    loads.note_upward_gravity(gravity, cases, warn)
    fields.text(data.get("description", ""), "description")
    truss = Truss(
        document={"format": FORMAT} | document,
        name=fields.text(data.get("name", ""), "name") or default_name,
        nodes=points,
        bars=ends,
        fixed=joints.fixed,
        youngs_modulus=bars.values(data["youngs_modulus"], "youngs_modulus"),
        density=bars.values(data.get("density", 1), "density"),
        group=group,
        load_cases=checked_cases(data.get("combinations", []), cases, joints, weighs, warn),
        tension_limit=tension,
        compression_limit=compression,
        displacement_limit=rules.read_displacement_limits(
            data.get("displacement_limits", []), joints
        ),
        min_volume=lower,
        max_volume=upper,
        areas=bars.values(data["areas"], "areas") if "areas" in data else None,
        best_known=_best_known(data.get("reference")),
        buckling=rules.read_buckling(data.get("buckling"), bars, warn),
        gravity=gravity,
        node_ids=nodes.own,
        bar_ids=bars.own,
        units=units,
    )
    ensure_stable(truss)
    if not unfinished:
        ensure_loaded(truss, warn)
    note_odd_weight(truss, warn)
    return truss


def ensure_count(value: Any, place: str) -> None:
    """Refuse too few or too many nodes or bars before looking into them."""
    if not isinstance(value, list | dict):
        raise InputError(f"{place} must be a list or a mapping by id, not {fields.shown(value)}")
    if not value:
        raise InputError(f"{place} is empty")
    if len(value) > MAX_BARS:
        raise InputError(f"{place} has {len(value):,} entries, more than the limit of {MAX_BARS:,}")


def _best_known(value: Any) -> float | None:
    """``reference`` is free-form; only a number under ``best_known`` means something to us."""
    best = value.get("best_known") if isinstance(value, dict) else None
    if not isinstance(best, int | float):
        return None
    return fields.positive(best, "reference.best_known")
