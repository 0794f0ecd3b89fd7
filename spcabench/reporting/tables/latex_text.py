"""Any text as LaTeX that pdflatex sets with its basic fonts, and how wide it will be."""

import re
import unicodedata
from functools import cache

MACROS = {
    r"\tablechar": r"\providecommand{\tablechar}[2]{#2}",
    r"\tablecyr": r"\providecommand{\tablecyr}[1]{{\font\next=wncyr10 at 1em\next\char#1}}",
}
"""A character with its stand-in, of which a preamble may choose the first; a Cyrillic letter."""


def _named(signs: str, names: str) -> dict[str, str]:
    return dict(zip(signs, names.split(), strict=True))


def _signs(*codes: int) -> str:
    return "".join(map(chr, codes))


_GREEK = _named(
    _signs(*range(0x3B1, 0x3CA)),
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o "
    r"\pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega",
) | _named(
    _signs(*range(0x391, 0x3A2), *range(0x3A3, 0x3AA)),
    r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma T \Upsilon \Phi X \Psi "
    r"\Omega",
)
_SYMBOLS = _named(
    "≤≥≠≈±÷·∞→←↔∈∂∇√°\N{MULTIPLICATION SIGN}\N{MINUS SIGN}\N{PRIME}\N{MICRO SIGN}",
    r"\leq \geq \neq \approx \pm \div \cdot \infty \rightarrow \leftarrow \leftrightarrow \in "
    r"\partial \nabla \surd {}^\circ \times - {}^\prime \mu",
)
_SCRIPTS = {sign: f"{{}}^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_SCRIPTS |= {sign: f"{{}}_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_WORDS = _named(
    "\\~^<>|`ßæÆœŒøØłŁ…—“”\N{EN DASH}" + _signs(0x2018, 0x2019, 0x131),
    "textbackslash textasciitilde textasciicircum textless textgreater textbar textquoteleft ss ae "
    "AE oe OE o O l L dots textemdash textquotedblleft textquotedblright textendash textquoteleft "
    "textquoteright i",
)
_SPELLED = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # These would attach to a line break.
    **{sign: f"\\{name}{{}}" for sign, name in _WORDS.items()},
    **{sign: f"${math}$" for sign, math in (_GREEK | _SYMBOLS | _SCRIPTS).items()},
}
_ACCENTS = _named(
    _signs(*range(0x300, 0x305), 0x306, 0x307, 0x308, 0x30A, 0x30B, 0x30C, 0x323, 0x327),
    "` ' ^ ~ = u . \" r H v d c",
)
# The place of each letter in the font wncyr10: the Russian alphabet, then other languages' letters.
_CYRILLIC = dict(
    zip(
        _signs(*range(0x410, 0x450), 0x401, 0x451, 0x404, 0x454, 0x406, 0x456, 0x408, 0x458),
        b"ABVGDE\x11ZI\x12KLMNOPRSTUFHCQXW_Y^\x03\x10\x17"
        b"abvgde\x19zi\x1aklmnoprstufhcqxw\x7fy~\x0b\x18\x1f\x13\x1b\x05\x0d\x04\x0cJj",
        strict=True,
    )
)
_WIDTHS = {
    **dict.fromkeys(".,:;!'[]|il", 0.28),
    **dict.fromkeys(" -fj", 0.34),
    **dict.fromkeys("()rstI", 0.4),
    **dict.fromkeys("cez", 0.45),
    **dict.fromkeys("0123456789ago/*$_{}\\", 0.5),
    **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("MW", 1.03),
}
"""In units of the font size, for Computer Modern. Other ASCII characters are at most ``_WIDE``."""
_WIDE, _FOREIGN = 0.84, 1.35


def escape(text: str) -> str:
    """The text as LaTeX, which may need ``MACROS``."""
    spelled = "".join(_character(sign)[0] for sign in unicodedata.normalize("NFC", text))
    return re.sub(r"-(?=-)|[!?](?=\\textquoteleft)", r"\g<0>{}", spelled)  # These would fuse.


def without_macros(text: str) -> str:
    """The text with a code in place of each character that would need ``MACROS``."""
    return "".join(_code(sign) if r"\tablechar" in escape(sign) else sign for sign in text)


def _code(sign: str) -> str:
    return f"[U+{ord(sign):04X}]"


def width(text: str) -> float:
    """An upper estimate, in units of the font size."""
    return sum(_character(sign)[1] for sign in text)


@cache
def _character(sign: str) -> tuple[str, float]:
    if sign.isascii() or sign in _SPELLED:
        spelled = _SPELLED.get(sign, sign if sign.isprintable() else " ")
        return spelled, _WIDTHS.get(sign, _WIDE if sign.isascii() else _FOREIGN)
    base, *marks = list(unicodedata.normalize("NFD", sign))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        accent = _ACCENTS[marks[0]]
        dotless = base in "ij" and accent not in "cd"
        return "\\" + accent + "{" + "\\" * dotless + base + "}", max(width(base), 0.5)
    if sign in _CYRILLIC:
        stand_in, size = rf"\tablecyr{{{_CYRILLIC[sign]}}}", 0.9 if sign.islower() else 1.25
    else:
        stand_in, size = escape(_code(sign)), width(_code(sign))
    return rf"\tablechar{{{sign}}}{{{stand_in}}}", size
