"""Read the factored combinations of load cases."""

from typing import Any

import numpy as np

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import by_id
from spcabench.families.truss.files.layout import Joints
from spcabench.families.truss.files.loads import (
    LoadBudget,
    load_case,
    numbered,
    place_of,
    read_name,
)
from spcabench.families.truss.structure import Id, LoadCase, Truss

_OWN = "self_weight"
_ROUNDING = 1e-14
"""Forces that cancel leave less than this share of themselves."""


def checked_cases(
    value: Any, cases: tuple[LoadCase, ...], joints: Joints, weighs: bool, warn: fields.Warn
) -> tuple[LoadCase, ...]:
    """What a design must carry: the combinations, or else the cases, or else its own weight."""
    if not fields.sequence(value, "combinations"):
        return cases or (load_case(np.zeros(joints.fixed.shape), [], "self-weight"),)
    positions, budget = numbered(cases, "load_cases"), LoadBudget(joints.fixed.size)
    combined, used = [], set()
    for c, item in enumerate(value):
        place = f"combinations[{c}]"
        entry = fields.mapping(item, place, ["factors"], ["name", _OWN])
        factors, own = _factors(entry, place, positions)
        terms = [(factor, cases[k]) for k, factor in sorted(factors.items()) if factor]
        budget.take(1 + sum(case.directions.shape[1] for _, case in terms), place)
        forces = sum((factor * case.forces for factor, case in terms), np.zeros(joints.fixed.shape))
        forces[abs(forces) < _ROUNDING * sum(abs(f * case.forces) for f, case in terms)] = 0
        sets = [factor * case.directions[:, one] for factor, case in terms for one in case.sets]
        combined.append(load_case(forces, sets, read_name(entry, place), own))
        used |= {k for k, factor in factors.items() if factor}
    numbered(combined, "combinations")
    _note_cases(cases, used, weighs, warn)
    if not weighs and _OWN not in positions and any(map(_asks_for_weight, value)):
        warn(f"combinations: the factor {_OWN} has no effect, since there is no gravity")
    return tuple(combined)


def ensure_loaded(truss: Truss, warn: fields.Warn) -> None:
    """Warn of a combination without a load, and refuse a truss that has no other."""
    weighs = truss.gravity is not None
    idle = [
        f"combinations[{c}]{f' ({case.name})' * bool(case.name)} has no load: its factors are "
        "zero, or its cases cancel"
        for c, case in enumerate(truss.load_cases)
        if not (case.loaded or (weighs and case.self_weight))
    ]
    if len(idle) == len(truss.load_cases):
        raise InputError(idle[0] + ", and no other combination has one" * (len(idle) > 1))
    for message in idle:
        warn(message)


def _factors(
    entry: dict[str, Any], place: str, positions: dict[Id, int]
) -> tuple[dict[int, float], float]:
    """The factor on each case by its position, and the factor on the bars' own weight."""
    if not isinstance(entry["factors"], dict):
        raise InputError(
            f"{place}.factors must be a mapping from load cases to numbers, such as "
            f'{{"dead": 1.35}}, not {fields.shown(entry["factors"])}'
        )
    factors = {}
    for name, factor in by_id(entry["factors"], f"{place}.factors").items():
        if name not in positions and name != _OWN:
            raise unknown("load case", name, {*map(str, positions), _OWN}, f"{place}.factors")
        factors[name] = fields.number(factor, f"{place}.factors[{name}]")
    own = factors.get(_OWN, 1.0)
    if _OWN in entry:
        if _OWN in factors and _OWN not in positions:
            raise InputError(f"{place}: give {_OWN} among the factors or beside them, not both")
        own = fields.number(entry[_OWN], f"{place}.{_OWN}")
    return {positions[name]: factors[name] for name in factors if name in positions}, own


def _asks_for_weight(entry: dict[str, Any]) -> bool:
    return bool(entry.get(_OWN) or entry["factors"].get(_OWN))


def _note_cases(
    cases: tuple[LoadCase, ...], used: set[int], weighs: bool, warn: fields.Warn
) -> None:
    for k, case in enumerate(cases):
        place = place_of(case, k)
        if case.loaded and k not in used:
            warn(f"{place} is in no combination, so it is not checked")
        elif case.loaded and weighs and case.name == _OWN:
            warn(f"{place} adds its forces to the bars' own weight, which gravity already gives")
        elif not case.loaded and k in used and case.name != _OWN:
            warn(
                f"{place} has no forces, so its factor has no effect; the factor on the bars' "
                f"own weight is {_OWN}"
            )
