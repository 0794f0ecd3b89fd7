"""Stated units are converted, and the answers come in them."""

import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

import spcabench
from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.changes import Changes
from spcabench.families.truss.files.reading import read_truss
from spcabench.families.truss.files.units import symbols

pytestmark = pytest.mark.filterwarnings("error::spcabench.core.errors.InputWarning")

LBF, INCH = 4.4482216152605, 0.0254
SIZES = {"m": 1, "mm": 1e-3, "in": INCH, "ft": 12 * INCH, "N": 1, "kN": 1e3, "lb": LBF}
SIZES["kip"] = 1e3 * LBF


def gable(length="mm", force="kN", **changes):
    size = SIZES[length]
    return {
        "units": {"length": length, "force": force},
        "nodes": [[0, 0], [4 / size, 0], [2 / size, 1.5 / size]],
        "bars": [[0, 1], [0, 2], [1, 2]],
        "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "y"}],
        "load_cases": [{"forces": [{"node": 2, "force": [0, -1e4 / SIZES[force]]}]}],
        "youngs_modulus": "210 GPa",
        "density": "7850 kg/m³",
        "stress_limit": "235 MPa",
    } | changes


@pytest.mark.parametrize(
    ("text", "kind", "unit", "size"),
    [
        ("N/mm^2", "stress", "Pa", 1e6),
        ("N mm-2", "stress", "Pa", 1e6),
        ("KN / M²", "stress", "Pa", 1e3),
        ("kg/cm2", "stress", "Pa", 98066.5),
        ("lbs per sq. in.", "stress", "Pa", LBF / INCH**2),
        ("Msi", "modulus", "ksi", 1e3),
        ("psf", "stress", "Pa", LBF / (12 * INCH) ** 2),
        ("mn", "force", "N", 1e6),
        ("Kips", "force", "N", 1e3 * LBF),
        ("t", "force", "N", 9806.65),
        ("pcf", "density", "kg/m3", 0.45359237 / (12 * INCH) ** 3),
        ("Millimetres", "length", "m", 1e-3),
    ],
)
def test_spellings(text, kind, unit, size):
    assert symbols.ratio(symbols.spelled(text, kind), unit) == pytest.approx(size, rel=1e-12)


def test_pint_knows_every_symbol():
    for unit in set(symbols._SYMBOLS.values()) - {"s"}:
        si = {"length": "m", "mass": "kg", "force": "N", "stress": "Pa", "density": "kg/m3"}
        assert symbols.ratio(unit, si.get(symbols.dimension(unit), "N/m3")) > 0


def test_answers_are_in_the_users_units_and_read_back(tmp_path, no_workers):
    limits = [{"nodes": "all", "axes": "y", "limit": "L/100"}]
    source = gable("m", min_area="0.1 cm2", displacement_limits=limits)
    source["units"]["displacement"] = "mm"
    with pytest.warns(UserWarning, match="L/100 is 0.04 m for the span of 4 m"):
        truss = spcabench.solve(source, bound=False).truss
    found = spcabench.analyze(truss)
    # By statics, the tie carries 20/3 kN over 4 m, and each rafter 25/3 kN over 2.5 m.
    forces = np.array([20, -25, -25]) / 3
    assert found.max_force == pytest.approx(forces)
    assert found.max_stress == pytest.approx([235, -235, -235], rel=1e-5)
    assert found.load_cases[0].stresses == pytest.approx(found.max_stress)
    assert found.areas == pytest.approx(abs(forces) / 23.5, rel=1e-5)
    assert found.u_max == pytest.approx(abs(forces) @ [4, 2.5, 2.5] / 10 * 235 / 210, rel=1e-5)
    assert found.governing[0].limit == pytest.approx(235)
    assert found.weight == pytest.approx(2.28262, rel=1e-5)
    kinds = "stress", "force", "area", "displacement", "weight"
    assert [found.to_dict()["units"][kind] for kind in kinds] == ["MPa", "kN", "cm2", "mm", "kg"]
    for name in ("a.json", "a.yaml", "a.xlsx", "a/"):
        spcabench.save_design(truss, f"{tmp_path}/{name}")
        assert spcabench.analyze(tmp_path / name).to_dict() == found.to_dict()
    assert "area (cm2),weight (kg),min stress (MPa)" in (tmp_path / "a/results.csv").read_text()


@pytest.mark.parametrize(
    ("length", "force", "density", "gravity"),
    [
        ("mm", "kN", "7850 kg/m3", 9.81),
        ("mm", "kN", "7850 kg/m3", 9810),
        ("m", "kN", "7850 kg/m3", 0.00981),
        ("mm", "N", "7.85e-9 t/mm3", 9.81),
        ("m", "kN", "77 kN/m3", 1),
        ("m", "kN", "77 kN/m3", "9.81 m/s2"),
        ("mm", "N", "77 kN/m3", 9.81),
        ("in", "kip", "0.2836 lb/in3", 386.1),
        ("in", "kip", "0.2836 lb/in3", 0.001),
        ("ft", "lb", "490 pcf", "32.2 ft/s2"),
        ("ft", "lb", "15.23 slug/ft3", 32.2),
    ],
)
def test_steel_weighs_the_same_in_all_units(length, force, density, gravity):
    down = f"-{gravity}" if isinstance(gravity, str) else -gravity
    truss = read_truss(gable(length, force, density=density, gravity=[0, down]))
    weight = -truss.density[0] * truss.gravity[1] * SIZES[force] / SIZES[length] ** 3
    assert weight == pytest.approx(77000, rel=2e-3)


def test_flags_are_in_the_files_units():
    changes = Changes(stress_limit=100, youngs_modulus=70, density=2700, self_weight=9.81)
    truss = read_truss(gable(gravity=[0, "-32.2 ft/s2"]), changes)
    found = truss.tension_limit[0], truss.youngs_modulus[0], truss.density[0], truss.gravity[1]
    assert found == pytest.approx((0.1, 70, 2.7e-6, -0.00981))


def test_plain_numbers_beside_quantities_are_in_si_units():
    source = gable("m", "N", stress_limit=2.35e8)
    del source["units"]
    with pytest.warns(InputWarning, match="nodes in m, load_cases in N, stress_limit in Pa"):
        truss = read_truss(source)
    assert (truss.youngs_modulus[0], truss.tension_limit[0]) == (2.1e11, 2.35e8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stress_limit": 235}, "stress_limit has no unit, and is read in MPa"),
        ({"density": 7.85e-6, "stress_limit": 235}, "read in GPa, which fits no material"),
    ],
)
def test_a_plain_number_among_mixed_units_gets_a_warning(changes, message):
    with pytest.warns(InputWarning, match=message):
        read_truss(gable(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_area": "9**9**9 m"}, "min_area: .* is not a known unit"),
        ({"min_area": "1 m**9**9**9"}, "not a known unit"),
        ({"min_area": "1 mm"}, "min_area: '1 mm' is in mm, but that is no unit of area"),
        ({"min_area": "1,5 mm2"}, "min_area must be a number"),
        ({"youngs_modulus": 210}, "youngs_modulus has no unit"),
        ({"units": {"length": "mm"}}, "the loads have no unit"),
        ({"units": {"lenght": "mm"}}, "did you mean 'length'"),
        ({"units": {"length": "mm", "force": "ton"}}, "ton, but that is not a known unit"),
        (
            {"units": {}, "youngs_modulus": 2e8, "stress_limit": 2e5}
            | {"density": "77 kN/m3", "gravity": [0, -9.81]},
            "the loads have no unit, which is needed to add a weight",
        ),
        ({"gravity": [0, -1]}, "makes the bars 102 times as heavy"),
        ({"density": ["77 kN/m3", "7850 kg/m3", "1 kg/m3"]}, "use one of them"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        read_truss(gable(**changes))


def test_pint_is_not_loaded_for_units_that_fit():
    script = (
        "import sys; from spcabench.families.truss.files import changes, reading; "
        "reading.read_truss(sys.argv[1], changes.Changes(self_weight=9.81)); "
        "sys.exit('pint' in sys.modules)"
    )
    path = ROOT / "tests/data/workbooks/habits/00-plain.xlsx"
    subprocess.run([sys.executable, "-c", script, path], check=True)
