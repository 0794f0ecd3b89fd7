"""Load a truss from a file or from plain data, and change its limits and uncertainty."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.truss.files import fields, format1, slientruss
from spcabench.truss.files.documents import read_document
from spcabench.truss.structure import AXES, LoadCase, Truss

TrussSource = str | os.PathLike[str] | dict[str, Any] | Truss


def read_truss(source: TrussSource) -> Truss:
    """Read JSON, YAML or a slientruss3d input, from a path or from a dict."""
    if isinstance(source, Truss):
        return source
    if isinstance(source, dict):
        data, name, prefix = _plain(source), "truss", ""
    else:
        path = Path(source)
        data, name, prefix = read_document(path), path.stem, f"{path}: "
    foreign = slientruss.is_slientruss(data)
    try:
        data = slientruss.translate(data) if foreign else data
        return format1.parse(data, name, lambda message: fields.warn(prefix + message))
    except InputError as error:
        message = str(error)
        for ours, theirs in slientruss.PLACES.items() if foreign else ():
            message = message.replace(ours, theirs)
        raise InputError(prefix + message) from None


def reparse(document: dict[str, Any], name: str) -> Truss:
    """Parse a document whose warnings the user has already seen."""
    return format1.parse(document, name, lambda _: None)


def override(
    truss: Truss,
    stress_limit: float | None = None,
    displacement_limit: float | None = None,
    uncertainty: float | str | None = None,
) -> Truss:
    """The truss with limits or uncertainty replaced. Its best known weight no longer applies."""
    changes: dict[str, Any] = {}
    if stress_limit is not None:
        changes["stress_limit"] = fields.positive(stress_limit, "the stress limit")
    if displacement_limit is not None:
        limit = fields.positive(displacement_limit, "the displacement limit")
        everywhere = {"nodes": "all", "axes": AXES[: truss.dimension], "limit": limit}
        changes["displacement_limits"] = [everywhere]
    if uncertainty is not None:
        size, relative = _radius(uncertainty)
        cases = zip(truss.load_cases, truss.document["load_cases"], strict=True)
        changes["load_cases"] = [
            _resized(case, entry, size * case.largest_force if relative else size)
            for case, entry in cases
        ]
    if not changes:
        return truss
    kept = {key: value for key, value in truss.document.items() if key != "reference"}
    return reparse(kept | changes, truss.name)


def _plain(data: dict[str, Any]) -> Any:
    """A private copy with lists in place of arrays and tuples."""

    def listed(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise InputError(f"a truss holds numbers, text, lists and dicts, not {type(value)}")
        return value.tolist()

    return json.loads(json.dumps(data, default=listed))


def _radius(value: float | str) -> tuple[float, bool]:
    text = str(value).strip()
    relative = text.endswith("%")
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = np.nan
    if not 0 <= size <= fields.LARGEST:
        raise InputError(
            f"the uncertainty must be a share of the load such as 5%, or a force, not {value!r}"
        )
    return size / 100 if relative else size, relative


def _resized(case: LoadCase, entry: dict[str, Any], radius: float) -> dict[str, Any]:
    """Keep the shape of the file's ellipsoid; without one, put a ball on the loaded nodes."""
    certain = {"forces": entry["forces"]}
    if radius == 0:
        return certain
    given = entry.get("uncertainty") or {}
    if given.get("directions") and case.radius > 0:
        factor = radius / case.radius
        columns = [
            [item | {"force": [factor * c for c in item["force"]]} for item in column]
            for column in given["directions"]
        ]
        return certain | {"uncertainty": {"directions": columns}}
    nodes = given.get("nodes") or np.flatnonzero(case.forces.any(axis=1)).tolist()
    return certain | {"uncertainty": {"nodes": nodes, "radius": radius}}
