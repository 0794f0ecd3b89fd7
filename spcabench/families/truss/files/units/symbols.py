"""Units as people spell them. Their sizes come from pint, which is loaded only to convert.

pint's own parser is never given a user's text, since it would evaluate 9**9**9. It is only asked
for one word at a time.
"""

import functools
import re
import unicodedata
from collections import Counter
from typing import Any

from spcabench.core.errors import InputError

_SPELLINGS = {
    "length": {
        "m": "meter metre",
        "mm": "millimeter millimetre",
        "cm": "centimeter centimetre",
        "in": 'inch inches "',
        "ft": "foot feet '",
        **dict.fromkeys(("dm", "km", "um", "yd"), ""),
    },
    "force": {
        "N": "newton",
        "kN": "kilonewton",
        "MN": "meganewton",
        "kip": "kips klb klbf",
        "kgf": "kp",
        **dict.fromkeys(("daN", "lbf", "tf"), ""),
    },
    "mass": {"kg": "kilogram", "t": "tonne", "lb": "lbs lbm pound", "g": "gram", "slug": "slugs"},
    "stress": dict.fromkeys(("Pa", "kPa", "MPa", "GPa", "psi", "ksi", "Msi", "psf", "ksf"), ""),
    "density": dict.fromkeys(("pci", "pcf", "kcf"), ""),
    "time": {"s": "sec"},
}
"""Each symbol, which may have any letter case, and its other spellings."""
_SYMBOLS = {
    word.lower() + "s" * plural: symbol
    for symbols in _SPELLINGS.values()
    for symbol, others in symbols.items()
    for word in (symbol, *others.split())
    for plural in range(1 + (len(word) > 3))
}
_POWERS = {"length": (1, 0, 0), "mass": (0, 1, 0), "time": (0, 0, 1), "force": (1, 1, -2)}
"""Of length, mass and time."""
_DIMENSIONS = {
    (1, 0, 0): "length",
    (2, 0, 0): "area",
    (3, 0, 0): "volume",
    (0, 1, 0): "mass",
    (1, 1, -2): "force",
    (0, 1, -2): "force per length",
    (2, 1, -2): "moment",
    (-1, 1, -2): "stress",
    (-3, 1, 0): "density",
    (-2, 1, -2): "unit weight",
    (1, 0, -2): "acceleration",
}
SHORT_FOR = {
    "Pa": "N/m2",
    "kPa": "kN/m2",
    "MPa": "N/mm2",
    "GPa": "kN/mm2",
    "Msi": "Mlbf/in2",
    "psi": "lbf/in2",
    "ksi": "kip/in2",
    "psf": "lbf/ft2",
    "ksf": "kip/ft2",
    "pci": "lb/in3",
    "pcf": "lb/ft3",
    "kcf": "kip/ft3",
}
_TAKES = {"modulus": "stress", "displacement": "length"}
_FACTOR = re.compile(r"""([ */]?)([A-Za-z]{1,20}|["'])(-?[1-4])?""")


def spelled(text: str, kind: str = "") -> str:
    """A unit in its one spelling, such as ``kN/m2``; empty if the text is none, or of another kind.

    A mass stands for its weight where a force is needed, as in lb/in2.
    """
    return _spelled(text, _TAKES.get(kind, kind)) if len(text) <= 60 else ""


@functools.lru_cache(1024)
def _spelled(text: str, kind: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("\u2033", '"')).strip("()[] \n").lower()
    text = text.translate({0x3BC: "u", 0x2212: "-", 0xB7: "*", 0x22C5: "*", 0x2032: "'"})
    text = re.sub(
        r"\b(?:(sq|square)|cu|cubic)\.? ?([a-z]+)", lambda m: m[2] + "32"[bool(m[1])], text
    )
    text = re.sub(r"\^|\*\*|\.$| +(?=[/*])|(?<=[/*]) +", "", text.replace(" per ", "/"))
    text = re.sub(r"^(k?n)(m)$", r"\1*\2", text.replace("k n", "kn")).replace(".", "*")
    if not text or _FACTOR.sub("", text):
        return ""
    parts = _FACTOR.findall(text)
    if any(
        word not in _SYMBOLS or bool(sign) != bool(i) for i, (sign, word, _) in enumerate(parts)
    ):
        return ""
    for weighed in (False, True):
        unit = ""
        for sign, word, power in parts:
            symbol, exponent = _SYMBOLS[word], int(power or 1) * (-1 if sign == "/" else 1)
            symbol += "f" * (weighed and symbol in ("kg", "t", "lb"))
            unit += "*/"[exponent < 0] + symbol + str(abs(exponent)).strip("1")
        found = dimension(unit := unit[1:]) if unit[0] == "*" else ""
        if found and kind in ("", found, found.replace("unit weight", "density")):
            return unit
    return ""


@functools.lru_cache(1024)
def dimension(unit: str) -> str:
    """What a unit, as ``spelled`` gives it, measures."""
    total = [0, 0, 0]
    for symbol, power in _factors(unit).items():
        base = next((name for name in _POWERS if symbol in _SPELLINGS[name]), "force")
        total = [a + power * b for a, b in zip(total, _POWERS[base], strict=True)]
    return _DIMENSIONS.get((total[0], total[1], total[2]), "")


def checked(text: str, kind: str, place: str) -> str:
    """The spelling of a unit that must be of this kind."""
    if unit := spelled(text, kind):
        return unit
    cause = f"no unit of {_TAKES.get(kind, kind)}" if spelled(text) else "not a known unit"
    raise InputError(f"{place} is in {text[:40]}, but that is {cause}")


@functools.lru_cache(1024)
def same(unit: str, other: str) -> bool:
    """Whether two units are one by their very definitions, as MPa and N/mm2 are."""
    return not _quotient(unit, other)


@functools.lru_cache(1024)
def ratio(unit: str, other: str) -> float:
    """How many of the other unit make one of the first."""
    if not (powers := _quotient(unit, other)):
        return 1.0
    size = _registry().Quantity(1.0)
    for symbol, power in powers.items():
        size = size * _registry().Unit(symbol) ** power
    return float(f"{size.to('').magnitude:.15g}")


def counted_in(density: str) -> str:
    """The mass or the force that a unit of density counts."""
    return SHORT_FOR.get(density, density).partition("/")[0]


def _factors(unit: str) -> Counter[str]:
    powers: Counter[str] = Counter()
    for sign, symbol, digit in _FACTOR.findall(unit):
        power = int(digit or 1) * (-1 if sign == "/" else 1)
        parts = _factors(SHORT_FOR[symbol]) if symbol in SHORT_FOR else {symbol: 1}
        powers.update({part: power * own for part, own in parts.items()})
    return powers


def _quotient(unit: str, other: str) -> dict[str, int]:
    powers = _factors(unit)
    powers.subtract(_factors(other))
    for thousands, symbol in enumerate(("N", "kN", "MN")):  # A thousand is one m over one mm.
        n = powers.pop(symbol, 0)
        powers.update(kg=n, m=n + n * thousands, mm=-n * thousands, s=-2 * n)
    return {symbol: power for symbol, power in powers.items() if power}


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
