"""What flags and options change in a truss."""

from dataclasses import dataclass
from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields, format1, rules
from spcabench.families.truss.files.combinations import ensure_loaded
from spcabench.families.truss.files.plausibility import note_odd_weight
from spcabench.families.truss.files.uncertainty import with_uncertainty
from spcabench.families.truss.structure import AXES, Truss

_WEIGHT = ("gravity", "density", "youngs_modulus")


@dataclass(frozen=True)
class Changes:
    """Each field is a flag of ``solve`` and ``analyze``, and an option of every truss."""

    stress_limit: float | None = None
    displacement_limit: float | None = None
    uncertainty: str | float | None = None
    each_load: bool = False
    buckling: str | None = None
    self_weight: float | None = None
    """The acceleration of gravity, down the last axis."""
    min_area: float | None = None
    youngs_modulus: float | None = None
    density: float | None = None

    def __post_init__(self) -> None:
        if self.each_load not in (True, False):
            raise InputError(f"each_load must be True or False, not {fields.shown(self.each_load)}")
        if self.each_load and self.uncertainty is None:
            raise InputError(
                "--each-load (each_load) gives each load its own uncertainty, so it needs a size "
                "too, such as --uncertainty 10%"
            )

    @property
    def acceleration(self) -> float:
        """``self_weight``, which must be given, as a checked number."""
        value = fields.number(self.self_weight, "the self-weight's acceleration")
        if value < 0:
            raise InputError(
                "self-weight acts down the last axis, so give its acceleration without a sign: "
                f"{-value:g}"
            )
        return value

    def applied(self, document: dict[str, Any], dimension: int) -> dict[str, Any]:
        """A document, which need not be valid yet, with all but its uncertainty changed."""
        numbers = {
            "stress_limit": (self.stress_limit, "the stress limit"),
            "min_area": (self.min_area, "the least area"),
            "youngs_modulus": (self.youngs_modulus, "Young's modulus"),
            "density": (self.density, "the density"),
        }
        new: dict[str, Any] = {
            key: fields.positive(value, words)
            for key, (value, words) in numbers.items()
            if value is not None
        }
        if self.displacement_limit is not None:
            limit = fields.positive(self.displacement_limit, "the displacement limit")
            everywhere = {"nodes": "all", "axes": AXES[:dimension], "limit": limit}
            new["displacement_limits"] = [everywhere]
        if self.self_weight is not None:
            new["gravity"] = [0.0] * (dimension - 1) + [0.0 - self.acceleration]
        if self.buckling is not None:
            new["buckling"] = _with_section(document.get("buckling"), self.buckling)
        if units := document.get("units"):
            new["units"] = {k: v for k, v in units.items() if k not in _other_units(document, new)}
        replaced = ["min_volume"] * ("min_area" in new)
        return {key: value for key, value in document.items() if key not in replaced} | new


def override(truss: Truss, changes: Changes) -> Truss:
    """The truss with the changes made. Its best known weight no longer applies."""
    document = changes.applied(truss.document, truss.dimension)
    if changes == Changes():
        return truss
    document.pop("reference", None)
    if changes.uncertainty is not None:
        document |= with_uncertainty(truss, changes.uncertainty, changes.each_load)
    changed = format1.parse(document, truss.name)
    if changes.uncertainty is not None:
        ensure_loaded(changed, fields.warn)
    if any(document.get(key) != truss.document.get(key) for key in _WEIGHT):
        note_odd_weight(changed, fields.warn)
    return changed


def _other_units(document: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The kinds for which a flag's number need not be in the file's unit."""
    own = document.get("density")
    own = next(iter(own), None) if isinstance(own, list) else own
    unlike = isinstance(own, int | float) and not own / 30 < new.get("density", own) < own * 30
    return ["acceleration"] * ("gravity" in new) + ["density"] * unlike


def _with_section(rule: Any, section: str) -> dict[str, Any]:
    """A buckling rule with another section and the same factors."""
    kept = {key: rule[key] for key in rules.FACTORS if isinstance(rule, dict) and key in rule}
    return rules.spelled_out(fields.text(section, "buckling")) | kept
