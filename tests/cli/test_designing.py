"""What ``solve`` and ``analyze`` print and save for an engineer."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import ROOT, sample, write

import spcabench

TRUSSES = ROOT / "tests" / "data" / "trusses"


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("", 0),
        ("--fail-on-violation", 1),
        ("--fail-on-violation --json", 1),
        ("--fail-on-violation --stress-limit 1e9", 0),
        ("--fail-on-violation --stress-limit 1e9 --buckling round", 1),
        ("--fail-on-violation --stress-limit 1e9 --uncertainty 30%", 1),
        ("--fail-on-violation --stress-limit 1e9 --min-area 1e-4", 1),
    ],
)
def test_a_script_learns_of_a_broken_limit_from_the_exit_status(cli, flags, status):
    assert cli("analyze", TRUSSES / "overstressed.yaml", *flags.split())[0] == status


def test_twin_bars_share_their_force(cli):
    _, printed, errors = cli("analyze", TRUSSES / "twin_bars.yaml", "--json")
    forces = json.loads(printed)["load_cases"][0]["forces"]
    assert forces == pytest.approx([1e4 / 3, -2.5e4 / 3, -2.5e4 / 3, 1e4 / 3])
    assert "same nodes" in errors


def test_large_displacements_are_told_once(cli):
    status, _, errors = cli("analyze", TRUSSES / "nearly_straight_chain.yaml", "--save", "a.csv")
    assert (status, errors.count("displacements are not small")) == (0, 1)


@pytest.mark.parametrize("target", ["design.xlsx", "design/"])
def test_saved_tables_hold_the_results_by_id_and_read_back(cli, target):
    flags = "--no-bound", "--buckling", "tube:20", "--save", target, "--json"
    solved = json.loads(cli("solve", TRUSSES / "named.yaml", *flags)[1])["design"]
    assert json.loads(cli("analyze", target, "--json")[1]) == solved

    def table(name):
        if target.endswith("/"):
            return pd.read_csv(f"{target}{name}.csv")
        return pd.read_excel(target, name)

    bars = table("results")
    assert bars["bar"].astype(str).tolist() == ["tie", "101", "102"]
    assert bars["min force"].tolist() == pytest.approx([9600, -12000, -12000])
    assert bars["governs"].tolist() == ["tension", "buckling", "buckling"]
    assert (bars["diameter"] / bars["wall"]).tolist() == pytest.approx([20] * 3)
    reactions = table("results-reactions")
    assert reactions[["case", "node"]].values.tolist() == [["ultimate", "A"], ["ultimate", "B"]]
    assert reactions["y"].tolist() == pytest.approx([7200, 7200])
    assert table("results-notes")["note"].str.contains("guaranteed").any()


def test_an_id_never_becomes_a_formula_in_the_results():
    bars = {"=1+1": ["A", "B"], "left": ["A", "top"], "right": ["B", "top"]}
    truss = spcabench.load_truss(sample("named.yaml", bars=bars, areas=1e-3))
    for target in ("d.xlsx", "d/", "d.csv"):
        spcabench.save_design(truss, target)
    cell = openpyxl.load_workbook("d.xlsx")["results"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    for name in ("d/results.csv", "d/results-forces.csv", "d.csv"):
        assert pd.read_csv(name)["bar"][0] == "'=1+1"


def test_the_input_tables_are_never_saved_over(cli):
    spcabench.save_design(spcabench.load_truss(sample("named.yaml", areas=1e-3)), "t/")
    before = Path("t/bars.csv").read_bytes()
    for target in ("t/", "t", "t/bars.csv"):
        assert "overwrite the input" in cli("analyze", "t", "--save", target)[2]
    assert Path("t/bars.csv").read_bytes() == before


def test_a_large_truss_gets_a_short_summary_and_a_file_with_every_bar(cli):
    grid = spcabench.load_truss("grid25x11").document | {"areas": 1, "youngs_modulus": 1e4}
    printed = cli("analyze", write("grid.json", grid), "--save", "bars.csv")[1]
    assert len(printed.splitlines()) < 160 and "of 984 bars; --save bars.csv" in printed
    assert len(pd.read_csv("bars.csv")) == 984


def test_a_middling_truss_gets_a_line_a_bar_and_hides_no_broken_limit(cli):
    printed = cli("solve", "tower6x4", "--no-bound", "--save", "tower.json")[1]
    assert len(printed.splitlines()) < 96 + 70
    assert printed.index("is guaranteed") < printed.index("Bars")
    limits = printed[printed.index("Governing limits") :]
    assert (limits.count("\nbuckling "), limits.count("\ndisplacement ")) == (1, 1)

    truss = spcabench.load_truss("tower.json")
    thinned = truss.document | {"areas": (truss.areas * ([0.99] * 3 + [1.002] * 93)).tolist()}
    broken = [x.place for x in spcabench.analyze(thinned).governing if x.utilisation > 1.0001]
    printed = cli("analyze", write("thinned.json", thinned))[1]
    assert len(broken) > 2 and all(f"{place} " in printed for place in broken)
    assert len(printed.splitlines()) < 96 + 100


@pytest.mark.filterwarnings("ignore:.*displacements are not small")
@pytest.mark.parametrize("name", ["example1", "example2", "example3"])
def test_a_small_truss_is_printed_in_full(cli, name):
    cli("solve", name, "--no-bound", "--save", "design.json")
    printed, analysis = cli("analyze", "design.json")[1], spcabench.analyze("design.json")
    assert printed.count(": displacements") == len(analysis.load_cases)
    assert "min stress" in printed and "length" in printed
    assert all(f"{limit.place} " in printed for limit in analysis.governing[:20])
