"""How a name that someone typed is matched with those in ``synonyms.py``.

There are three tries, and a match at an earlier one ranks higher:

1. the letters as they stand, without case and punctuation;
2. the words in any order, each in the singular and replaced by its usual synonym;
3. the same without some of the words that say nothing, as "data" in "Node data".
"""

import difflib
import functools
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from spcabench.families.truss.files.tables import synonyms

LOOSE = 1000
"""The rank that a match loses with each word that is dropped."""
_SAME = {word: same for same, listed in synonyms.SAME.items() for word in listed.split()}


class Names:
    """Keys under their names, which are given as pairs of both, with the best names first."""

    def __init__(self, pairs: Iterable[tuple[str, str]], fillers: Collection[str] = ()) -> None:
        self._fillers = fillers
        self._index: dict[str, tuple[str, int]] = {}
        for rank, (name, key) in enumerate(pairs):
            orders = ("~" + "".join(order) for order in itertools.permutations(words(name)))
            for form in (plain(name).replace("_", ""), *orders):
                self._index.setdefault(form, (key, rank * (name != key)))
        self._index.pop("~", None)

    def find(self, text: str) -> tuple[str | None, float]:
        """The key that a text names, and a rank that is lower for a better name."""
        for form, penalty in self._forms(text[:200]):
            if form in self._index:
                key, rank = self._index[form]
                return key, rank + penalty
        return None, 0

    def _forms(self, text: str) -> Iterator[tuple[str, float]]:
        yield plain(text).replace("_", ""), 0
        yield "~" + "".join(own := words(text)), len(text) / 1000
        if len(own) > 1 and own[-1] in synonyms.LABELS and self._fillers:
            yield "~" + "".join(own := own[:-1]), len(text) / 500
        fillers = [word for word in own if word in self._fillers][:4]
        for count in range(1, len(fillers) + 1):
            for dropped in itertools.combinations(fillers, count):
                if len(rest := "".join(word for word in own if word not in dropped)) > 1:
                    yield f"~{rest}", LOOSE * count


def plain(text: str) -> str:
    """A name in lower case, with one underscore between its words."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "_".join(re.findall(r"[^\W_]+|\u2211", re.sub("['\u2019]", "", letters)))


@functools.lru_cache(4096)
def words(text: str) -> tuple[str, ...]:
    """Those of a name, without accents, in the singular, and as their usual synonyms."""
    found = []
    latin = re.sub("^[\u2e80-\ud7ff ]+(?=[A-Za-z])", "", text)  # Of a name in two scripts.
    for word in plain(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", latin)).split("_"):
        letters = unicodedata.normalize("NFD", word.replace("\u0153", "oe"))
        bare = re.sub("[\u0300-\u036f]", "", letters)
        one = re.sub("(?<=..[^su])s$", "", bare)
        found.append(next((_SAME[form] for form in (word, bare, one) if form in _SAME), one))
    return tuple(" ".join(found).replace("max allowable", "allowable").split())


@functools.cache
def _names_of(word: str) -> Names:
    return Names((name, word) for name in (word, *synonyms.WORDS[word].split(", ")))


@functools.lru_cache(4096, typed=True)
def means(text: object, word: str) -> bool:
    """Whether a text is one of the ``WORDS``, or a synonym of it."""
    return _names_of(word).find(str(text))[0] is not None


def flag(cell: object) -> bool | None:
    """Yes or no, from a word, a digit or a tick; ``None`` if the cell is something else."""
    text = str(cell).strip().removesuffix(".0")
    if text in synonyms.TICKS or (means(text, "held") and not text.startswith("-")):
        return True
    return False if text == "\N{BALLOT BOX}" or means(text, "released") else None


def beyond_headings(text: str) -> str:
    """A text without the words that only say what a column holds: ``Wind`` of ``Wind loads``."""
    return " ".join(word for word in re.findall(r"\w+", text) if not means(word, "heading"))


def misspelt(text: str, keys: Iterable[str]) -> str | None:
    """The key that a text misses by a letter or two."""
    name = plain(text)
    alike = [key for key in keys if len(key) > 3 and abs(len(key) - len(name)) <= 2]
    return next(iter(difflib.get_close_matches(name, alike, n=1, cutoff=0.8)), None)


def is_remark(name: str) -> bool:
    """Whether a column or a table is, by its name, for people only."""
    return name.lstrip().startswith("#") or means(name.rstrip("0123456789"), "notes")
