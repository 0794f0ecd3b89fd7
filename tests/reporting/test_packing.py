import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

import spcabench
from spcabench import InputWarning

RELEASED = ROOT / "tests" / "data" / "format1"


def content(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_packed_run_is_whole_readable_and_the_same_every_time(cli):
    before = content(RELEASED)
    assert cli("pack", RELEASED, "--out", "public")[0] == 0 and content(RELEASED) == before
    files = content("public")
    readme, tables = files["README.md"].decode(), spcabench.tables(RELEASED)
    shown = {name for name in files if name.endswith((".md", ".csv", ".png"))} - {"README.md"}
    assert (
        set(re.findall(r"\]\((.+?)\)", readme)) == shown
        and "figures/structure-example1.png" in shown
    )
    assert tables["ranking-1"].to_markdown().strip() in readme and "## Findings\n\n- " in readme
    assert all(files[f"tables/{n}.csv"].decode() == table.to_csv() for n, table in tables.items())
    rows = pd.read_csv("public/rows.csv")
    assert rows["status"].tolist() == spcabench.load_results(RELEASED)["status"].tolist()
    assert set(spcabench.compare(RELEASED, "public")["change"]) == {"same"}

    shutil.copytree(RELEASED, "own", ignore=shutil.ignore_patterns("plan.toml"))
    Path("own/README.md").write_text("my notes")
    with pytest.warns(InputWarning, match="README.md was moved"):
        spcabench.pack("own", "own")
    (notes,) = Path("own/superseded").iterdir()
    assert notes.read_text() == "my notes"
    notes.unlink()
    assert content("own") == files


def test_a_run_without_rows_packs_and_drops_what_an_earlier_packing_showed():
    Path("out/tables").mkdir(parents=True)
    shutil.copy(RELEASED / "spcabench.json", "out")
    readme = spcabench.pack("out", "out")
    for name in ("old", "mine"):
        Path(f"out/tables/{name}.md").touch()
    readme.write_text(readme.read_text() + "[Old](tables/old.md)")
    assert "No cell has finished" in spcabench.pack("out", "out").read_text()
    assert Path("out/tables/mine.md").exists() and not Path("out/tables/old.md").exists()
    assert spcabench.report("out").exists()


@pytest.mark.parametrize("arguments", [["nowhere"], [RELEASED, "--target", "-1"]])
def test_bad_input_writes_nothing(cli, arguments):
    assert cli("pack", *arguments, "--out", "public")[0] == 2 and not Path("public").exists()
