"""Workbooks with the habits of engineers: each gives the right truss, or names what is in doubt."""

import warnings
from collections import Counter

import dressing
import openpyxl
import pytest
import support
from openpyxl.comments import Comment
from openpyxl.styles import Font

import spcabench
from spcabench.core.errors import InputError, InputNote, InputWarning
from spcabench.families.truss.files.reading import read_truss
from spcabench.families.truss.files.tables import layout

pytestmark = pytest.mark.filterwarnings(
    "error::spcabench.core.errors.InputWarning", "ignore::spcabench.core.errors.InputNote"
)

WEIGHTS = {"18": 59.979, "19": 59.979, "34": 78.189, "38": 86.460, "40": 46.284}
WEIGHTS |= {"45": 31.400, "51": 73.196}
BUCKLING_ONLY = "cell B7: the safety factor covers buckling only"
SAID = {
    "34": [BUCKLING_ONLY],
    "38": ["cell D2: this column holds the bars' own lengths", BUCKLING_ONLY],
    "42": ["cell B6: row 6 is struck out"],
    "45": ["read as naming the load cases 1, 2"],
    "51": [BUCKLING_ONLY],
}
HABITS = sorted((support.ROOT / "tests/data/workbooks/habits").iterdir())
OFFICES = sorted((support.ROOT / "tests/data/workbooks/offices").glob("*.xlsx"))
SPACE = "id,x,y,z,fixed\n1,0,0,0,xyz\n2,4,0,0,{}\n3,2,1.5,0,z\n"
METRES = "id,x (m),y (m),fixed\n1,0,0,xy\n2,4,0,y\n3,2,1.5,\n"


@pytest.mark.parametrize("path", HABITS, ids=lambda path: path.stem)
def test_one_habit_each(path, no_workers):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = spcabench.solve(path, bound=False)
    assert solution.objective == pytest.approx(WEIGHTS.get(path.name[:2], 41.703), abs=6e-4)
    assert solution.truss.units.names["weight"] == "kg"
    said = [str(one.message) for one in caught if one.category is InputWarning]
    expected = SAID.get(path.name[:2], [])
    assert len(said) == len(expected) and all(map(str.__contains__, said, expected))


@pytest.mark.parametrize("path", OFFICES, ids=lambda path: path.stem)
def test_a_workbook_is_the_truss_of_its_twin_in_si_units(path):
    """These are model-written, without sight of the reader. 03 is saved by LibreOffice."""
    with warnings.catch_warnings(action="ignore"):
        found, twin = read_truss(path), read_truss(path.with_suffix(".json"))
    length, force = (dressing.SI[found.units.names[kind]] for kind in ("length", "force"))
    assert found.nodes * length == pytest.approx(twin.nodes)
    assert (found.bars == twin.bars).all() and (found.fixed == twin.fixed).all()
    assert found.compression_limit * force / length**2 == pytest.approx(twin.compression_limit)
    for case, other in zip(found.load_cases, twin.load_cases, strict=True):
        assert case.forces * force == pytest.approx(other.forces)
    if twin.gravity is not None:
        assert found.gravity * force == pytest.approx(twin.gravity)


def test_combinations_of_habits(tmp_path):
    verdicts = Counter(dressing.verdict(seed, tmp_path / "truss.xlsx") for seed in range(25))
    assert verdicts.keys() == {"right", "named"}


def forces(path):
    return {case.name: case.forces[2].tolist() for case in read_truss(path).load_cases}


@pytest.mark.parametrize(
    ("loads", "expected"),
    [
        ("case,node,load,direction\na,3,5,down\na,3,2,-X", {"a": [-2, -5]}),
        ("case,node,Load ↓\na,3,5", {"a": [0, -5]}),
        ("case,node,fx,Downward load\na,3,1,5", {"a": [1, -5]}),
        ("case,node,fx,fy,direction\na,3,1,5,down\nb,3,0,-5,down", {"a": [1, -5], "b": [0, -5]}),
        ("case,node,fy\na,3,-5\nTotal load\n,3,-7", {"a": [0, -5], "Total load": [0, -7]}),
        ("case;node;load;angle from +x\na;3;5;270\u00b0\nb;3;2;0", {"a": [0, -5], "b": [2, 0]}),
        ("case,node,load,direction\na,3,-5,Vertical\na,3,2,Horizontal", {"a": [2, -5]}),
        ("case,node,fy,Include?\na,3,-5,Y\nb,3,-7,N\n,3,-1,yes", {"a": [0, -5], "b": [0, -1]}),
        ("case,node,H,V\na,3,1,-5", {"a": [1, -5]}),
        ("case,node,Fx ←,Fy (negative down)\na,3,1,-5", {"a": [-1, -5]}),
        ("case,node,fx,fy\na,3,1 →,5 ↓", {"a": [1, -5]}),
        ("node;Dead Fy;Wind Fx;Wind Fy;Total Fy\n3;-5;1;2;-3", {"Dead": [0, -5], "Wind": [1, 2]}),
        ("node,Design Fy,Service Fy\n3,-5,-2", {"Design": [0, -5], "Service": [0, -2]}),
        ("node,Fy (a),Fy (b)\n3,-5,2", {"a": [0, -5], "b": [0, 2]}),
        (
            "case,node,fx,fy\na,3,1,-5\n,3,0,-1\n,,1,-6\nb,3,1,0\nSum b,,1,0",
            {"a": [1, -6], "b": [1, 0]},
        ),
        ("case,node,fx,fy\na,3,1,-5\n,3,0,-1\n,TOTAL,1,-6", {"a": [1, -6]}),
    ],
)
def test_layouts_of_loads(folder, loads, expected):
    assert forces(folder(loads=loads)) == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": "node,Fy ↓\n3,-5"}, "cell B2: the header points one way"),
        ({"loads": "node,-Fy\n3,5"}, "cell B1: the direction of fy is not clear"),
        ({"loads": "node,Fx ↓\n3,5"}, "cell B1: the direction of fx is not clear"),
        ({"loads": "node,vertical\n3,5"}, "cell B2: it is not clear whether a positive"),
        ({"loads": "+wind,,0,-10000"}, "row 3: node is empty"),
        ({"loads": "node,load,direction\n3,5,vertical"}, "cell B2: it is not clear whether"),
        ({"loads": "node,load,angle (clockwise)\n3,5,90"}, "cell C2: give the angle in degrees"),
        ({"loads": "node,load,angle (rad)\n3,5,1"}, "cell C2: give the angle in degrees"),
        ({"nodes": METRES.replace("y (m)", "z (m)")}, "write y for z"),
        ({"nodes": SPACE.format("x fixed y free")}, "cell E3: .* does not say which axes"),
        ({"nodes": SPACE.format("10")}, "row 3: fixed must be letters"),
        ({"nodes": "F = free\n" + SPACE.format("FFR")}, "cell A1: 1 must mean"),
        ({"nodes": SPACE.format(""), "supports": "node,vertical\n2,1"}, "name the axis instead"),
        ({"bars": "id,nodes\n1,1-2\n2,1-9"}, "cell B3: write the ids of two nodes"),
        ({"loads": "node,load\n3,5"}, "cell B2: this force has no direction"),
        ({"loads": "node,load,direction\n3,-5,down"}, "cell B2 has both a minus sign"),
        ({"loads": "node,fy (kN/m)\n3,5"}, "cell B1: fy is in kN/m, but that is no unit of force"),
        ({"loads": "node,fy,unit\n3,5,k"}, "row 2: fy is in k, but"),
        ({"settings": "+Partial factor,1.1"}, "row 5: unknown key 'Partial factor'"),
        ({"loads": "node,fy (x1000)\n3,5"}, "cell B1: fy is in x1000"),
        ({"loads": "node,fy (N),notes\n3,5,kN"}, "in kN by loads.csv, cell C2, but in N by"),
        ({"loads": "node,fy\n3,5 kN\n3,2 N\n3,1"}, "row 4: fy has no unit"),
        ({"nodes": METRES.replace("y (m)", "y ↓")}, "cell C1: .* must run along the axes"),
        ({"nodes": METRES.replace("x (m)", "x (\u043c\u043c)")}, "the units are mixed"),
        ({"nodes": SPACE.format("roller")}, "cell E3: 'roller' does not say which axes"),
        ({"nodes": "0 = fixed\nid,x,y,Rx\n1,0,0,1\n2,4,0,0\n3,2,1,0"}, "A1: 1 must mean"),
        ({"supports": "node,fixed\n2,xy"}, "node 2 is held in xy here, but in y in nodes.csv"),
        ({"settings": "+deflection limit,L/360", "supports": "node,x\n3,1"}, "needs one span"),
    ],
)
def test_what_is_unclear_is_refused(folder, changes, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read_truss(folder(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": "+snow,3,0,-10000"}, "cell B3: row 3 repeats a force"),
        ({"loads": "node,fy,notes\n3,5,acts downwards"}, "cell C2: .* against the sign of fy"),
        ({"loads": "node,fy,notes\n3,-40,crane of 40 kN"}, "cell C2: .* fy has no unit"),
        ({"loads": "node,fy,notes\n3,-40,apply twice"}, "cell C2: .* may scale the numbers"),
        ({"loads": "node,fy,notes\n3,-1,snow\n2,0,wind"}, "cell C3: the rows' notes differ"),
        ({"loads": "Factor;1,5\n\ncase;node;fx;fy;fz\na;3;0;-1"}, "cell B1: '1,5' is not read"),
        ({"loads": "Loads in kN\nnode,fy (N)\n3,-1"}, "cell A1: .* names another unit"),
        ({"loads": "case,node,fx,fy,Mz\na,3,0,-1,5"}, "cell E1: 'Mz' and 1 more"),
        ({"loads": "Case 1\nnode,fy\n3,-1\nCase 2\nnode,fy\n3,1"}, "the load cases 1, 2"),
        ({"loads": "node,load,angle\n3,5,90"}, "cell C2: angles are read in degrees"),
        ({"loads": "node,fx\n2-3,-5"}, "cell A2 lists several nodes"),
        ({"loads": "Factor these by 1.5\nnode,fy\n3,-1"}, "cell A1: .* may set a limit or a"),
        ({"notes": "Deflection is limited to span/360"}, "cell A1: .* may set a limit or a"),
        ({"loads": "node,fx,include\n3,-1,x\n2,-2"}, "cell C3 is neither yes nor no"),
        ({"notes": "ULS: 1.35 dead + 1.5 wind"}, "cell A1: .* may combine loads"),
        ({"notes": "Durchbiegung bis L/300"}, "cell A1: .* may be a limit or a factor"),
        ({"notes": "Charges fois 1.35"}, "cell A1: .* may be a limit or a factor"),
        ({"notes": "Lasten nach unten positiv"}, "cell A1: .* may change a sign"),
        ({"notes": "Self-weight is to be added"}, "cell A1: .* may combine loads"),
        ({"notes": "The diagonals are tension-only"}, "cell A1: .* for one sign of force"),
        ({"nodes": METRES.replace("fixed", "fixed,notes")[:-1] + ",pinned"}, "E4: .* a support"),
        ({"notes": "y is positive downwards"}, "notes.csv, cell A1: .* sign convention"),
        ({"settings": "+Steel grade,S355"}, "cell A5: 'Steel grade' is no setting"),
        ({"settings": "+Yield stress,3.55e8"}, "cell B5: '3.55e8' is not read"),
        ({"settings": "+buckling,round\nbuckling length,2"}, "cell B6: 2 is read as a factor"),
    ],
)
def test_what_may_change_a_number_gets_a_warning(folder, changes, message):
    with pytest.warns(InputWarning, match=message):
        read_truss(folder(**changes))


def test_harmless_notes_are_listed_unless_they_are_marked_as_comments(folder):
    path = folder(loads="Roof B\n# draft\nnode,fy,notes,# why\n3,-1,zone 2,code\n\nDrawn in May")
    with pytest.warns(InputNote) as caught:
        read_truss(path)
    assert str(caught[0].message).partition("not read: ")[2] == (
        "loads.csv, cell A1: 'Roof B'; loads.csv, cell A6: 'Drawn in May'; "
        "loads.csv, cell C4: 'zone 2'"
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"settings": "Material\nE;210 GPa\nDensity;7850;kg/m3\nfyd;235;MPa\nUnits;m, kN"},
        {"settings": "E = 210 GPa\nDensity: 7850 kg/m3\nfyd = 235 MPa"}
        | {"notes": "Lengths are in m\nand forces in kN."},
        {"settings": "Modulus;E;=;210;GPa\nWorking stress;f;=;235;MPa\nUnits;m, kN"},
        {"settings": None, "material": "E (GPa),rho (kg/m3),fyd (MPa)\n210,7850,235"}
        | {"notes": "Lengths are in m\nand forces in kN."},
    ],
)
def test_layouts_of_settings(folder, changes):
    truss = read_truss(folder(**changes))
    assert truss.youngs_modulus[0] == pytest.approx(2.1e8)
    assert truss.tension_limit[0] == pytest.approx(2.35e5)


@pytest.mark.parametrize(
    ("table", "text", "key"),
    [
        ("bars", "Max. allowable axial stress", "stress_limit"),
        ("bars", "Area of member, minimum", "min_area"),
        ("bars", "Joints", "connectivity"),
        ("bars", "Finish joint ref", "to"),
        ("bars", "End", "to"),
        ("bars", "Axial stress", None),
        ("bars", "Section modulus", None),
        ("bars", "Length in", None),  # Its unit must be taken off first.
        ("loads", "On Nodes No.", "node"),
        ("loads", "Load No.", None),
        ("loads", "Applied loads", "force"),
        ("loads", "Node x", None),
        ("supports", "Support No.", None),
    ],
)
def test_a_name_is_its_words_in_any_order_without_fillers(table, text, key):
    assert layout.TABLES[table].key(text)[0] == key


@pytest.mark.parametrize(
    ("word", "held"),
    [("Roller (free in x)", "yz"), ("fixed in Y and Z", "yz"), ("RFFRRR", "yz"), ("011", "yz")],
)
def test_supports_in_words_and_codes(folder, word, held):
    nodes = SPACE.format(word).replace("1.5,0,z", "1.5,0,xyz")
    truss = read_truss(folder(nodes=nodes, loads="node,fx,fz\n2,1,1"))
    assert truss.fixed[1].tolist() == [axis in held for axis in "xyz"]


def test_supports_as_lists_of_nodes_with_a_row_for_each_axis(folder):
    nodes, supports = "id,x,y\n1,0,0\n2,4,0\n3,2,1.5", "node;direction\n1-2;vertical\n1;x"
    truss = read_truss(folder(nodes=nodes, supports=supports, bars="nodes\n1 2\n1 to 3\n2-3"))
    assert truss.document == read_truss(folder(bars="from,to\n1,2\n1,3\n2,3")).document


def test_a_sheet_for_each_case(workbook):
    def split(book):
        del book["loads"]
        sheets = {
            "Dead load": [["node", "fy"], [3, -10]],
            "Loads - wind": [["node", "fx"], [3, 2]],
            "Old combinations": [["name", "Dead"], ["a", 9]],
            "ULS combinations": [["name", "Dead", "wind"], ["b", 2, 3]],
        }
        for name, rows in sheets.items():
            list(map(book.create_sheet(name).append, rows))

    with pytest.warns(InputWarning) as caught:
        assert forces(workbook(split)) == {"b": [6, -20]}
    said = " ".join(str(one.message) for one in caught)
    assert "read as the load case 'wind'" in said and "name: sheet 'Old combinations'" in said


def test_bars_take_their_values_from_the_material_that_they_name(folder):
    path = folder(
        bars="bar,material,length\n1-2,Steel,4\n1-3,alu,2.5\n2-3,alu,3.5",
        material="material,E,yield stress,gamma M0\nsteel,200,300,1.5\nalu,70,240,2",
        settings=None,
    )
    with pytest.warns(InputWarning, match="cell C4: this length is 3.5, but the coordinates give"):
        truss = read_truss(path)
    assert truss.youngs_modulus.tolist() == [200, 70, 70]
    assert truss.tension_limit.tolist() == [200, 120, 120]


def test_a_column_headed_by_a_hash_holds_ids_if_no_other_does(folder):
    assert read_truss(folder(bars="#,from,to\n7,1,2\n8,1,3\n9,2,3")).bar_ids == (7, 8, 9)
    assert read_truss(folder(bars="#,bar\n7,1-2\n8,1-3\n9,2-3")).bar_ids[0] == "1-2"


def test_combinations_as_formulas(folder):
    loads = "case,node,fx,fy\nD,3,0,-10\nwind left,3,1,0"
    path = folder(loads=loads, combos="name;formula\na;1,35D + 1.5 * Wind left\nb;D - 2 wind left")
    assert forces(path) == {"a": [1.5, -13.5], "b": [-2, -10]}
    described = "name;D;notes\na;2;2.0 D + 0 wind\nb;1;"
    assert forces(folder(loads="case,node,fy\nD,3,-10", combos=described))["a"] == [0, -20]
    with pytest.raises(InputError, match="cell B2 must be a plain sum"):
        read_truss(folder(loads=loads, combos="name;formula\na;1.2 (D + wind left)"))


def test_what_is_read_can_be_saved_as_yaml(folder, tmp_path):
    settings = "+buckling,tube\nD/t,20\nbuckling safety factor,2\nk factor,0.8\ngravity,9.81"
    truss = read_truss(folder(settings=settings, uncertainty="node,radius\n3,5"))
    spcabench.save_design(truss, tmp_path / "a.yaml")
    assert read_truss(tmp_path / "a.yaml").document == truss.document


def test_an_effective_length_with_a_unit(folder):
    bars = "id,from,to,Buckling length (mm)\n1,1,2,2000\n2,1,3,2500\n3,2,3,5000"
    truss = read_truss(folder(nodes=METRES, bars=bars, settings="+buckling,round"))
    assert truss.buckling.effective_length.tolist() == [0.5, 1, 2]


def test_a_load_that_is_merged_over_two_rows_counts_once(workbook):
    def merged(columns):
        return lambda book: [book["loads"].merge_cells(f"{c}2:{c}3") for c in columns]

    notes = {"E1": "notes", "E2": "zone 2", "E3": "see drawing 4"}
    assert forces(workbook(merged("ABCD"), loads=notes)) == {"snow": [0, -10000]}
    assert forces(workbook(merged("ABD"), loads={"C3": 5})) == {"snow": [5, -10000]}
    with pytest.warns(InputWarning, match="cell D2 is merged over several nodes or cases"):
        read_truss(workbook(merged("D"), loads={"A3": "rain", "B3": 3}))
    with pytest.raises(InputError, match=r"fx is merged across columns.*cell C2"):
        read_truss(workbook(lambda book: book["loads"].merge_cells("C2:D2"), loads={"C2": 5}))


def styled(address, **looks):
    return lambda book: [setattr(book["loads"][address], *look) for look in looks.items()]


@pytest.mark.parametrize(
    ("edit", "kind", "message"),
    [
        (styled("D2", number_format="#,##0,"), InputError, "shows -10; remove the format.*D2"),
        (styled("D2", number_format='0"k"'), InputError, "row 2: fy is in k"),
        (styled("D2", font=Font(strike=True)), InputError, "fy is struck out.*cell D2"),
        (styled("D2", comment=Comment("now 12000", "J")), InputWarning, "D2, comment: .* number"),
        (lambda book: setattr(book["loads"], "sheet_state", "hidden"), InputWarning, "is hidden"),
        (
            lambda book: setattr(book["loads"].column_dimensions["D"], "hidden", True),
            InputWarning,
            "column D: hidden",
        ),
    ],
)
def test_what_a_sheet_shows_is_not_passed_over(workbook, edit, kind, message):
    with pytest.raises(kind, match=message):
        read_truss(workbook(edit))


def test_a_unit_in_the_pages_header(workbook):
    path = workbook(lambda book: setattr(book["loads"].oddHeader.center, "text", "Loads in kN"))
    assert read_truss(path).units.names == {"force": "kN"}


def test_a_format_that_shows_arrows_for_signs(workbook):
    assert forces(workbook(styled("D2", number_format='0"↑";0"↓"'))) == {"snow": [0, -10000]}


@pytest.mark.parametrize("sheet", ["results", "bars"])
def test_an_area_that_is_edited_among_the_results(folder, tmp_path, sheet):
    truss = read_truss(folder(settings="+area,1e-4"))
    spcabench.save_design(truss, path := tmp_path / "design.xlsx")
    book = openpyxl.load_workbook(path)
    if sheet == "results":
        book[sheet]["E3"] = 2e-4
        book.save(path)
        with pytest.warns(InputWarning, match="'results', cell E3: this area seems to be edited"):
            read_truss(path)
    else:
        book[sheet]["D3"] = 2e-4
        book.save(path)
        assert read_truss(path).areas[1] == 2e-4
