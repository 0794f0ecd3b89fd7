"""What a text beside the numbers says about them: their units, their signs, or a doubt."""

import functools
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from spcabench.families.truss.files.units import symbols

_WAYS = {
    ("vertical", -1): r"\bdown(?:wards?)?\b|[\u2193\u21d3\u2b07\u25bc]",
    ("vertical", 1): r"\bup(?:wards?|lift)?\b(?! to)|[\u2191\u21d1\u2b06\u25b2]",
    ("horizontal", -1): r"\bleft(?:wards?)?\b|[\u2190\u21d0\u2b05]",
    ("horizontal", 1): r"\bright(?:wards?)?\b|[\u2192\u21d2\u27a1]",
}
_PLUS, _MINUS = r"\bpos(?:itive)?\b|\+(?:ve)?", r"\bneg(?:ative)?\b|\bminus\b|-ve\b"
DIRECTION = re.compile("|".join([*_WAYS.values(), _PLUS, _MINUS, "\xb1"]), re.I)
CASE = re.compile(r"(?i)\b(?:(?:load ?)?case\b[ :#]*(\w+)|LC ?\d+)")
_LETTERS = r"[^\W\d_]+(?:\^?[23])?"
_UNIT = re.compile(rf"(?<![\w/])(\d[\d.,]* ?)?((?:sq\.? ?)?{_LETTERS}(?: ?/ ?{_LETTERS})?)(?!\w)")
_ALSO_WORDS = re.compile(
    r".|(?i:in|kg|dan|kp|um|tf|pa|foot|pound|newton|gram|sec|slug)|[MCKF][MT23]"
)
COMBINES = "may combine loads"
_DOUBTS = {
    "may scale the numbers": r"thousands|\b000s|\bx ?10+\b|\xd7 ?\d|\b10\^|\btimes\b|\btwice\b|"
    r"\bx ?\d\b|\b\d ?x\b|multipl|divid|\bdouble|\bhalf\b|\bper (?:met|m\b|f)|\btons?\b|"
    r"\bfactor (?:of )?\d|\beach\b|\d ?(?:%|nos?\b|off\b)",
    "may take a row out": r"\b(?:not (?:used|appl|incl|act|req)|ignore|delete|remove|supersede|"
    r"void|obsolete|omit|exclude|cancel|do not|unused|old\b|alternativ|either)",
    "may mean that a load is counted twice": r"\b(?:sub)?total|\bsum\b|duplicate|already",
    "may set a limit or a factor": r"\b(?:factor|safety|limit|allow|permis|deflect|displace|buckl|"
    r"slender|increas|reduc|add\b|m(?:in|ax)(?:imum)?\b)[^;]{0,40}?"
    r"(?:(?:/|[=:<>\u2264\u2265]|\b(?:by|of|to|is)) ?\d|(?<![\d.])\d+[.,]\d+(?![\d.]*\d)|"
    r"\d ?(?:mm|[kmg]pa|kn|ksi|in)\b)",
    "may set a limit for one sign of force": r"\b(?:tension|compression).only|\bcables?\b|"
    r"\d \w* ?(?:in|for) (?:tension|compression)",
    COMBINES: r"simultan|concurrent|\btogether|\d[.,]\d+ ?\w+ ?\+ ?\d|"
    r"(?:self|own).?weight.{0,40}\b(?:to|must|shall) be|"
    r"\badd \w* ?(?:self|own).?weight",
    "may change a sign": r"\b(?:signs|sign (?:conv|is)\w*|"
    r"magnitudes?|absolute|reversed?|reversible)\b|\xb1|\+/-",
}
_IN_ANY_LANGUAGE = re.compile(
    r"(?i)\bL ?/ ?\d\d|(?<![\w.,/-])(?<!rev )(?<!version )[0-3][.,]\d\d?"
    r"(?![.,]?\d| ?(?:[ckm]?m|k?N|t|ft|in)\b)"
)
"""A span over a number, or a small decimal that is no date and has no unit."""


class Sense(NamedTuple):
    """Which way a positive number points."""

    line: str
    """``vertical`` or ``horizontal``; empty if that is not clear."""
    sign: int
    """1 if that is up or to the right, as the axes are."""
    stated: bool
    """Whether the text speaks of signs, and does not only name a way."""


@dataclass(eq=False)
class Remark:
    """A text that is no value: a title, a note, or what a heading says beyond its name."""

    place: str
    text: str
    binding: bool = False
    """Whether it belongs to one column or cell, so that all of it must be understood."""
    above: bool = False
    """Whether it is a heading above one or more columns' own."""
    doubt: str = ""
    """Why it may matter, though it is not followed."""
    used: set[str] = field(default_factory=set)
    """The units and directions that were taken from it, and the doubts that its table settles."""

    @property
    def units(self) -> tuple[str, ...]:
        """Those that it states, as in "all in kN", and as they were typed."""
        return (self.text,) if self.binding and symbols.spelled(self.text) else _units(self.text)[0]

    @property
    def amounts(self) -> tuple[str, ...]:
        """Those that only follow a number, as in "crane of 40 kN"."""
        return _units(self.text)[1]

    @functools.cached_property
    def senses(self) -> tuple[Sense, ...]:
        """What it says of directions."""
        return senses(self.text)

    @functools.cached_property
    def rest(self) -> str:
        """What it says beyond units and directions."""
        text = DIRECTION.sub(" ", self.text)
        for unit in sorted(self.units, key=len, reverse=True):
            text = text.replace(unit, " ")
        text = re.sub(r"(?i)\b(in|is|are|all|units?|to the)\b", " ", text)
        rest = " ".join(re.findall(r"[^\W_][\w.^]*|%", text))
        return "" if rest == "1" else rest

    def concern(self) -> str:
        """Why a reader should look at it, if it was not followed in full."""
        text = self.text[:2000]
        if any(s.stated and s.sign < 0 and s.line not in self.used for s in self.senses):
            return "gives a sign convention other than x to the right and y or z upwards"
        if any(symbols.dimension(symbols.spelled(u)) == "force per length" for u in self.units):
            return "speaks of a load per length, but loads are read as forces on nodes"
        if re.search(r"(?i)positi[vf]|n[e\xe9]gati[vf]|[-+]ve\b", text) and not any(
            s.stated for s in self.senses
        ):
            return "may change a sign"
        found = (why for why, pattern in _DOUBTS.items() if re.search(pattern, text, re.I))
        unsettled = COMBINES not in self.used and _IN_ANY_LANGUAGE.search(text)
        last = "holds what may be a limit or a factor" * bool(unsettled)
        return self.doubt or next((why for why in found if why not in self.used), last)


@functools.lru_cache(4096)
def senses(text: str) -> tuple[Sense, ...]:
    """One for each clause that names a way, as "down is positive" and a mere arrow do."""
    found = []
    for clause in re.split(r"[,;()\[\]\n]|\. | and | / ", text[:2000].replace("\u2212", "-")):
        ways = [way for way, pattern in _WAYS.items() if re.search(pattern, clause, re.I)]
        plus = bool(re.search(_PLUS, clause, re.I))
        minus = bool(re.search(rf"{_MINUS}|^ *-(?!\d)|- *$", clause, re.I))
        if len({line for line, _ in ways}) < len(ways) or (ways and plus and minus):
            found.append(Sense("", -1, plus or minus))
        else:
            found += [Sense(line, -sign if minus else sign, plus or minus) for line, sign in ways]
    if not found and re.search(rf"{_MINUS}|\xb1|\+/-", text, re.I):
        return (Sense("", -1, False),)
    return tuple(found)


@functools.lru_cache(4096)
def _units(text: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A unit that is also a word or a name counts only where it stands as a unit does."""
    stated, amounts = [], []
    text = text[:2000].replace("_", " ")
    about_units = "unit" in text.lower()
    if about_units:  # Units: mm/kN
        text = re.sub(r"\b([a-z]+)/(k?N)\b|\b(k?N)/(mm)\b(?![\^2\xb2])", r"\1\3, \2\4", text)
    for match in _UNIT.finditer(text):
        before, word, after = text[: match.start()], match[2], text[match.end() :]
        if not symbols.spelled(word) or (len(word) == 1 and word not in "mNt"):
            continue
        opens = re.search(r"(^|[(\[,:;]|\bin) *$", before[-9:]) or about_units
        alone = opens and re.match(r" *($|[)\],;.]|and )", after)
        if match[1] and word != "in":
            amounts.append(word)
        elif not match[1] and (alone or not _ALSO_WORDS.fullmatch(word)):
            stated.append(word)
    return tuple(stated), tuple(amounts)
