"""A figure with its data, and the look that all figures share."""

import contextlib
import io
import os
import textwrap
import warnings
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from spcabench.core.errors import InputError
from spcabench.core.system.files import write_atomically
from spcabench.reporting.figures.fonts import fit_fonts
from spcabench.reporting.scores import study
from spcabench.reporting.tables.rendering import safe_csv

PICTURES = ("png", "svg", "pdf")

# The colour-blind-safe palettes of Okabe and Ito, and of Paul Tol, as far as they reach.
_COLOURS = {
    "spca": "#0033CC",
    "spca-exact": "#0072B2",
    "spca-fdipa": "#56B4E9",
    "spca-fast": "#009E73",
    "fdipa": "#E69F00",
    "newton": "#D55E00",
    "ipopt": "#000000",
    "slsqp": "#CC79A7",
    "mma": "#999999",
    "spca-penalty": "#332288",
    "dccp": "#8B4513",
    "cvxpy-nlp": "#661100",
    "uno": "#CC3311",
    "moving-balls": "#33BBEE",
    "ccsa": "#9970AB",
    "esqm": "#EE3377",
    "nova": "#AAAA00",
    "ghost": "#77AADD",
    "boosted": "#225522",
    "accelerated": "#AA3377",
    "scvx": "#EE8866",
}
_SPARE = ("#882255", "#999933", "#117733", "#AA4499", "#44AA99")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)), (0, (1, 3)))
_MARKERS = "os^vDPX"
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Plot:
    """A matplotlib ``figure``, the ``data`` that it shows, and a ``caption``."""

    figure: Figure
    data: pd.DataFrame
    caption: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write PNG, SVG or PDF, or the data as CSV, by the file's suffix."""
        write_atomically(Path(path), self.render(Path(path).suffix[1:].lower()))

    def render(self, kind: str) -> bytes:
        """The content of a file of that kind."""
        if kind == "csv":
            return safe_csv(self.data).encode()
        if kind not in PICTURES:
            raise InputError(f"a figure is saved as png, svg, pdf or csv, not as {kind!r}")
        buffer = io.BytesIO()
        with style(), any_glyphs():
            if fit_fonts(self.figure, warn=True):
                mpl.rcParams["pdf.fonttype"] = 3  # Type 42 takes only TrueType outlines.
            self.figure.savefig(buffer, format=kind, dpi=110, metadata=_UNDATED.get(kind))
        self.figure.set_layout_engine("none")  # Laid out once, it is the same in every format.
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.render("png")

    def __repr__(self) -> str:
        return self.caption


@contextlib.contextmanager
def style() -> Iterator[None]:
    """The shared look, without touching the user's own settings."""
    settings: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper", font_scale=1.1)
    settings |= {"font.sans-serif": ["DejaVu Sans"], "grid.color": "#e6e6e6"}
    settings |= {"figure.constrained_layout.h_pad": 0.08, "figure.constrained_layout.w_pad": 0.1}
    settings |= {"svg.hashsalt": "spcabench", "pdf.fonttype": 42, "text.usetex": False}
    with mpl.rc_context(settings):
        yield


def canvas(width: float, height: float, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    """A figure that needs no screen, and its row of axes."""
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(1, columns, squeeze=False, **shared)[0]


def literal(text: str, width: int = 70) -> str:
    """A user's text for matplotlib, which would read dollar signs as mathematics."""
    return textwrap.fill(
        text, width, max_lines=2, placeholder="...", break_on_hyphens=False
    ).replace("$", r"\$")


def short(solver: str, width: int = 70) -> str:
    """A solver's label for a figure."""
    return literal(study.short(solver), width)


def colour(solver: str) -> str:
    """The one colour of a strategy, whatever its options and its backend."""
    name = solver.partition("[")[0].partition("/")[0].partition(" ")[0]
    return _COLOURS.get(name) or _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]


def pens(solvers: Iterable[str], rows: pd.DataFrame | None = None) -> dict[str, dict[str, Any]]:
    """Line settings by solver. Solvers of one colour differ in dashes and markers.

    ``rows`` tell the strategies of solvers that go by a short name.
    """
    specs = {} if rows is None else dict(zip(rows["solver"], rows["strategy"], strict=True))
    result: dict[str, dict[str, Any]] = {}
    for solver in solvers:
        tone = colour(specs.get(solver, solver))
        k = sum(pen["color"] == tone for pen in result.values()) % len(_DASHES)
        result[solver] = {"color": tone, "linestyle": _DASHES[k], "marker": _MARKERS[k]}
    return result


def plain_log(axes: Axes, side: str = "x") -> None:
    """Make an axis logarithmic, with plain numbers and no minor ticks, which are slow to draw."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_minor_locator(NullLocator())


def decades(values: pd.Series) -> tuple[float, float]:
    """Limits for a logarithmic axis that hold at least two labelled powers of ten."""
    low, high = values[values > 0].agg(["min", "max"]).fillna(1.0)
    return min(low / 1.3, 10 ** np.floor(np.log10(high)) / 11), high * 1.3


@contextlib.contextmanager
def any_glyphs() -> Iterator[None]:
    """Measure or draw users' text without a warning for each letter that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def legend(
    figure: Figure, entries: dict[str, dict[str, Any]], kinds: dict[str, str] | None = None
) -> None:
    """A legend under the axes, in as many columns as fit. Each solver is followed by its kind."""
    marks = {solver: f" ({kind})" for solver, kind in (kinds or {}).items() if kind != solver}
    labels = [short(label) + marks.get(label, "") for label in entries]

    def width(columns: int) -> int:
        parts = np.array_split([min(len(label), 80) + 9 for label in labels], columns)
        return sum(max(part, default=0) for part in parts)

    fitting = [k for k in range(2, len(labels) + 1) if width(k) <= 13 * figure.get_figwidth()]
    columns = max(fitting, default=1)
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
    handles = [Line2D([], [], **pen) for pen in entries.values()]
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
