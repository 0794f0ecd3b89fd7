"""What is written reads back as the same truss, and harms nothing beside it."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import sparse
from support import ROOT, bracket, random_truss, uncertain_bracket

from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.reading import read_truss
from spcabench.families.truss.files.tables import write_tables
from spcabench.families.truss.files.tables.writing import saving

pytestmark = pytest.mark.filterwarnings("ignore::spcabench.core.errors.InputWarning")
both = pytest.mark.parametrize("path", [Path("saved"), Path("saved.xlsx")], ids=str)

SAVED = "key,value\nformat,1\n"
DOWN = [{"node": 2, "force": [0, -30]}]
BALL = {"nodes": "all", "radius": 0.1 + 0.2}
SPAN = {"directions": [[*DOWN, {"node": 2.0, "force": [1 / 3, 0]}], [], DOWN]}
FEATURES = [
    {"buckling": "tube:20", "gravity": [0, -9.81], "description": 'One,\n"two"; _x000D_'},
    {"buckling": {"section": "tube", "diameter_to_thickness": [20, 12.5], "safety_factor": 1.5}},
    {"buckling": {"section": "tube", "diameter_to_thickness": 100 / 3}, "gravity": [1, 2]},
    {"buckling": {"k": [1, np.pi], "effective_length": {"1": 0.7, "0": 1}}, "reference": "5"},
    {"buckling": "square", "gravity": [0, 9.81], "load_cases": [], "stress_limit": None},
    {"load_cases": [{"forces": DOWN, "uncertainty": [BALL, SPAN, BALL]}, {"forces": DOWN}]},
    {"load_cases": [{"forces": [], "uncertainty": SPAN}, {"name": "7", "forces": DOWN}]},
    {"min_volume": [1e-30, 2], "max_area": 1e30, "groups": [[1, 0]], "areas": 1.234},
    {"stress_limit": {"tension": [1, 2], "compression": 3}, "reference": {"best_known": 1 / 7}},
    {
        "displacement_limits": [
            {"nodes": [2], "axes": "x", "limit": 1},
            {"nodes": "all", "axes": "y", "limit": 2},
        ]
    },
    {
        "gravity": [0, -10],
        "load_cases": [{"forces": DOWN, "uncertainty": BALL}, {"name": "own"}],
        "combinations": [
            {"factors": {"0": -1.5, "self_weight": 1.35}},
            {"name": "alone", "factors": {}},
            {"name": "beside", "factors": {"own": 1, "0": 2}, "self_weight": 0},
        ],
    },
    {
        "gravity": [0, -10],
        "load_cases": [{"name": "self_weight", "forces": DOWN}],
        "combinations": [
            {"factors": {"self_weight": 2}, "self_weight": 3},
            {"factors": {"self_weight": 2}},
        ],
    },
]


def plain(value):
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name != "document"]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    value = value.toarray() if sparse.issparse(value) else value
    return value.tolist() if isinstance(value, np.ndarray) else value


def assert_survives(source, path):
    truss = read_truss(source)
    write_tables(
        truss, path, {"results": [["bar", "force"], ["=1", np.nan], [np.int64(1), -np.inf]]}
    )
    again = read_truss(path)
    assert plain(again) == plain(truss)
    for key in ("description", "reference"):
        assert again.document.get(key) == truss.document.get(key)


def contents(folder):
    return {file.name: file.is_file() and file.read_bytes() for file in folder.iterdir()}


def named(name):
    return bracket(
        name=name,
        nodes={"left": [0, 0], name: [0, 3], "tip": [4, 0]},
        bars={name: ["left", "tip"], "tie": [name, "tip"]},
        supports=[{"node": "left", "fixed": "xy"}, {"node": name, "fixed": "xy"}],
        load_cases=[{"name": name, "forces": [{"node": "tip", "force": [0, -30]}]}],
        combinations=[{"name": name, "factors": {name: 2}}],
    )


@both
def test_every_key_survives_to_the_last_digit(path):
    files = [ROOT / "problems/bar25.json", *ROOT.glob("tests/data/trusses/[nr]*.*")]
    for source in [*(bracket(**one) for one in FEATURES), *map(random_truss, range(8)), *files]:
        assert_survives(source, path)


@both
def test_any_name_survives(path):
    names = ["=A1", "+1", "-x", "@a", "'=b", "''-", "007", "1.10", "10,0", "1e+05", "-4"]
    names += ["1.5e+01", "#N/A", "a;b", "all", "```", "id", "1-2"]
    names += ["'t Hooft", "# 1", 'a"b', "a\xa0b", '="a"', "9" * 18, "-", '"', "none", "a_x0041_"]
    for name in names:
        assert_survives(named(name), path)


@given(st.text("'=-#.,;0 1e\"\u200b\xa0\xe9\ufeff", min_size=1, max_size=5))
def test_random_names_survive(name):
    assume(fields.printable(name) and not name.strip().startswith("0"))
    assert_survives(named(name), Path("saved"))


def test_no_text_is_a_formula():
    truss, extra = read_truss(named("=1+1")), {"results": [["=a"], [" @b"], ["-c"], [-1.5]]}
    write_tables(truss, Path("a.xlsx"), extra)
    book = openpyxl.load_workbook("a.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert book["bars"]["A2"].value == "=1+1"
    write_tables(truss, Path("a"), extra)
    assert Path("a/results.csv").read_text().split("\n") == ["'=a", "' @b", "'-c", "-1.5", ""]
    rows = [row for file in Path("a").iterdir() for row in csv.reader(file.read_text().split("\n"))]
    assert not [cell for row in rows for cell in row if cell.startswith("=")]


def test_the_tables_are_those_that_one_would_type():
    write_tables(read_truss(uncertain_bracket(buckling="tube:20", areas=[1.5, 2])), Path("a"))
    files = contents(Path("a"))
    files["settings.csv"], record = files["settings.csv"].split(b"# checksums of the saved tables,")
    assert len(record.split()) == len(files)
    assert files == {
        "nodes.csv": b"id,x,y,fixed\n0,0,0,xy\n1,0,3,xy\n2,4,0,\n",
        "bars.csv": b"id,from,to,area\n0,0,2,1.5\n1,1,2,2\n",
        "loads.csv": b"case,node,fx,fy\n0,2,0,-30\n",
        "uncertainty.csv": b"case,set,node,radius\n0,1,2,3\n",
        "settings.csv": b"key,value\nformat,1\nname,bracket\nyoungs_modulus,1000\n"
        b"stress_limit,10\nbuckling,tube:20\n",
    }


@both
def test_results_of_any_name_are_all_written(path):
    names = ["results ../a", "results " + "b" * 40, "results " + "B" * 41, "results [c]?"]
    write_tables(read_truss(bracket()), path, {name: [["x"]] for name in names})
    assert len(contents(path) if path.is_dir() else openpyxl.load_workbook(path).sheetnames) == 8
    assert len(read_truss(path).bars) == 2


def test_old_tables_go_and_other_files_stay(folder):
    others = {"Nodes.CSV": "", "Uncertainty.csv": "", "costs": "1", "a.txt": ""}
    path = folder(nodes=None, settings=SAVED, **others)
    assert_survives(bracket(), path)
    tables = {f"{name}.csv" for name in ("nodes", "bars", "loads", "settings", "results")}
    assert contents(path).keys() == tables | {"costs.csv", "a.txt"}


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_leaves_the_folder_as_it_was(folder, monkeypatch, failing):
    path, rename, calls = folder(settings=SAVED), Path.replace, iter(range(100))
    before = contents(path)

    def fail(source, target):
        if next(calls) == failing:
            raise OSError(28, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(OSError, match=path.name):
        write_tables(read_truss(bracket()), path)
    assert contents(path) == before


def test_only_an_earlier_save_is_overwritten(folder, workbook, tmp_path):
    truss, none = read_truss(bracket()), dict.fromkeys(("nodes", "bars", "loads", "settings"))
    typed, measured, noted = folder(), folder(**none, results="1"), folder(**none)
    (noted / "results-notes.csv").write_text("mine")
    write_tables(truss, added := Path("added.xlsx"))
    book = openpyxl.load_workbook(added)
    book.create_sheet("results-old").append([1])
    book.save(added)
    refused = {
        typed: "would destroy bars.csv, loads.csv",
        typed / "settings.csv": "a file, not a folder",
        measured: "would destroy results.csv",
        noted: "would destroy results-notes.csv",
        workbook(): "would destroy sheet 'nodes'",
        added: "would destroy sheet 'results-old';",
    }
    before = [*map(contents, (typed, measured, noted, tmp_path))]
    for path, message in refused.items():
        with pytest.raises(InputError, match=message):
            write_tables(truss, path, {"results-notes": [["note"]]})
    assert [*map(contents, (typed, measured, noted, tmp_path))] == before


def test_results_of_an_earlier_truss_get_a_warning(folder):
    with pytest.warns(InputWarning, match="left from an earlier truss"):
        write_tables(read_truss(bracket()), folder(settings=SAVED, results="1"))


@both
def test_what_could_not_be_read_back_is_not_written(path, monkeypatch, tmp_path):
    with pytest.raises(InputError, match="longer than a cell"):
        write_tables(read_truss(bracket(description="a" * 40_000)), path)
    monkeypatch.setattr(saving, "MAX_VALUES", 10)
    monkeypatch.setattr("spcabench.families.truss.files.tables.storage.workbook.MAX_VALUES", 10)
    with pytest.raises(InputError, match="read back"):
        write_tables(read_truss(bracket()), path)
    assert not contents(tmp_path)
