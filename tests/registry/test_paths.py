import shutil
from pathlib import Path

import pytest
from support import ROOT, bracket

import spcabench
from spcabench import InputError, InputWarning
from spcabench.families.truss.files.tables import write_tables
from spcabench.registry.paths import expand
from spcabench.runner.plan import read_plan

TABLES = ROOT / "tests" / "data" / "trusses" / "tables"


@pytest.mark.parametrize("folder", ["roof", "roof v1.2", "roof [old]", "roof-nominal"])
def test_a_folder_of_tables_is_a_truss_of_its_name(folder):
    shutil.copytree(TABLES, folder)
    solution = spcabench.solve(folder, bound=False)
    assert solution.objective == pytest.approx(2.28262, rel=1e-5)
    assert solution.truss.name == spcabench.load_truss(f"{folder}/.").name == folder
    assert expand(folder) == [folder]


@pytest.mark.parametrize("name", ["bar10", "grid4x2", "example1-nominal", "grid4x2-nominal"])
def test_a_name_wins_over_a_folder(name):
    shutil.copytree(TABLES, name)
    assert len(spcabench.load_truss(name).bars) > 3
    assert len(spcabench.load_truss(f"./{name}").bars) == 3


def test_a_plan_finds_folders_and_workbooks_beside_itself():
    for name in ("roof", "bar10", "more/a"):
        shutil.copytree(TABLES, f"plans/{name}")
    write_tables(spcabench.load_truss(bracket(name="b")), Path("plans/more/b.xlsx"))
    Path("plans/more/notes").mkdir()
    Path("plans/more/~$b.xlsx").touch()
    problems = ["roof[density=1]", "ro*", "bar10", "more/*"]
    Path("plans/p.toml").write_text(f'problems = {problems}\nstrategies = ["newton"]')
    found = [
        (c.problem.name, c.problem.facts["bars"])
        for c in read_plan("plans/p.toml").cross({}).cells.values()
    ]
    assert found == [("roof[density=1.0]", 3), ("roof", 3), ("bar10", 10), ("a", 3), ("b", 2)]


def test_flags_supply_the_material_and_messages_name_the_row():
    shutil.copytree(TABLES, "roof")
    Path("roof/settings.csv").unlink()
    with pytest.raises(InputError, match=r"^roof: youngs_modulus is missing from the table"):
        spcabench.load_truss("roof")
    with open("roof/bars.csv", "a") as file:
        file.write("4,2,1\n")
    material = {"youngs_modulus": 2.1e11, "density": 7850, "stress_limit": 2.35e8}
    with pytest.warns(InputWarning, match=r"^roof: bar 4 \(bars.csv, row 5\) joins the same"):
        solution = spcabench.solve("roof", bound=False, **material)
    assert solution.objective == pytest.approx(2.28262, rel=1e-5)
