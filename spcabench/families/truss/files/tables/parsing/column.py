"""Read one heading: the key that it names, and what else it says."""

import itertools
import re
from dataclasses import dataclass, field

from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.layout import Layout
from spcabench.families.truss.files.tables.names import LOOSE
from spcabench.families.truss.files.tables.remarks import DIRECTION, Remark
from spcabench.families.truss.files.units import symbols

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@dataclass(eq=False)
class Column:
    """A heading, or the key of a setting."""

    index: int
    text: str
    key: str | None = None
    rank: float = 0
    """Of its name among the key's synonyms."""
    remarks: list[Remark] = field(default_factory=list)
    """What the heading says beyond its name, and what stands above and below it."""
    case: str = ""
    """Where cases stand side by side, the one that it belongs to."""
    upper: tuple[int, int] | None = None
    """The cell of the heading above it."""
    unit: str | None = None
    """That of its cells which have no remarks of their own, once it is known."""
    seen: dict[bool, str] = field(default_factory=dict)
    """Its first cell that has a unit of its own, and its first that has none."""


def heading(index: int, text: str, form: Layout, place: str, upper: str = "") -> Column:
    """Part a text such as ``Wind Fy (kN)`` into a name, units, directions and other words."""
    text = cells.tidy(text)[:200].translate({0xFF08: "(", 0xFF09: ")"})
    extras = [piece.strip() for piece in BRACKETS.findall(text)]
    name = "number" if text == "#" else BRACKETS.sub(" ", text)
    if ways := DIRECTION.findall(name) + ["minus"] * bool(re.match(r"[-\u2212]\w", name)):
        extras, name = [*extras, " ".join(ways)], DIRECTION.sub(" ", name)
    for gap in itertools.islice(re.finditer(r"\s+in\s+|[\s_,/]+", name), 8):
        unit = re.sub("_(per_)?", "/", name[gap.end() :]).strip()  # As in rho_kg_m3.
        if not form.key(name)[0] and symbols.spelled(unit):
            extras, name = [*extras, unit], name[: gap.start()]
            break
    above = DIRECTION.sub(" ", BRACKETS.sub(" ", upper))
    first = extras[0] if extras and extras[0].isalpha() and not symbols.spelled(extras[0]) else ""
    if first and form.key(f"{name} {first}")[0]:  # As in "Allowable stress (tension)".
        name, extras = f"{name} {first}", extras[1:]
    column = Column(index, text, *form.key(f"{above} {name}"))
    if column.key is None:
        column.key, column.rank = form.key(name)
    if (column.key is None or column.rank >= LOOSE) and (found := _among_words(name, form))[0]:
        column.key, column.rank, column.case = found
    extras += re.findall("%|[\u2e80-\ud7ff]+" if column.key in layout.COMPONENTS else "%", name)
    column.remarks = [Remark(place, extra, binding=True) for extra in extras if extra]
    lines = {sense.line for remark in column.remarks for sense in remark.senses}
    if form.name == "loads" and "vertical" in lines and (column.key == "force" or not name.strip()):
        column.key = "vertical"
    return column


def _among_words(name: str, form: Layout) -> tuple[str | None, float, str]:
    """A force beside the name of its case, or a setting beside its symbol as in ``Density rho``."""
    words = re.findall(r"[^\s_,:/-]+", name)[:12]
    for cut in range(1, len(words)):
        parts = " ".join(words[:cut]), " ".join(words[cut:])
        for own, other in (parts, parts[::-1]):
            key, rank = form.key(own)
            is_symbol = len(own) > 5 and re.fullmatch("[\u03c1\u03c3]\\w{0,3}", other)
            if key and (is_symbol or key == form.key(other)[0]):
                return key, rank, ""
            if form.name == "loads" and key in (*layout.COMPONENTS, "vertical") and len(own) > 1:
                return key, rank, other
    return None, 0, ""
