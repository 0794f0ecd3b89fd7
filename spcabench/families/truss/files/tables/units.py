"""Units in headers. Nothing is converted, so they must all belong to one system."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.truss.files.plausibility import EARTH, LENGTHS

_POUND = 0.45359237
_LENGTHS = LENGTHS | {"dm": 0.1, "km": 1e3}
_MASSES = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": _POUND, "slug": _POUND * EARTH / LENGTHS["ft"]}
_FORCES = {"n": 1.0, "dan": 10.0, "kn": 1e3, "mn": 1e6, "kip": 1e3 * _POUND * EARTH} | {
    mass + f: _MASSES[mass] * EARTH for mass in ("kg", "t", "lb") for f in ("", "f")
}
_SPELLINGS = {
    "pa": "n/m2",
    "kpa": "kn/m2",
    "mpa": "n/mm2",
    "gpa": "kn/mm2",
    "psi": "lb/in2",
    "ksi": "kip/in2",
    "psf": "lb/ft2",
    "ksf": "kip/ft2",
    "pci": "lb/in3",
    "pcf": "lb/ft3",
    "kcf": "kip/ft3",
    "n/kg": "m/s2",
    "inch": "in",
    "inches": "in",
    "foot": "ft",
    "feet": "ft",
    "lbs": "lb",
    "kips": "kip",
    "newton": "n",
    "newtons": "n",
    "kilonewton": "kn",
    "kilonewtons": "kn",
    **{
        word + ending: unit
        for word, unit in (("met", "m"), ("centimet", "cm"), ("millimet", "mm"))
        for ending in ("re", "res", "er", "ers")
    },
}
_SIZES = {
    "length": _LENGTHS,
    "area": {f"{unit}2": size**2 for unit, size in _LENGTHS.items()},
    "volume": {f"{unit}3": size**3 for unit, size in _LENGTHS.items()},
    "force": _FORCES,
    "stress": {f"{f}/{u}2": _FORCES[f] / _LENGTHS[u] ** 2 for f in _FORCES for u in _LENGTHS},
    # The weight may have any unit, so only a density's length must agree with the rest.
    "density": {f"{m}/{u}3": _LENGTHS[u] ** -3 for m in _MASSES | _FORCES for u in _LENGTHS},
    "acceleration": {f"{unit}/s2": size for unit, size in _LENGTHS.items()},
}
"""For each kind of quantity, its units in metres and newtons."""
_POWERS = {
    "length": (1, 0),
    "area": (2, 0),
    "volume": (3, 0),
    "force": (0, 1),
    "stress": (-2, 1),
    "density": (-3, 0),
}
"""Of length and of force."""


class Label(NamedTuple):
    """A unit, as a header or a setting gives it."""

    place: str
    kind: str
    unit: str


class _Equation(NamedTuple):
    """What a unit says of the system's length and force: a product of their powers is a size."""

    place: str
    powers: tuple[int, int]
    size: float


def split(header: str) -> tuple[str, str]:
    """The name and the unit in ``X (m)``, ``Fx [kN]``, ``x / mm`` or ``area_cm2``."""
    if match := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]][\s:*]*", header, re.S):
        return match[1].strip(), match[2].strip()
    for gap in itertools.islice(re.finditer(r"\s+in\s+|[\s_,/]+", header), 8):
        if is_unit(header[gap.end() :]):
            return header[: gap.start()], header[gap.end() :]
    return header, ""


def is_unit(text: str) -> bool:
    """Whether a text is a unit that can be checked."""
    return any(_symbol(text) in sizes for sizes in _SIZES.values())


def of_cell(place: str, kind: str | None, unit: str) -> list[Label]:
    """The unit that a number format shows, if it matters. A factor shown as 135% is 1.35."""
    return [Label(place, kind, unit)] if kind and unit and (kind, unit) != ("ratio", "%") else []


def ensure_consistent(labels: Iterable[Label], warn: Callable[[str], None]) -> None:
    """Refuse units that no choice of one length and one force explains."""
    first: dict[tuple[str, str], Label] = {}
    for label in labels:
        if _symbol(label.unit):
            first.setdefault((label.kind, _symbol(label.unit)), label)
    equations = []
    for (kind, symbol), label in first.items():
        if symbol in _SIZES.get(kind, ()):
            if kind in _POWERS:
                equations.append(_Equation(cited(label), _POWERS[kind], _SIZES[kind][symbol]))
        elif is_unit(symbol) or symbol == "%":
            wanted = "it is a plain factor" if kind == "ratio" else f"that is no unit of {kind}"
            raise InputError(f"{cited(label)}, but {wanted}")
        elif kind != "ratio":
            if rivals := [one for one in first.values() if one.kind == kind and one != label]:
                raise _mixed([cited(label), cited(rivals[0])])
            warn(f"{cited(label)}, which is not a known unit; see that it fits the others")
    equations += _own_weight(first)
    for count in (2, 3):  # With two unknowns, any contradiction lies among three equations.
        for some in itertools.combinations(equations, count):
            powers, sizes = np.array([e.powers for e in some]), np.log([e.size for e in some])
            if not np.allclose(powers @ np.linalg.lstsq(powers, sizes)[0], sizes, atol=1e-6):
                raise _mixed([equation.place for equation in some])


def weight_of(label: Label) -> tuple[float, bool]:
    """The newtons that a density's unit counts in, or else 0; and whether it may be a mass."""
    if label.kind != "density" or _symbol(label.unit) not in _SIZES["density"]:
        return 0.0, False
    amount = _symbol(label.unit).partition("/")[0]
    if amount in _MASSES:
        return _MASSES[amount] * EARTH, True
    return _FORCES[amount], False


def force_of(labels: Iterable[Label]) -> tuple[float, list[Label]]:
    """The unit of force in newtons, or else 0, and which of some consistent labels show it."""
    known = {
        label.kind: (size, label)
        for label in labels
        if (size := _SIZES.get(label.kind, {}).get(_symbol(label.unit)))
    }
    if "force" in known:
        return known["force"][0], [known["force"][1]]
    if "stress" in known and "density" in known:
        (stress, first), (per_volume, second) = known["stress"], known["density"]
        return stress * per_volume ** (-2 / 3), [first, second]
    return 0.0, []


def _own_weight(labels: dict[tuple[str, str], Label]) -> list[_Equation]:
    """Density times gravity is a force on a volume."""
    return [
        _Equation(
            f"{cited(labels['density', density])} and {cited(labels['acceleration', gravity])}",
            (-3, 1),
            _MASSES[mass] * _SIZES["density"][density] * _SIZES["acceleration"][gravity],
        )
        for kind, density in labels
        if density in _SIZES["density"] and (mass := density.partition("/")[0]) in _MASSES
        for gravity in _SIZES["acceleration"]
        if kind == "density" and ("acceleration", gravity) in labels
    ]


def _symbol(unit: str) -> str:
    letters = unicodedata.normalize("NFKC", unit).casefold()
    letters = re.sub(r"^sq\.? ?([a-z]+)\.?$", r"\g<1>2", letters.strip())
    letters = re.sub(r"[\s^*.()\[\]]|^[(\[]?[-\u2013\u22121][)\]]?$", "", letters)
    return _SPELLINGS.get(letters, letters)


def cited(label: Label) -> str:
    """A label, for a message."""
    return f"{label.place} is in {label.unit}"


def _mixed(places: list[str]) -> InputError:
    return InputError(
        f"the units are mixed: {'; '.join(places)}. Nothing is converted, so give everything in "
        "one unit of length and one of force"
    )
