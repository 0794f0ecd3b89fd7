"""The table of settings, as one row for each key."""

import json
from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.format1 import FORMAT
from spcabench.families.truss.files.limits import MAX_DEPTH, TOO_DEEP
from spcabench.families.truss.files.tables import layout, units
from spcabench.families.truss.files.tables.parsing.table import Row, Table
from spcabench.families.truss.structure import AXES

Settings = dict[str, Row]
"""Each key's row, which holds the value under that key."""

_ELSEWHERE = {
    "uncertainty": "give it in the table uncertainty, or by the flag --uncertainty",
    "unit": "a unit goes after its key or header, as in youngs_modulus (Pa); none is converted",
}


def read_settings(table: Table | None) -> tuple[Settings, list[units.Label]]:
    """The settings that have a value, and their units."""
    settings: Settings = {}
    labels = []
    rows = [row for row in table.rows if "value" in row] if table else []
    for row in sorted(rows, key=lambda row: layout.plain(row.text("key")) != "format"):
        if row.text("key").startswith("#"):
            continue
        name, unit = units.split(row.text("key"))
        key = _key(name, row.place)
        if key in ("buckling", "gravity") and layout.is_none(row.text("value")):
            continue
        if key in settings:
            raise InputError(f"{row.place}: {key} is repeated from {settings[key].place}")
        settings[key] = Row(row.table, row.place, {key: row.cells["value"]})
        if key == "format" and (version := settings[key].number(key)) != FORMAT:
            raise InputError(f"{row.place}: format is {version:g}, but this release reads format 1")
        if kind := layout.SETTINGS[key]:
            given = [unit, *([row.text("unit")] if "unit" in row else [])]
            labels += [units.Label(f"{row.place}: {key}", kind, one) for one in given if one]
            labels += units.of_cell(f"{row.place}: {key}", kind, row.units.get("value", ""))
        if key == "gravity":
            _note_odd_gravity(settings[key], name)
    for row in table.rows if table else ():
        if "key" in row and "value" not in row and not row.text("key").startswith("#"):
            row.table.warn(f"{row.place}: {fields.shown(row.text('key'))} has no value")
    return settings, labels


def read_texts(settings: Settings) -> dict[str, Any]:
    """The keys that describe the truss."""
    texts: dict[str, Any] = {
        key: settings[key].text(key)
        for key in ("name", "description", "reference")
        if key in settings
    }
    if "reference" in texts:
        texts["reference"] = _reference(texts["reference"], settings["reference"].place)
    return texts


def read_gravity(settings: Settings, dimension: int) -> dict[str, Any]:
    """``gravity`` acts down the last axis, and ``gravity_x`` and the like along their own."""
    given = {key: row for key, row in settings.items() if key.startswith("gravity")}
    if "gravity" in given:
        place, size = given["gravity"].place, given["gravity"].number("gravity")
        if len(given) > 1:
            raise InputError(f"{place}: give gravity or its components, not both")
        if size < 0:
            raise InputError(
                f"{place}: gravity acts down the last axis, so it must not be negative; write "
                f"{-size:g}, or name the component gravity_{AXES[dimension - 1]}"
            )
        return {"gravity": [0.0] * (dimension - 1) + [0.0 - size]}
    vector = [given[key].number(key) if key in given else 0.0 for key in _components()]
    if any(vector[dimension:]):
        raise InputError(f"{given['gravity_z'].place}: gravity_z is given, but the truss is plane")
    return {"gravity": vector[:dimension]} if given else {}


def _note_odd_gravity(row: Row, name: str) -> None:
    size = row.number("gravity")
    if size == 0:
        row.table.warn(f"{row.place}: {name} is 0, so the bars' own weight is left out")
    elif 0 < size <= 2 and layout.plain(name) != "gravity":
        row.table.warn(
            f"{row.place}: {name} is an acceleration such as 9.81, but is {size:g}; a factor on "
            "it goes in the table combinations"
        )


def _components() -> list[str]:
    return [f"gravity_{axis}" for axis in AXES]


def _key(name: str, place: str) -> str:
    if key := layout.known(name, layout.SETTINGS, {"displacement_limits": "displacement_limit"}):
        return key
    if key := layout.known(name, _ELSEWHERE):
        raise InputError(f"{place}: {name!r} is no setting; {_ELSEWHERE[key]}")
    raise InputError(f"{unknown('key', name[:40], layout.SETTINGS, place)} (# begins a comment)")


def _reference(text: str, place: str) -> Any:
    """Free text, or JSON if it holds more than that."""
    try:
        data = json.loads(text)
    except ValueError:
        return text
    except RecursionError:
        raise InputError(f"{place}: {TOO_DEEP}") from None
    if json.dumps(data, indent=1).count("\n" + " " * (MAX_DEPTH + 1)):
        raise InputError(f"{place}: {TOO_DEEP}")
    return data
