"""The files that a design is saved as."""

import json
import os
from pathlib import Path

from spcabench.core.errors import InputError
from spcabench.core.system.files import write_atomically
from spcabench.reporting.design import bar_table
from spcabench.truss.mechanics.analysis import analyze_truss
from spcabench.truss.structure import Truss

_KINDS = ("json", "yaml", "yml", "csv", "png", "svg", "pdf")


def ensure_savable(target: str | os.PathLike[str]) -> str:
    """The kind of file that a path asks for, if it can be written."""
    path = Path(target)
    kind = path.suffix[1:].lower()
    if kind not in _KINDS:
        raise InputError(f"{path}: a design is saved as {', '.join(_KINDS)}; use such a suffix")
    if not path.parent.is_dir() or path.is_dir():
        cause = "it is a folder" if path.is_dir() else f"the folder {path.parent} does not exist"
        raise InputError(f"{path}: cannot be written: {cause}")
    return kind


def ensure_input_is_kept(target: str, source: str) -> None:
    """Refuse to save over what a truss is read from."""
    if os.path.exists(target) and os.path.exists(source) and os.path.samefile(target, source):
        raise InputError(f"{target}: saving would overwrite the input; choose another name")


def save_design(truss: Truss, path: str | os.PathLike[str]) -> None:
    """Save a truss with ``areas``: as a truss file, a CSV of bars or a picture, by the suffix."""
    kind = ensure_savable(path)
    if kind == "csv":
        content = bar_table(analyze_truss(truss, warn=False), whole=True).to_csv().encode()
    elif kind == "json":
        lines = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in truss.document.items()]
        content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    elif kind in ("yaml", "yml"):
        from spcabench.truss.files.yaml12 import to_yaml

        content = to_yaml(truss.document).encode()
    else:
        from spcabench.reporting.figures.trusses import draw_truss

        content = draw_truss(truss).render(kind)
    write_atomically(Path(path), content)
