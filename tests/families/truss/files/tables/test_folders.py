"""CSV tables as people type and save them."""

import warnings

import numpy as np
import pytest
from support import ROOT

import spcabench
from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.reading import read_truss
from spcabench.families.truss.files.tables import is_tables, read_tables
from spcabench.families.truss.files.tables.storage import folder as folders

pytestmark = pytest.mark.filterwarnings(
    "error::spcabench.core.errors.InputWarning", "ignore::spcabench.core.errors.InputNote"
)

DOCUMENT = {
    "format": 1,
    "nodes": {"1": [0, 0], "2": [4, 0], "3": [2, 1.5]},
    "bars": {"1": [1, 2], "2": [1, 3], "3": [2, 3]},
    "supports": [{"node": 1, "fixed": "xy"}, {"node": 2, "fixed": "y"}],
    "load_cases": [{"name": "snow", "forces": [{"node": 3, "force": [0, -10000]}]}],
    "youngs_modulus": 2.1e11,
    "density": 7850,
    "stress_limit": 2.35e8,
}
NODES = "id;x;y;fixed\n1;0;0;xy\n2;4;0;y\n3;2;1,5;\n"
BARS = "id,from,to,{}\n1,1,2,{}\n2,1,3,{}\n3,2,3,{}\n"
SPACE = "id,x,y,z,fixed\n1,0,0,0,xyz\n2,4,0,0,yz\n3,2,1.5,0,z\n"
TWO_CASES = "case,node,fx,fy\ndead,3,,-4000\nwind,3,500,\n"


def test_the_plain_tables_solve_to_the_weight_by_statics():
    # The tie carries 20000/3 over 4 m, and each rafter 25000/3 over 2.5 m.
    weight = 7850 * (20000 / 3 * 4 + 2 * 25000 / 3 * 2.5) / 2.35e8
    solution = spcabench.solve(ROOT / "tests/data/trusses/tables")
    assert weight == pytest.approx(2.28262, rel=1e-5)
    assert solution.objective == pytest.approx(weight, rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nodes": NODES},
        {"nodes": NODES.replace(";", "\t").replace("\n", "\r\n").encode("utf-16")},
        {"nodes": ("sep=;\n" + NODES).encode("utf-8-sig")},
        {"nodes": None, "NODES.CSV": NODES.upper()},
        {"nodes": None, "Nodes.txt": NODES},
        {"nodes": 'id,x,y,fixed\n1,0,0,"x, y"\n2,4,0,y\n3,2,"1,5",free\n'},
        {
            "nodes": "Roof, all in m\n\n;ID;X\xa0(m);y [m]; Fixed ;;\n"
            ";1;0;0;xy\n;;;;\n;2;4;0;y\n;3;2;1,5"
        },
        {"nodes": NODES.replace("\n", "\n-;m;[m];\n", 1)},
        {
            "nodes": "fixed,y,x,id,z,Notes\n"
            "xy,0,0,1.0,,left\ny,0,4,2.00\n,1.5,2,3,,#N/A\n# ridge, 3\n"
        },
        {"nodes": "id;x;y;fixed\n1;0,000;0,000;xy\n2;4,000;0,000;y\n3,0;2,000;1,500;\n"},
        {"bars": "# id,from,to\n1.0e+00,1.0e+00,2.0e+00\n2,1,3\n# id,from,to\n3,2,3"},
        {"bars": 'id , from , to\n"1" , "1" , "2"\n2,1,="3"\nid , from , to\n3,2,3'},
        {"loads": "case;node;Fx [N];fy_N;fz\nsnow;3;;\u221210\u202f000;0\n"},
        {"loads": "case;node;fx;fy\nsnow;3;0;-10.000,00\n"},
        {"loads": "case;node;fx;fy\nsnow;3;0;-10'000\n"},
        {"loads": "Load case,node,fy\nsnow\n,3,-1E+04\n"},
        {
            "settings": "Key;Value\nYoung\u2019s modulus (Pa);2,1E+11\n"
            "DENSITY;7 850\nStress-limit;235e6"
        },
        {"settings": "+# gravity,9.81\n#buckling,round\nformat,1\n"},
        {"loads": "case,node,fx,fy\n-,-,-,-\nsnow,3, -   ,-10000\n"},
        {"nodes": "id,x,y,fixed\n1,0,0,Pinned\n2,4,0,y\n3,2,1.5,\u2013\n"},
        {"bars": BARS.format("group", "-", "-", "none"), "settings": "+buckling,none\ngravity,no"},
        {"bars": 'id,from,to\n1,1,2\n2,"""",3\n3,2,\u3003'},
        {"._nodes.csv": b"\0\5", ".~lock.nodes.csv#": "", "~$bars.csv": "", "plan.pdf": b"%PDF"},
        {"results": '"', "results-snow": "", "Results 2": "", "notes": "", "# combinations": "x"},
    ],
)
def test_tables_as_people_save_them(folder, changes):
    assert read_tables(folder(**changes))[0] | {"units": None} == DOCUMENT | {"units": None}


@pytest.mark.parametrize(
    ("first", "second", "value"),
    [
        ("0,5", "1,234", 1.234),
        ("0.5", "1.234", 1.234),
        ("1.000,5", "1.234", 1234),
        ("1,000.5", "1,234", 1234),
        ("1", "1.234.567", 1234567),
        ("1", "1234,567", 1234.567),
    ],
)
def test_other_numbers_settle_a_separator(folder, first, second, value):
    path = folder(loads=f"node;fx;fy\n3;{first};{second}\n")
    assert read_truss(path).load_cases[0].forces[2, 1] == value


def test_only_tables_saved_alike_settle_a_separator(folder):
    loads = "node;fx;fy\n3;0;-1,250\n"
    assert read_truss(folder(nodes=NODES, loads=loads)).load_cases[0].forces[2, 1] == -1.25
    with pytest.raises(InputError, match="ambiguous"):
        read_tables(folder(loads=loads.replace(",", "."), settings="key;value\ndensity;7.85e3"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": "node;fx;fy\n3;0;-10.000"}, "row 2: fy is ambiguous: '-10.000' may be -10 or"),
        ({"loads": "node;fx;fy\n3;0,5;-10.000"}, "loads.csv, row 2: fy is ambiguous"),
        ({"loads": 'node,fx,fy\n3,0,"-10,000"'}, "loads.csv, row 2: fy is ambiguous"),
        ({"loads": "+snow,3,0,-10,5"}, "loads.csv, row 3 does not fit the header, so '-10,5'"),
        ({"loads": "+snow,3,1,5,"}, "row 3 does not fit the header, so '1,5' may be one number"),
        ({"settings": "key,value,unit\ngravity,9,81"}, "row 2 does not fit the header, so '9,81'"),
        ({"nodes": "+4,2,1,5"}, "nodes.csv, row 5: fixed must be letters.*decimal comma"),
        ({"nodes": "+2.0,1,1"}, "nodes.csv, row 5: the id 2 is repeated from nodes.csv, row 3"),
        ({"nodes": "+4,01.05.2024,1"}, "row 5: x must be a number.*date"),
        ({"nodes": "+4,2 or 3,1"}, r"row 5: x must be a number, not '2 or 3'.*\(cell B5\)"),
        ({"nodes": "+4,10\xb3,1"}, "row 5: x must be a number"),
        ({"nodes": "+4,1e999,1"}, "row 5: x is infinite"),
        ({"nodes": "+4,#REF!,1"}, "row 5: x holds the spreadsheet's error #REF!"),
        ({"nodes": "+4,,1"}, "row 5: x is empty"),
        ({"nodes": "id,x,y,X (m)\n"}, "row 1: columns B and D are both 'x'"),
        ({"nodes": "id,x,y,fixd\n"}, "unknown column 'fixd'; did you mean 'fixed'"),
        ({"nodes": "id,x,y\n1,0,0\n2,4,0\n3,2,1"}, "nodes.csv: there are no supports"),
        ({"nodes": "1,0,0,xy\n"}, "nodes.csv has no header; a row must name the columns id, x, y"),
        ({"nodes": ""}, "nodes.csv is empty"),
        ({"nodes": b"PK\3\4"}, "nodes.csv is a workbook under another name"),
        ({"Nodes.txt": NODES}, "Nodes.txt and nodes.csv are both the table nodes"),
        ({"loads": None, "snow": ""}, "the file 'loads.csv' is missing.*snow.csv"),
        (
            {"combinatons": ""},
            "combinatons.csv is no table of a truss; did you mean 'combinations'",
        ),
        ({"bars": "+4,1,7"}, "bars.csv, row 5: there is no node 7"),
        ({"bars": "+4,1,1"}, r"bar 4 \(bars.csv, row 5\) has zero length"),
        ({"bars": '+4,1,"2\n5,1,3'}, "bars.csv, row 5: not valid CSV"),
        ({"bars": BARS.format("area", 1, "", 1)}, "bars.csv, row 3: area is empty, though other"),
        ({"bars": BARS.format("density", 1, -1, 1)}, "row 3: density must be positive"),
        (
            {"bars": BARS.format("buckling", "round", "square", "round")},
            "row 3: buckling is square",
        ),
        ({"bars": BARS.format("buckling", "tube:9", "tube:1", "tube:9")}, "bars.csv, row 3: diam"),
        ({"loads": "case,node,fx,weight\n"}, "the column 'fy' is missing; is it among 'weight'"),
        ({"loads": "case,node,fx,fy\n,3,0,1\nsnow,3,0,1"}, "row 2: case is empty"),
        ({"loads": "case,node,fx,fy,fz\nsnow,3,0,1,5"}, "row 2: fz is 5, but the truss is plane"),
        ({"loads": "+wind,3,0,0"}, "loads.csv, row 3 has no load"),
        ({"loads": "case,node,fx,fy\n"}, "the table loads needs a row with a force"),
        ({"loads": "dead\n,node,fx,fy\n,3,0,1\nwind\n,2,1,0"}, "'case' is missing.*column A"),
        ({"loads": "+snow,3,0,(10)"}, "row 3: fy must be a number.*minus sign"),
        ({"loads": '+,3,0,1\n"""",3,0,1'}, "row 4: case is a ditto mark below an empty cell"),
        ({"nodes": SPACE, "loads": "case,node,fx,fy,lift\na,3,1,1,1"}, "'fz' is missing.*'lift'"),
        ({"nodes": SPACE, "loads": "case,node,fx,fy\na,3,1,x,1"}, "'fz' is missing.*column E"),
        ({"nodes": "+far end,9,9"}, r"no bar reaches node far end \(nodes.csv, row 5\)"),
        ({"settings": "+min_area,2\nmax_area,1"}, r"bar 1 \(bars.csv, row 2\): its minimum"),
        ({"settings": "+min_area,2\nmin_volume,1"}, "row 5: give min_area, or .* row 6, not both"),
        ({"settings": None}, "youngs_modulus is missing from the table settings"),
        ({"settings": "+min_aera,1"}, "row 5: unknown key 'min_aera'; did you mean 'min_area'"),
        ({"settings": "+Density,1"}, "row 5: density is repeated from settings.csv, row 3"),
        ({"settings": "+novelty,1\nformat,2"}, "row 6: format is 2, but this release reads"),
        ({"settings": "+gravity,-9.81"}, "row 5: gravity acts down the last axis"),
        ({"settings": "+safety_factor,2"}, "row 5: safety_factor belongs to a rule for buckling"),
        ({"settings": "+buckling,tube"}, "row 5: buckling must be round, square, or a tube"),
        ({"settings": "+buckling,tube:1"}, "settings.csv, row 5: diameter_to_thickness is 1"),
        ({"settings": "+uncertainty,5%"}, "row 5: .* in the table uncertainty"),
        ({"settings": "key,value\ntension_limit,1"}, "tension_limit needs compression_limit"),
        ({"uncertainty": "case,node,radius\nrain,3,1"}, "row 2: unknown load case 'rain'"),
        ({"uncertainty": "set,node,radius\n1,3,1\n1,2,2"}, "row 3: a set is one ball"),
        ({"uncertainty": "set,node,radius\n1,3,1\n1,3,1"}, "uncertainty.csv, row 2: node 3 is rep"),
        ({"uncertainty": "node,radius,fx\n3,1,1"}, "row 2: give either a radius or a force"),
        ({"uncertainty": "node,radius\n3,1", "loads": TWO_CASES}, "case is empty, and there are"),
        ({"combinations": "combination,case,factor\nu,snwo,1"}, "row 2: .*did you mean 'snow'"),
        ({"combinations": "combination,case,factor\nu,snow,1\n,snow,2"}, "row 3: 'snow' is rep"),
        (
            {"combinations": "combination,case,factor\nu,snow,0"},
            "combinations.csv, row 2 .u. has no",
        ),
    ],
)
def test_an_error_names_the_file_the_row_and_the_cause(folder, changes, message):
    path = folder(**changes)
    warnings.filterwarnings("ignore", ".*not read")
    with pytest.raises(InputError, match=message) as caught:
        read_truss(path)
    assert str(caught.value).count(str(path)) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bars": BARS.format("yield", 1, 1, 1)}, "cell D1: 'yield' and 3 more .* not read"),
        ({"bars": BARS.format("", 1, 1, 1)}, "cell D2: .1. and 2 more .* not read"),
        ({"bars": BARS.format("group", "", "a", "")}, "no two bars share a group"),
        ({"bars": "+4,2,1"}, r"bar 4 \(bars.csv, row 5\) joins the same nodes as bar 1 \(bars"),
        ({"loads": "snow,3,0,-1\ncase,node,fx,fy\nsnow,3,0,-1"}, "cell [BCD]1: .* is not read"),
        ({"loads": "+Snow,3,0,1"}, "'snow' and 'Snow' are read as different cases"),
        ({"loads": "+Total,3,0,-10000"}, "row 3 is read like the others"),
        ({"loads": "node,fy\n3,-1\n3,-2"}, "row 3 adds to the force in loads.csv, row 2"),
        ({"loads": "+wind,1,1,0\n,3,1,0"}, "loads.csv, row 3: the force on node 1"),
        ({"loads": "case,node,fy\nB\xf6e,3,1".encode("cp1252")}, "Windows-1252"),
        ({"settings": "+min_area,"}, "row 5: 'min_area' has no value"),
        ({"sums": "a,b"}, "not read.*sums.csv"),
        ({"combinations": ""}, "combinations.csv is empty"),
        ({"Load combinations": "combination,case,factor"}, "has no rows below its header"),
        ({"settings": "+Self weight,1.35"}, "row 5: Self weight is an acceleration"),
        ({"settings": "+gravity,0"}, "row 5: gravity is 0"),
    ],
)
def test_what_is_not_read_or_looks_like_a_slip_gets_a_warning(folder, changes, message):
    with pytest.warns(InputWarning, match=message):
        read_truss(folder(**changes))


def test_a_column_of_zeros_does_not_make_a_truss_spatial(folder):
    assert read_truss(folder(nodes=SPACE)).dimension == 3
    with pytest.warns(InputWarning, match="read as plane"):
        plane = read_tables(folder(nodes="id,x,y,z,fixed\n1,0,0,0,xy\n2,4,0,0,y\n3,2,1.5,0"))
    assert plane[0] == DOCUMENT


def test_a_column_overrides_a_setting(folder):
    truss = read_truss(
        folder(
            bars="id,from,to,density,compression limit,group\n1,1,2,2700\n2,1,3,,1e8,a\n3,2,3,,,a",
            settings="+buckling,Tube: 20\neffective_length,0.9\nself weight,9.81",
        )
    )
    assert truss.density.tolist() == [2700, 7850, 7850]
    assert truss.tension_limit.tolist() == [2.35e8] * 3
    assert truss.compression_limit.tolist() == [2.35e8, 1e8, 2.35e8]
    assert truss.group.tolist() == [0, 1, 1]
    assert truss.gravity.tolist() == [0, -9.81]
    assert truss.buckling.diameter_to_thickness.tolist() == [20] * 3
    assert truss.buckling.effective_length.tolist() == [0.9] * 3


def test_sets_and_combinations_as_typed(folder):
    path = folder(
        loads=TWO_CASES,
        settings="+gravity,10",
        uncertainty="case,node,radius,fx\ndead,3,400\n,2,100\nwind,3,,50",
        combinations="combination,case,factor\nultimate,dead,1.5\n,wind,2\n,Self-weight,1.25",
    )
    (case,) = read_truss(path).load_cases
    assert (case.name, case.self_weight) == ("ultimate", 1.25)
    assert case.forces[2].tolist() == [1000, -6000]
    lengths = np.linalg.norm(case.directions.toarray(), axis=0)
    assert [lengths[one].tolist() for one in case.sets] == [[600, 600], [150, 150], [100]]


def test_places_with_brackets_in_their_ids(folder):
    _, locate = read_tables(folder(bars="+a[1],1,2\na[1]],1,2"))[:2]
    assert locate(
        "bars[a[1]] and bars[a[1]]], not bars[9] or load_cases[0].forces[0].force[1]"
    ) == (
        "bar a[1] (bars.csv, row 5) and bar a[1]] (bars.csv, row 6), "
        "not bars[9] or loads.csv, row 2"
    )


def test_one_table_alone_gets_advice_and_json_is_read_under_any_name(folder, tmp_path):
    with pytest.raises(InputError, match="give the folder that holds"):
        read_truss(folder() / "nodes.csv")
    (tmp_path / "truss.csv").write_text('{"nodes": []}')
    assert not is_tables(tmp_path / "truss.csv")


@pytest.mark.parametrize(("limit", "size"), [("MAX_BYTES", 120), ("MAX_VALUES", 30)])
def test_the_limits_hold_for_all_tables_together(folder, monkeypatch, limit, size):
    monkeypatch.setattr(folders, limit, size)
    with pytest.raises(InputError, match="the limit of"):
        read_tables(folder())
