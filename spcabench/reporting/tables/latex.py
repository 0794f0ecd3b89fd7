"""Lay a table out for an article's page, with no package but booktabs.

The type shrinks and text wraps until the columns fit. Columns that still do not fit go to further
panels, and rows to further pages, each a float with the same number. Lengths are in points.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from spcabench.reporting.tables.latex_text import MACROS, escape, width, without_macros

TEXT_WIDTH, TEXT_HEIGHT = 345, 540
"""The least that the class ``article`` gives on letter or A4 paper, at any of its sizes."""

_GAP = 7
_CAPTION = 26
"""A line of a caption beside its number, in units of the type size."""
_STRETCH = {9: 1.03, 8: 1.07, 7: 1.16}
"""For each type size, how much wider its letters are than those of 10 points, scaled."""
_NARROWEST = {9: 18, 8: 11, 7: 7}
"""For each type size, the narrowest column to wrap text in, in units of that size."""
_TALLEST = 20
"""A cell of more lines goes on in the next row, so that a page can end between them."""
_WITH_NOTE = 3
"""This many last rows go to a new page if the note would not fit below them."""
_WAITING = 12
"""LaTeX holds a limited number of floats back, so they are put out after this many."""
_LONG = 3
"""They are also put out after a table of this many pages, or those of several would add up."""


class _Line(NamedTuple):
    """LaTeX source, and the height that it takes."""

    source: str
    height: float


def to_latex(
    title: str, note: str, cells: list[list[str]], numeric: list[bool], sections: int
) -> str:
    """One ``table`` environment for each page. The first row of ``cells`` is the heading."""
    head, *body = (row[sections:] for row in cells)
    groups = [", ".join(row[:sections]) for row in cells[1:]]
    size, panels = _fit(head, body, numeric[sections:])
    below = _note(note)
    title = re.sub(r"^Table \d+: (.)", lambda match: match[1].upper(), title)  # LaTeX numbers it.
    titled = _wrap(title, _CAPTION)
    caption = 15 * len(titled) + 30
    pages = [
        page
        for panel in panels
        for page in panel.pages(head, body, groups, TEXT_HEIGHT - caption, below.height)
    ]
    floats = []
    for k, page in enumerate(pages):
        shown = _joined(titled) + " (continued)" * bool(k)
        listed = "" if k else _listed(title)
        lines = [r"\centering", *[r"\addtocounter{table}{-1}"] * bool(k)]
        lines.append(
            r"\caption" + f"[{listed}]" * (listed != shown) + f"{{{shown}}}" + r"\smallskip"
        )
        lines += [
            rf"\fontsize{{{size}}}{{{size + 2}}}\selectfont",
            rf"\tabcolsep={_GAP / 2}pt",
            page,
        ]
        lines += [below.source] * (bool(note) and k == len(pages) - 1)
        macros = [macro for name, macro in MACROS.items() if name in "".join(lines)]
        floats += [r"\begin{table}[tbp]", *macros, *lines, r"\end{table}"]
        ends_long = k == len(pages) - 1 and k >= _LONG - 1
        floats += [r"\clearpage"] * (ends_long or k % _WAITING == _WAITING - 1)
    return "\n".join([*floats, ""])


def _listed(title: str) -> str:
    """The title for the list of tables, where the macros are unknown, on one line."""
    first, *rest = _wrap(without_macros(title), _CAPTION)
    return escape(first.rstrip() + "…" * bool(rest))


def _note(note: str) -> _Line:
    if not note:
        return _Line("", 0)
    lines = _wrap(note, TEXT_WIDTH / _points(1, 8))
    style = r"\fontsize{8}{10}\selectfont\raggedright"
    source = rf"\par\medskip\parbox{{\linewidth}}{{{style} {_joined(lines)}}}"
    return _Line(source, 10 * len(lines) + 8)


def _fit(head: list[str], body: list[list[str]], numeric: list[bool]) -> tuple[int, list["_Panel"]]:
    """The largest type in which the columns fit, or else panels that repeat the first column."""
    columns = range(len(head))
    full = [max((width(row[k]) for row in body), default=0.0) for k in columns]
    words = [min(max(map(width, _pieces(name)), default=0.0), 7) for name in head]

    def least(size: int) -> list[float]:
        cells = [full[k] if numeric[k] else min(full[k], _NARROWEST[size]) for k in columns]
        room = TEXT_WIDTH / 2 - _GAP
        return [min(_points(max(cells[k], words[k], 1), size), room) for k in columns]

    def spare(widths: list[float]) -> float:
        return TEXT_WIDTH - sum(widths) - _GAP * (len(widths) - 1)

    size = next((size for size in _STRETCH if spare(least(size)) >= 0), 8)
    widths, chosen = least(size), [list(columns[:1])]
    for k in columns[1:]:
        if spare([widths[j] for j in (*chosen[-1], k)]) < 0:
            chosen.append([0])
        chosen[-1].append(k)
    panels = []
    for members in chosen:
        given = {k: widths[k] for k in members}
        for wanted in (full, list(map(width, head))):  # Spare room goes to cells, then headings.
            lack = {k: max(_points(wanted[k], size) - given[k], 0.0) for k in members}
            share = min(spare(list(given.values())) / (sum(lack.values()) or 1), 1)
            given = {k: given[k] + share * lack[k] for k in members}
        panels.append(_Panel(size, given, numeric))
    return size, panels


@dataclass(frozen=True)
class _Panel:
    """Columns that fit side by side: the type size, each one's width, and which hold numbers."""

    size: int
    widths: dict[int, float]
    numeric: list[bool]

    def pages(
        self, head: list[str], body: list[list[str]], groups: list[str], room: float, note: float
    ) -> Iterator[str]:
        """A ``tabular`` for each page, which repeats the heading and the current group's name.

        A page is at most ``room`` high, and the last one leaves the height ``note`` free.
        """
        heading = list(self._rows(head, "b"))
        room -= sum(line.height for line in heading) + 15
        pages: list[list[_Line]] = [[]]
        current = ""
        pairs = zip(groups, body, strict=True)
        rows = [(group, row) for group, cells in pairs for row in self._rows(cells, "t")]
        for k, (group, row) in enumerate(rows):
            lines = self._group(group, bool(pages[-1])) * (group != current) + [row]
            needed = sum(line.height for line in (*pages[-1], *lines))
            if pages[-1] and needed + note * (k >= len(rows) - _WITH_NOTE) > room:
                pages.append([])
                lines = [*self._group(group, False), row]
            pages[-1] += lines
            current = group
        kinds = "".join("r" if self.numeric[k] else "l" for k in self.widths) or "l"
        top = [rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", r"\toprule"]
        top += [*(line.source for line in heading), r"\midrule"]
        for page in pages:
            yield "\n".join(
                [*top, *(line.source for line in page), r"\bottomrule", r"\end{tabular}"]
            )

    def _group(self, name: str, apart: bool) -> list[_Line]:
        if not name:
            return []
        count = len(self.widths)
        lines = _wrap(name, TEXT_WIDTH / _points(1.2, self.size))  # Bold type is wider.
        text = self._box(lines, TEXT_WIDTH, "t", False)
        source = rf"\multicolumn{{{count}}}{{@{{}}l@{{}}}}{{\bfseries {text}}} \\"
        return [
            _Line("\\addlinespace\n" * apart + source, len(lines) * (self.size + 2) + 6 * apart)
        ]

    def _rows(self, cells: list[str], anchor: str) -> Iterator[_Line]:
        wrapped = {
            k: _wrap(cells[k], room / _points(1, self.size)) for k, room in self.widths.items()
        }
        for start in range(0, max(map(len, wrapped.values()), default=0), _TALLEST):
            parts = {k: lines[start : start + _TALLEST] for k, lines in wrapped.items()}
            boxes = [self._box(parts[k], self.widths[k], anchor, self.numeric[k]) for k in parts]
            count = max(map(len, parts.values()))
            apart = count > 1 and anchor == "t"  # Shows where a wrapped row ends.
            source = " & ".join(boxes) + r" \\" + r" \addlinespace[2pt]" * apart
            yield _Line(source, count * (self.size + 2) + 2 * apart)

    @staticmethod
    def _box(lines: list[str], room: float, anchor: str, right: bool) -> str:
        if len(lines) < 2:
            return escape("".join(lines))
        ragged = r"\raggedleft" if right else r"\raggedright"
        return rf"\parbox[{anchor}]{{{room - 0.05:.1f}pt}}{{{ragged}\strut {_joined(lines)}\strut}}"


def _points(length: float, size: int) -> float:
    return length * size * _STRETCH[size]


def _pieces(text: str) -> list[str]:
    """What a line may end after: a space, or a sign between the parts of a name."""
    return re.findall(r".+?(?:(?<=[ ,/_\]])(?![ \d])|(?<= )|(?=\[)|$)", text, re.DOTALL)


def _wrap(text: str, room: float) -> list[str]:
    """Lines of at most ``room`` times the type size. A piece that is too long is cut anywhere."""
    room += 1e-6
    if width(text) <= room:
        return [text]
    parts = (piece if width(piece.rstrip()) > room else [piece] for piece in _pieces(text))
    lines = [""]
    for part in itertools.chain.from_iterable(parts):
        if lines[-1] and width((lines[-1] + part).rstrip()) > room:
            lines.append("")
        lines[-1] += part
    return lines


def _joined(lines: list[str]) -> str:
    """The lines as one paragraph, which LaTeX may also break where they end."""
    ends = ["" if line.endswith(" ") else r"\allowbreak{}" for line in lines[:-1]]
    return "".join(escape(line) + end for line, end in zip(lines, [*ends, ""], strict=True))
