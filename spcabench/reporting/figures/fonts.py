"""Draw users' names in an installed font that has their letters, or say that there is none."""

import contextlib
import functools
import logging
import warnings
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.text import Text

from spcabench.core.errors import InputWarning
from spcabench.core.wording import listing

_OWN = "DejaVu Sans"
"""It comes with matplotlib, and covers Latin, Greek and Cyrillic."""


def fit_fonts(artist: Artist, warn: bool = False) -> bool:
    """Add to each text the fonts that it needs. Tells whether any text needs one."""
    for axis in artist.findobj(Axis):
        axis.get_ticklabels()  # Until then they hold no text.
    borrowed, boxed = False, []
    for text in artist.findobj(Text):
        words = text.get_text()
        if words.isascii() or not text.get_visible():
            continue
        letters = [c for c in words if c.isprintable() and ord(c) not in _letters(_OWN)]
        families = {letter: _family_with(letter) for letter in letters}
        if found := [*dict.fromkeys(filter(None, families.values()))]:
            text.set_fontfamily([_OWN, *found])
            borrowed = True
        lacking = {letter for letter, family in families.items() if family is None}
        boxed += [repr(word.strip(":,")) for word in words.split() if lacking.intersection(word)]
    if warn and boxed:
        warnings.warn(
            f"{listing(boxed)} cannot be drawn in full: no installed font has all the letters, so "
            "the picture shows boxes; install a font for that script, such as one of Noto's",
            InputWarning,
            stacklevel=3,
        )
    return borrowed


@functools.cache
def _family_with(letter: str) -> str | None:
    return next((family for family in _installed() if ord(letter) in _letters(family)), None)


@functools.cache
def _installed() -> list[str]:
    """The families, sans-serif first. Matplotlib's list lacks those installed since it was made."""
    manager = font_manager.fontManager
    # Many such fonts come in one weight, which matplotlib would remark on for each text.
    logging.getLogger(font_manager.__name__).addFilter(lambda r: "font weight" not in str(r.msg))
    for path in sorted({*font_manager.findSystemFonts()} - {f.fname for f in manager.ttflist}):
        with contextlib.suppress(Exception):  # Such as a font of bitmaps.
            manager.addfont(path)
    names = {font.name for font in manager.ttflist}
    real = [name for name in names if not name.replace(" ", "").lstrip(".").startswith("LastRes")]
    return sorted(real, key=lambda name: ("Sans" not in name, name))  # Last Resort has only boxes.


@functools.cache
def _letters(family: str) -> frozenset[int]:
    try:
        wanted: Any = font_manager.FontProperties(family=[family])
        path = font_manager.findfont(wanted, fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
