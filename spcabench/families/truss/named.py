"""The trusses that have names: the shipped files, and ground structures of any size."""

import re
from functools import partial
from typing import Any

from spcabench.core.family import Factory
from spcabench.core.references import references
from spcabench.core.registry import described
from spcabench.core.system.files import shipped
from spcabench.families.truss import ground
from spcabench.families.truss.files.documents import read_document

NOMINAL = "-nominal"

_SIZED = re.compile(r"(grid|bridge|dome|tower|full(?:\d{1,6}x)?)\d{1,6}x\d{1,6}")
_LISTED = ("grid7x3", "grid11x5", "grid17x7", "grid25x11", "bridge9x3", "dome3x6", "tower6x4")


def listed() -> dict[str, Factory]:
    """The paper's examples, classical and realistic trusses, and a few ground structures."""
    found = {}
    for name, facts in references().items():
        if paper := facts.get("paper"):
            kind = "robust" if paper["robust"] else "nominal"
            summary = f"The paper's Example {paper['example']}, {kind}; data {paper['data']}."
        elif "published" in facts:
            summary = f"Classical sizing benchmark; published weight {facts['published']}."
        else:
            continue
        found[name] = described(partial(_from_file, name.removesuffix(NOMINAL)), summary)
    for path in sorted((shipped("problems") / "realistic").glob("*.json")):
        summary = "A realistic truss in engineering units; model-written."
        found[path.stem] = described(partial(_from_file, f"realistic/{path.stem}"), summary)
    return found | {name: factory for name in _LISTED if (factory := sized(name))}


def sized(name: str) -> Factory | None:
    """The ground structure of a name such as ``grid9x5``."""
    if not _SIZED.fullmatch(name):
        return None
    shape = getattr(ground, name.rstrip("x0123456789"))
    return described(partial(shape, *map(int, re.findall(r"\d+", name))), shape.__doc__)


def _from_file(name: str) -> Any:
    return read_document(shipped("problems") / f"{name}.json")
