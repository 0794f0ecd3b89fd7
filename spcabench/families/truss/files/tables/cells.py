"""What one cell means, as a number, an id or a text."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields


@dataclass(frozen=True)
class Unusable:
    """A cell that has no value to read. It is an error only where its value is needed."""

    cause: str


Cell = str | int | float | Unusable
Line = dict[int, Cell]
"""A row's cells by column. An empty cell is absent."""
Address = tuple[int, int]
"""A row and a column, which count from 1."""


class Shown(NamedTuple):
    """What a number format adds to a number, and what it divides it by."""

    text: str
    scale: float


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet or of a CSV file that are not empty, and how a sheet shows them."""

    label: str
    rows: dict[int, dict[int, Cell]]
    separator: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """In a CSV file, the number of cells in each row, with the empty ones."""
    formats: dict[Address, Shown] = field(default_factory=dict)
    comments: dict[Address, str] = field(default_factory=dict)
    texts: list[tuple[str, str]] = field(default_factory=list)
    """What stands in no cell, such as a text box: its kind, and its text."""
    copies: dict[Address, int] = field(default_factory=dict)
    """For a cell that is merged with one above it, that one's row."""
    spans: dict[Address, int] = field(default_factory=dict)
    """For a merged cell, its last column."""
    struck: set[Address] = field(default_factory=set)
    sums: set[Address] = field(default_factory=set)
    """The formulas that add up cells above them."""
    zeros: list[Address] = field(default_factory=list)
    """The formulas with a 0 that a library stored, among others for which it stored values."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def place(self, row: int) -> str:
        """A row, for a message."""
        return f"{self.label}, row {row}"

    def cell(self, row: int, column: int) -> str:
        """A cell, for a message."""
        return f"{self.label}, cell {column_name(column)}{row}"


def column_name(column: int) -> str:
    """A column's letters in a spreadsheet."""
    return column_name((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


class Notation(NamedTuple):
    """How numbers are written: the decimal mark if known, and whether the other parts thousands."""

    mark: str = ""
    thousands: bool = False


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
_SIGNS = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-") | {0x2019: "'"}
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_READINGS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*(?![eE]))"
        rf"(?:[{mark}][0-9]*)?{_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
"""A number with each decimal mark. The other mark, a space or an apostrophe may part thousands."""
_PLAIN = re.compile(r"-?[0-9]+(\.(?![0-9]{3}$)[0-9]+)?")
"""Most numbers are of this form, which is quick to read."""
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?[0-9]+[.,](0+|[0-9]+[eE][-+][0-9]+)|-?[1-9][0-9]{0,2}(,[0-9]{3})+[.]0+")
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}.*|\d\d?[-. ]+[^\W\d]{3,4}|[^\W\d]{3,4}[-. ]+\d\d")
_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)|Err:\d+")
_FORMULA = re.compile(r"[-=+@]")
_DASH = re.compile(r"\s*[-\u2010-\u2015\u2212]+\s*")
EQUATION = re.compile(r"([^=:]{1,80}?) *[=:] *((?:L ?/ ?)?[\d.].*)")
"""A setting and its value in one cell, as in ``E = 210 GPa``."""
_COMMENT = re.compile(r"\s*(#(\s|$)|```\w*$)")


def tidy(text: str) -> str:
    """A text without invisible marks, and with plain spaces and none at its ends."""
    if not text.isascii():
        text = re.sub(r"[^\S\n\t]", " ", unicodedata.normalize("NFC", text.translate(_INVISIBLE)))
    return text.replace("\0", "").strip()


def is_comment(cell: Cell) -> bool:
    """Whether a row that begins with this cell is a comment, or a fence round pasted text."""
    return isinstance(cell, str) and bool(_COMMENT.match(cell))


def is_dash(cell: Cell) -> bool:
    """Whether a cell is a dash, which stands for an empty one."""
    return isinstance(cell, str) and bool(_DASH.fullmatch(cell))


def is_ditto(cell: Cell) -> bool:
    """Whether a cell is a mark for the same as above."""
    return isinstance(cell, str) and cell.strip() in ('"', "\u201d", "\u201e", "\u3003", '-"-')


def readings(cell: object) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    if plain := _PLAIN.fullmatch(text := str(cell)):
        return dict.fromkeys("." if plain[1] else ".,", float(text))
    if not text.isascii():
        text = re.sub("[\xb2\xb3\xb9\u2070-\u209f]", "^", tidy(text))  # Powers are no digits.
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = text.strip().removeprefix("'")
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _READINGS.items()
        if pattern.fullmatch(text)
    }


def roughly(cell: object, default: float) -> float:
    """A cell's number, for a check that can do without knowing the table's notation."""
    return min(readings(cell).values(), key=abs, default=default)


def notation_of(text: str) -> Notation:
    """What a number shows of its notation. It shows nothing if either decimal mark would do."""
    if len(found := readings(text)) != 1:
        return Notation()
    (mark,) = found
    return Notation(mark, ("," if mark == "." else ".") in text)


def number(cell: Cell, place: str, notation: Notation) -> float:
    """A finite number. One such as 1,234 is read only if the table's notation settles it."""
    if not isinstance(cell, str):
        return fields.number(_usable(cell, place), place)
    values = readings(cell)
    if not values:
        text = tidy(str(_usable(cell, place)))
        if text.startswith("="):
            advice = "a formula needs a workbook, where it must not be stored as text"
        elif _DATE.fullmatch(text) and not re.search(r"(?i)\b([kmg]pa|[kp]si|kips?|lbf)$", text):
            advice = "a spreadsheet may have made a date of it, so type the number again"
        elif re.fullmatch(r"\([0-9.,]+\)|[0-9.,]+-", text):
            advice = "if it is negative, begin it with a minus sign"
        elif text.endswith("%"):
            advice = "a percentage is not read, so write the value itself"
        else:
            advice = "write one number, with at most a unit after it"
        raise InputError(f"{place} must be a number, not {fields.shown(text)}; {advice}")
    if len(set(values.values())) == 1:
        return fields.number(next(iter(values.values())), place)
    if not (notation.mark and (notation.mark in cell or notation.thousands)):
        small, large = sorted(values.values(), key=abs)
        raise InputError(
            f"{place} is ambiguous: {tidy(cell)!r} may be {small:g} or {large:g}; write it "
            "without a thousands separator, or with a fourth decimal"
        )
    return values[notation.mark]


def identifier(cell: Cell, place: str, notation: Notation) -> int | str:
    """A whole number, however it is stored, or else a word."""
    if isinstance(cell, str):
        if _WHOLE.fullmatch(cell):
            return int(cell)
        if _is_guarded(cell):
            return cell[1:]
        word = text(cell, place)
        if "\n" in word:
            raise InputError(f"{place} runs over several lines; is there a stray quotation mark?")
        if _WHOLE.fullmatch(word):
            return int(word)
        if not _DECIMAL.fullmatch(word):
            return word
        cell = number(word, place, notation)
    value = fields.number(_usable(cell, place), place)
    return int(cell) if value.is_integer() and not isinstance(cell, Unusable) else repr(value)


def text(cell: Cell, place: str) -> str:
    """The text as it was typed, but for the apostrophe of ``guarded``."""
    if isinstance(cell, str) and _is_guarded(cell):
        return cell[1:]
    return tidy(str(_usable(cell, place)))


def guarded(text: str, formulas: bool) -> str:
    """Put an apostrophe before a text that would not be read back as it is.

    With ``formulas``, also before one that a spreadsheet would run.
    """
    needed = _is_altered(text) or _is_guarded(text) or (formulas and _FORMULA.match(text))
    return f"'{text}" if needed else text


def _is_altered(text: str) -> bool:
    special = _DECIMAL.fullmatch(text) or _ERROR.fullmatch(text) or text.startswith("#")
    mark = is_comment(text) or is_dash(text) or is_ditto(text)
    return bool(special) or mark or tidy(text) != text


def _is_guarded(text: str) -> bool:
    rest = text.lstrip("'")
    return rest != text and bool(_FORMULA.match(rest) or _is_altered(rest))


def _usable(cell: Cell, place: str) -> str | int | float:
    if isinstance(cell, Unusable):
        raise InputError(f"{place} {cell.cause}")
    if isinstance(cell, str) and _ERROR.fullmatch(cell.strip()):
        raise InputError(f"{place} holds the spreadsheet's error {cell.strip()}")
    return cell
