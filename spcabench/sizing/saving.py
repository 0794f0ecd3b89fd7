"""The files that a design is saved as."""

import json
import os
from pathlib import Path

import pandas as pd

from spcabench.core.errors import InputError
from spcabench.core.system.files import is_read_only, write_atomically
from spcabench.families.truss.files.tables import ensure_replaceable, write_tables
from spcabench.families.truss.files.tables.sheets import table_named
from spcabench.families.truss.files.tables.storage.encoding import as_csv
from spcabench.families.truss.files.tables.storage.folder import SUFFIXES
from spcabench.families.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.families.truss.structure import Truss
from spcabench.sizing.case_tables import stacked_frames
from spcabench.sizing.tables import bar_table, limit_table
from spcabench.sizing.units import headed

_KINDS = ("json", "yaml", "yml", "xlsx", "csv", "png", "svg", "pdf")
_FOLDER = "folder"
_MOST_SHEET_ROWS = 100_000
"""The load cases' tables go into a workbook only if they have no more rows than this together."""


def ensure_savable(target: str | os.PathLike[str]) -> str:
    """The kind of file that a path asks for, if it can be written."""
    path, slashed = Path(target), os.fspath(target).endswith(("/", os.sep))
    kind = path.suffix[1:].lower()
    if slashed and kind == "xlsx":
        raise InputError(f"{target}: name a workbook without the slash, or a folder without .xlsx")
    if slashed or (os.fspath(target) and path.is_dir() and kind not in _KINDS):
        kind = _FOLDER
    elif kind not in _KINDS:
        raise InputError(
            f"{path}: a design is saved as {', '.join(_KINDS)}; use such a suffix, or end the "
            "name in / for a folder of tables"
        )
    elif path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: the folder {path.parent} does not exist")
    if not os.path.isdir(parent := os.path.dirname(os.path.realpath(path))):
        raise InputError(f"{path}: cannot be written: it links into {parent}, which does not exist")
    if is_read_only(path):
        raise InputError(f"{path}: cannot be written: it is read-only")
    if kind in (_FOLDER, "xlsx"):
        ensure_replaceable(path)
    return kind


def ensure_input_is_kept(target: str, source: str) -> None:
    """Refuse to save over what a truss is read from, or to add a table to its folder."""
    written, read = _tables_in(Path(target)), _tables_in(Path(source))
    if _is_table(Path(target)):
        written.append(Path(target).parent)
    if any(a.exists() and b.exists() and a.samefile(b) for a in written for b in read):
        raise InputError(f"{target}: saving would overwrite the input; choose another name")


def _tables_in(path: Path) -> list[Path]:
    """A path, and if it is a folder, the tables in it."""
    return [path, *(filter(_is_table, path.iterdir()) if os.path.isdir(path) else ())]


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and bool(table_named(path.stem))


def save_design(truss: Truss, path: str | os.PathLike[str]) -> None:
    """Save a truss with ``areas``: as a truss file, a CSV of bars or a picture, by the suffix.

    An ``.xlsx`` workbook holds the truss and its results as tables. So does a folder, which is a
    name that ends in a slash or a folder that exists.
    """
    kind = ensure_savable(path)
    if kind in (_FOLDER, "xlsx"):
        designed = truss.areas is not None
        results = _results(analyze_truss(truss, warn=False), kind == _FOLDER) if designed else {}
        write_tables(truss, Path(path), {k: _rows(headed(f, truss, k)) for k, f in results.items()})
    else:
        write_atomically(Path(path), _content(truss, kind))


def _content(truss: Truss, kind: str) -> bytes:
    if kind == "csv":
        table = bar_table(analyze_truss(truss, warn=False), complete=True)
        return as_csv(_rows(headed(table.frame, truss)))
    if kind == "json":
        lines = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in truss.document.items()]
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    if kind in ("yaml", "yml"):
        from spcabench.families.truss.files.yaml12 import to_yaml

        return to_yaml(truss.document).encode()
    from spcabench.sizing.drawing.trusses import draw_truss

    return draw_truss(truss).render(kind)


def _results(analysis: Analysis, unlimited: bool) -> dict[str, pd.DataFrame]:
    truss, cases = analysis.truss, list(range(len(analysis.load_cases)))
    tables = {
        "results": bar_table(analysis, complete=True).frame,
        "results-limits": limit_table(analysis, complete=True).frame,
    }
    notes = [
        f"Weight: {analysis.weight:.7g}{truss.units.after('weight')}",
        *([analysis.self_weight.beside_loads(truss)] if analysis.self_weight else []),
        *(f"Warning: {message}" for message in analysis.warnings),
        *filter(None, [analysis.broken_bounds]),
        *(line.removeprefix("- ") for line in analysis.guarantee.splitlines()),
        *analysis.left_out,
    ]
    if unlimited or len(cases) * (len(truss.bars) + len(truss.nodes)) <= _MOST_SHEET_ROWS:
        tables |= {f"results-{k}": frame for k, frame in stacked_frames(analysis, cases).items()}
    else:
        notes.append("The load cases' results are too many for a workbook; save them in a folder.")
    return tables | {"results-notes": pd.DataFrame({"note": notes})}


def _rows(frame: pd.DataFrame) -> list[list[object]]:
    return [list(frame.columns), *map(list, frame.itertuples(index=False))]
