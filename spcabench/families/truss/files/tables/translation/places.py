"""Word the places in a message about format 1 as the tables' rows."""

import re
from typing import Any

from spcabench.families.truss.structure import Id

_START = re.compile(r"(?<![\w.'/\\])[a-z_]+(\.[a-z_]+|(?=\[))")
_END = re.compile("]")
_NAMED, _GAP = re.compile(r"\b(node|bar) "), re.compile("[ :;,]|$")
_DETAIL = re.compile(r"(\.(force|node|nodes|fixed|radius|name|limit|axes)\b(\[\d+\])?)?")
_ADVICE = {
    "supports fix every": "the column fixed of the table nodes holds every",
    "the truss: the key 'youngs_modulus' is missing": (
        "youngs_modulus is missing from the table settings, and from the columns of bars"
    ),
    "load_cases needs at least one case with forces, or the truss gravity": (
        "the table loads needs a row with a force, or the table settings gravity"
    ),
}


class Places(dict[str, str]):
    """For a place such as ``bars[tie]``, the sheet or file and the row that it came from."""

    def locate(self, message: str) -> str:
        """The message with each place that is known replaced."""
        for ours, theirs in _ADVICE.items():
            message = message.replace(ours, theirs)
        pieces, done = [], 0
        for start in _START.finditer(message):
            if start.start() < done:
                continue
            # An id may hold brackets itself, so the longest place that is known wins.
            ends = [start.end(), *(end.end() for end in _END.finditer(message, start.end()))]
            end = next((end for end in ends[::-1] if message[start.start() : end] in self), None)
            if end and (detail := _DETAIL.match(message, end)):
                pieces += [message[done : start.start()], self[message[start.start() : end]]]
                done = detail.end()
        return "".join(pieces) + message[done:] if pieces else self._first_named(message)

    def _first_named(self, message: str) -> str:
        """Add its row to the first node or bar that a message names in words."""
        for start in _NAMED.finditer(message):
            ends = [end.start() for end in _GAP.finditer(message, start.end())]
            for end in reversed(ends):
                if (name := message[start.start() : end]) in self:
                    return message[: start.start()] + self[name] + message[end:]
        return message


def named(name: Id, position: int) -> dict[str, Any]:
    """A case or a combination that is only counted, from 0, has no name."""
    return {} if name == position else {"name": str(name)}
