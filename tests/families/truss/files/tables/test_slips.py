"""Tables that could be read as another truss than the one that was meant."""

import math

import pytest

import spcabench
from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.changes import Changes
from spcabench.families.truss.files.reading import read_truss

pytestmark = pytest.mark.filterwarnings("error::spcabench.core.errors.InputWarning")

BARS = "id,from,to,{}\n1,1,2,{}\n2,1,3,{}\n3,2,3,{}\n"
LB = 4.4482216
STEEL = {
    # The units of force and density; the first in N, and that of length in m; the density.
    ("N", "kg/m3"): (1, 1, 7850),
    ("N", "t/mm3"): (1, 1e-3, 7.85e-9),
    ("N", "kg/mm3"): (1, 1e-3, 7.85e-6),
    ("N", "N/m3"): (1, 1, 77000),
    ("kN", "kg/m3"): (1e3, 1, 7850),
    ("kN", "kN/m3"): (1e3, 1, 77),
    ("kip", "lb/in3"): (1e3 * LB, 0.0254, 0.2836),
    ("lb", "lbf/in3"): (LB, 0.0254, 0.2836),
    ("lb", "slug/ft3"): (LB, 0.3048, 15.23),
}


def steel(folder, units, more=""):
    force, length, density = STEEL[units]
    return folder(
        nodes=f"id,x,y,fixed\n1,0,0,xy\n2,{4 / length},0,y\n3,{2 / length},{1.5 / length},",
        loads=f"node,fy ({units[0]})\n3,-1",
        settings=f"key,value\nyoungs_modulus,{2.1e11 * length**2 / force}\n"
        f"density ({units[1]}),{density}\n{more}",
    )


@pytest.mark.parametrize("units", STEEL)
@pytest.mark.parametrize("by_flag", [False, True])
def test_only_a_gravity_that_gives_steel_its_weight_passes(folder, units, by_flag):
    force, length, density = STEEL[units]
    right = 77000 * length**3 / force / density

    def read(gravity):
        if by_flag:
            return read_truss(steel(folder, units), Changes(self_weight=gravity))
        return read_truss(steel(folder, units, f"gravity,{gravity}"))

    for gravity in (right, 1.35 * right):
        assert read(gravity).gravity[1] == -gravity
    for wrong in (1000 * right, right / 1000, 9.81 * right, 9.81):
        if wrong != pytest.approx(right, rel=0.01):
            with pytest.raises(InputError, match="--self-weight" if by_flag else "row 4") as caught:
                read(wrong)
            advice = str(caught.value).partition("must be ")[2].split()[0].rstrip(".,")
            assert float(advice) == pytest.approx(right, rel=0.005)


@pytest.mark.parametrize(
    "settings",
    [
        "youngs_modulus,2.1e8\ndensity (kN/m3),77\ngravity (m/s2),9.81",
        "youngs_modulus,29e6\ndensity (lbf/in3),0.284\ngravity (in/s2),386",
        "youngs_modulus (MPa),2.1e5\ndensity (t/mm3),7.85e-9\ngravity_y,-9.81",
    ],
)
def test_the_loads_need_not_state_their_unit(folder, settings):
    with pytest.raises(InputError, match="times as heavy as they are"):
        read_truss(folder(settings=f"key,value\n{settings}"))


def test_a_flag_is_checked_in_place_of_the_setting_that_it_replaces(folder):
    path = steel(folder, ("kN", "kg/m3"), "gravity (m/s2),9.81\nstress_limit,235000")
    assert read_truss(path, Changes(self_weight=0)).gravity is None
    assert spcabench.load_truss(f"{path}[self_weight=0.00981]").gravity[1] == -0.00981
    assert read_truss(path, Changes(self_weight=9.81, density=7.85)).density[0] == 7.85
    with pytest.raises(InputError, match="1000 times as heavy"):
        spcabench.solve(path, self_weight=9.81, density=2700)


@pytest.mark.parametrize(
    "changes",
    [
        {"loads": "case,node,fx,fy,notes\nsnow,3,0,-10,000"},
        {"loads": "case,node,fx,fy,notes\nsnow,3,0,-12,500.5"},
        {"loads": "case,node,fx,fy,notes\nsnow,3,0,-10,000 N"},
        {"loads": "case,node,fx,fy,fz\nsnow,3,0,-10,000"},
        {"loads": "case,node,fx,fy\nsnow,3,2,050"},
        {"bars": BARS.format("max_area,group", "1,000", 900, 900)},
        {"settings": "key,value,# why\nyoungs_modulus,2.1e11\ndensity,7,850"},
    ],
)
def test_thousands_that_slip_into_the_next_column_are_refused(folder, changes):
    with pytest.raises(InputError, match=r"row \d: .* may be one number, whose end has slipped"):
        read_truss(folder(**changes))


@pytest.mark.parametrize(
    ("last", "cells"), [("notes", "0,-10,5"), ("notes", "1,500,-800"), ("by", "0,-12,500")]
)
def test_a_number_that_may_have_slipped_gets_a_warning(folder, last, cells):
    with pytest.warns(InputWarning) as caught:
        read_truss(folder(loads=f"case,node,fx,fy,{last}\nsnow,3,{cells}"))
    assert "the number in column E is not read" in str(caught[-1].message)


def test_notes_and_ids_with_digits_are_left_alone(folder):
    loads = "case,node,fx,fy,notes\nsnow,3,5,200,120 kg of snow"
    truss = read_truss(folder(loads=loads, bars=BARS.format("area,group", "1,007", "1,007", 2)))
    assert truss.load_cases[0].forces[2].tolist() == [5, 200]


def test_another_table_settles_thousands(folder):
    settings = "key;value\nyoungs_modulus;2,1E+11\ndensity;7.850"
    truss = read_truss(folder(settings=settings, loads="node;fy\n3;-10.000,00"))
    assert truss.density[0] == 7850
    for other in ("-10,5", "-10,000.00"):
        with pytest.raises(InputError, match="density is ambiguous"):
            read_truss(folder(settings=settings, loads=f"node;fy\n3;{other}"))


def test_a_k_like_that_of_design_codes_gets_a_hint(folder):
    with pytest.warns(InputWarning, match="bars.csv, row 2: k is read as.*effective_length"):
        read_truss(folder(bars=BARS.format("K", 1, 2, 0.65)))
    assert read_truss(folder(bars=BARS.format("k", 0.785, 1, 1))).buckling.k[0] == 0.785
    assert read_truss(folder(settings="+k,4")).buckling.k[0] == 4


@pytest.mark.parametrize(
    "changes",
    [
        {"bars": BARS.format("buckling", "tube:30", "round", "tube:20")},
        {"bars": BARS.format("buckling", "tube:30", "Round", ""), "settings": "+buckling,tube:20"},
        {"bars": BARS.format("buckling,diameter_to_thickness", "tube,30", "round,", "tube,20")},
        {
            "bars": BARS.format("buckling,diameter_to_thickness", ",30", "round,", ","),
            "settings": "+buckling,tube\ndiameter_to_thickness,20",
        },
    ],
)
def test_rounds_and_tubes_mix(folder, changes):
    truss = spcabench.solve(folder(**changes), bound=False).truss
    assert truss.buckling.diameter_to_thickness.tolist() == [30, 2, 20]
    # The solid rafter of 2.5 m carries 25000/3 at its Euler load, with I = pi d^4 / 64.
    diameter = (25000 / 3 * 2.5**2 * 64 / (math.pi**3 * 2.1e11)) ** 0.25
    assert truss.buckling.sizes(truss.areas)["diameter"][1] == pytest.approx(diameter, rel=1e-5)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("tube,20", "round,20", "tube,20"), "row 3: a round bar is solid"),
        (("tube,20", "round,", "tube,"), "row 4: diameter_to_thickness is empty"),
    ],
)
def test_a_ratio_belongs_to_each_tube_and_to_no_round(folder, cells, message):
    with pytest.raises(InputError, match=message):
        read_truss(folder(bars=BARS.format("buckling,diameter_to_thickness", *cells)))
