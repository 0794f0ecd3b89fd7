"""A self-weight in mixed units gets a warning, and one in any consistent units does not."""

import tomllib
import warnings

import pytest
from support import ROOT

import spcabench
from spcabench.core.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::spcabench.core.errors.InputWarning")

MATERIALS = [(2.1e11, 7850), (7e10, 2700), (1.1e10, 500), (3e10, 2400), (1.5e11, 1600)]
"""Steel, aluminium, timber, concrete and carbon fibre, in Pa and kg/m3."""


def roof(span, modulus, density, gravity=None):
    return {
        "nodes": [[0, 0], [span, 0], [span / 2, span / 3]],
        "bars": [[0, 1], [0, 2], [1, 2]],
        "supports": [{"node": 0, "fixed": "xy"}, {"node": 1, "fixed": "y"}],
        "load_cases": [{"forces": [{"node": 2, "force": [0, -1]}]}],
        "youngs_modulus": modulus,
        "density": density,
        "areas": (span / 10) ** 2,
        "gravity": gravity and [0, -gravity],
    }


@pytest.mark.parametrize("length", [1e-3, 1e-2, 0.0254, 0.3048, 1])
@pytest.mark.parametrize("force", [1, 4.448, 1e3, 4448])
def test_consistent_units_pass_with_a_mass_or_a_weight(length, force):
    for modulus, density in MATERIALS:
        weight = density * 9.81 * length**3 / force
        for span, gravity in (0.5, 1), (300, 1), (30, 0.001), (4, 9.81), (5000, 9.81 / length):
            stress = modulus * length**2 / force
            spcabench.load_truss(roof(span / length, stress, weight / gravity, gravity))


@pytest.mark.parametrize(
    "numbers",
    [
        pytest.param((500, 1.7e5, 2.33e-15, 9.81e6), id="silicon in micrometres"),
        pytest.param((600, 2200, 1.05e-9, 9810), id="a plastic model"),
        pytest.param((20, 2.1e11, 7850, 1.62), id="on the Moon"),
        pytest.param((4, 2.1e11, [7850, 7850, 1e-9], 9.81), id="a weightless bar"),
        pytest.param((4, 1, 0.01, 1), id="no unit of stress"),
        pytest.param((4, 1000, 1, 0.1), id="no unit of weight"),
    ],
)
def test_unusual_trusses_pass(numbers):
    spcabench.load_truss(roof(*numbers))


@pytest.mark.parametrize(
    "numbers",
    [
        pytest.param((32000, 2.1e5, 7.85e-9, 9.81), id="mm and t with m/s2"),
        pytest.param((4000, 2.1e5, 7.85e-6, 9810), id="mm and kg with mm/s2"),
        pytest.param((4000, 2.1e5, 7850, 9810), id="mm with kg/m3"),
        pytest.param((4, 2.1e8, 7850, 9.81), id="kN with kg"),
        pytest.param((12, 2.1e11, 7.85, 9.81), id="N with t"),
        pytest.param((4, 2.1e8, 78.5, 9.81), id="a weight with m/s2"),
        pytest.param((160, 29000, 0.284, 1), id="kips with lb"),
        pytest.param((160, 29e6, 0.284, 386.1), id="lb with in/s2"),
    ],
)
def test_a_slip_gets_one_warning_from_a_file_or_a_flag(numbers):
    *rest, gravity = numbers
    for source, flag in (
        (roof(*numbers), None),
        (roof(*rest), gravity),
        (spcabench.load_truss(roof(*rest)), gravity),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            spcabench.analyze(source, self_weight=flag)
        assert sum("check the units of self-weight" in str(one.message) for one in caught) == 1


@pytest.mark.parametrize("flag", [{"density": 7.85e-9}, {"youngs_modulus": 2.1e8}])
def test_a_material_by_flag_is_checked_too(flag):
    with pytest.warns(InputWarning, match="check the units of self-weight"):
        spcabench.analyze(spcabench.load_truss(roof(4, 2.1e11, 7850, 9.81)), **flag)


def test_the_shipped_plan_passes():
    for problem in tomllib.loads((ROOT / "runners/buckling.toml").read_text())["problems"]:
        assert spcabench.load_truss(problem).buckling
