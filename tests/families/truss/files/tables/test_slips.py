"""Tables that could be read as another truss than the one that was meant."""

import math

import pytest

import spcabench
from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.reading import read_truss

pytestmark = pytest.mark.filterwarnings(
    "error::spcabench.core.errors.InputWarning", "ignore::spcabench.core.errors.InputNote"
)

BARS = "id,from,to,{}\n1,1,2,{}\n2,1,3,{}\n3,2,3,{}\n"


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
    assert "the number in column E is not read" in str(caught[0].message)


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
