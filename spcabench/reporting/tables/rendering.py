"""One table, written for a terminal, CSV, Markdown, LaTeX or HTML. Users' text stays text."""

import html
import itertools
import re
import shutil
import textwrap
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from spcabench.core.wording import factor
from spcabench.reporting.tables.latex import to_latex

FACTOR = "factor"
"""A format for ratios, beside Python's own."""

_NARROWEST = 24
_SHORT = {"iterations": "iter", "violation": "viol", "seconds_min": "min", "seconds_max": "max"}


@dataclass(frozen=True)
class Table:
    """A DataFrame of raw values with a title, a note, and a format for each numeric column.

    Except in CSV, the columns ``x_low`` and ``x_high`` are shown as an interval after ``x``.
    """

    title: str
    frame: pd.DataFrame
    note: str = ""
    formats: dict[str, str] = field(default_factory=dict)
    sections: int = 0
    """This many leading columns become headings of groups, except in CSV and Markdown."""
    headings: dict[str, str] = field(default_factory=dict)
    """What a reader sees in place of a column's name. The frame and the CSV keep the name."""

    def to_csv(self) -> str:
        """All digits. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        return safe_csv(self.frame)

    def to_markdown(self) -> str:
        """A pipe table, with the note below it."""
        rule = ["---:" if right else "---" for right in self._numeric()]
        head, *body = ([markdown(cell) for cell in row] for row in self._cells())
        lines = ["| " + " | ".join(row) + " |" for row in (head, rule, *body)]
        return "\n".join(lines) + "\n" + f"\n{markdown(self.note)}\n" * bool(self.note)

    def to_latex(self) -> str:
        """``table`` environments, one for each page of an article, that need only booktabs."""
        return to_latex(self.title, self.note, self._cells(), self._numeric(), self.sections)

    def to_html(self) -> str:
        """A ``table`` element with a ``tbody`` for each group. Numbers carry their raw value."""
        head, *body = ([html.escape(cell) for cell in row] for row in self._cells())
        kinds = [' class="number"' if right else "" for right in self._numeric()]
        shown = range(self.sections, len(head))
        parts = ["<thead><tr>", *(f"<th{kinds[k]}>{head[k]}</th>" for k in shown), "</tr></thead>"]
        rows = zip(body, self._shown().itertuples(index=False), strict=True)
        for group, members in itertools.groupby(rows, lambda row: row[0][: self.sections]):
            parts.append("<tbody>")
            if group:
                name = f'<th colspan="{len(shown)}" scope="rowgroup">{", ".join(group)}</th>'
                parts.append(f'<tr class="group">{name}</tr>')
            for cells, values in members:
                parts.append("<tr>")
                for k in shown:
                    known = kinds[k] and not pd.isna(values[k])
                    raw = f' data-value="{float(values[k])}"' if known else ""
                    parts.append(f"<td{kinds[k]}{raw}>{cells[k]}</td>")
                parts.append("</tr>")
            parts.append("</tbody>")
        return f"<table>{''.join(parts)}{'' if body else '<tbody></tbody>'}</table>"

    def to_text(self, width: int | None = None) -> str:
        """Plain text. A wide table wraps its words and splits its columns; no digit is cut."""
        width, cells = _width(width), self._terminal_cells()
        lines = textwrap.wrap(self.title, width)
        for columns, sizes in self._panels(cells, width):
            lines += ["", *self._panel(cells, columns, sizes, width)]
        return "\n".join(lines + ["", *textwrap.wrap(self.note, width)] * bool(self.note))

    def fits(self) -> bool:
        """Whether the terminal has room for all the columns side by side."""
        return len(self._panels(self._terminal_cells(), _width(None))) == 1

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return f"<b>{html.escape(self.title)}</b>{self.to_html()}<p>{html.escape(self.note)}</p>"

    def _ends(self, column: str) -> list[str]:
        ends = [f"{column}_low", f"{column}_high"]
        return ends if set(ends) <= set(self.frame.columns) else []

    def _shown(self) -> pd.DataFrame:
        ends = [end for name in self.frame for end in self._ends(name)]
        return self.frame.drop(columns=ends) if ends else self.frame

    def _numeric(self) -> list[bool]:
        return [kind.kind in "iuf" for kind in self._shown().dtypes]

    def _cells(self) -> list[list[str]]:
        """The heading and the rows as text."""
        shown = self._shown()
        specs = [self.formats.get(column, ".4g") for column in shown.columns]
        rows = [list(map(_text, row, specs)) for row in shown.itertuples(index=False)]
        for k, name in enumerate(shown.columns):
            intervals = zip(*(self.frame[end] for end in self._ends(name)), strict=True)
            for row, ends in zip(rows, intervals, strict=False):
                if ends[0] < ends[1]:  # A baseline has none against itself.
                    row[k] += " [{}, {}]".format(*(_text(float(end), specs[k]) for end in ends))
        return [[_text(self.headings.get(name, name), "") for name in shown.columns], *rows]

    def _terminal_cells(self) -> list[list[str]]:
        head, *body = self._cells()
        return [[_SHORT.get(heading, heading) for heading in head], *body]

    def _panels(self, cells: list[list[str]], width: int) -> list[tuple[list[int], dict[int, int]]]:
        """Groups of columns that fit, each led by the first column."""
        numeric = self._numeric()
        first, *others = range(self.sections, len(numeric))
        sizes = {k: max(len(row[k]) for row in cells) for k in (first, *others)}
        wordy = [k for k in sizes if not numeric[k]]
        while wordy and sum(sizes.values()) + len(others) > width:
            widest = max(wordy, key=sizes.__getitem__)
            if sizes[widest] <= min(_NARROWEST, width // 2 - 1):
                break
            sizes[widest] -= 1
        panels = [[first]]
        for k in others:
            if sum(sizes[j] + 1 for j in panels[-1]) + sizes[k] > width:
                panels.append([first])
            panels[-1].append(k)
        return [(columns, sizes) for columns in panels]

    def _panel(
        self, cells: list[list[str]], columns: list[int], sizes: dict[int, int], width: int
    ) -> list[str]:
        used, numeric = sum(sizes[k] for k in columns), self._numeric()
        gap = "  " if used + 2 * len(columns) - 2 <= width else " "

        def lines(row: list[str]) -> list[str]:
            pieces = [_wrap(row[k], sizes[k]) for k in columns]
            return [
                gap.join(
                    part.rjust(sizes[k]) if numeric[k] else part.ljust(sizes[k])
                    for k, part in zip(columns, parts, strict=True)
                ).rstrip()
                for parts in itertools.zip_longest(*pieces, fillvalue="")
            ]

        rule = used + len(gap) * (len(columns) - 1)
        result = [*lines(cells[0]), "=" * rule]
        for heading, rows in itertools.groupby(cells[1:], lambda row: row[: self.sections]):
            if heading:
                result += textwrap.wrap(f"-- {', '.join(heading)} ".ljust(rule, "-"), width)
            result += [line for row in rows for line in lines(row)]
        return result


def safe_csv(frame: pd.DataFrame) -> str:
    """A frame as CSV in which no text cell or heading can start a spreadsheet formula."""

    def guard(value: Any) -> Any:
        risky = isinstance(value, str) and re.match(r"[\t\r]|\s*[-=+@]", value)
        return f"'{value}" if risky else value

    guarded = frame.apply(lambda column: column.map(guard) if column.dtype.kind == "O" else column)
    return guarded.rename(columns=guard).to_csv(index=False, lineterminator="\n")


def _width(given: int | None) -> int:
    return max(given or shutil.get_terminal_size().columns, 40)


def _text(value: Any, spec: str) -> str:
    if pd.isna(value):
        return "-"
    if spec == FACTOR:
        return factor(value)
    if isinstance(value, float):
        return format(value + 0.0, spec)
    return "".join(c if c.isprintable() else " " for c in str(value))


def _wrap(text: str, width: int) -> list[str]:
    """Break at spaces, and inside a long spec after a comma or before a bracket."""
    lines = [""]
    words = [
        piece
        for word in re.split(r"(?<= )", text)
        for piece in (re.split(r"(?<=[,\]])|(?=\[)", word) if len(word) > width else [word])
    ]
    for word in words:
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
        while len(lines[-1].rstrip()) > width:
            lines[-1:] = lines[-1][:width], lines[-1][width:]
    return [line.rstrip() for line in lines]


def markdown(text: str) -> str:
    """Text that Markdown shows as it is."""
    marked = re.sub(r"([\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return html.escape(marked, quote=False)
