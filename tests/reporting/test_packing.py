import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

import spcabench
from spcabench import InputError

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
    assert tables["table2"].to_markdown().strip() in readme
    assert readme.index("## Findings\n\n1. ") < readme.index("![") < readme.index("## Leaderboards")
    assert all(files[f"tables/{n}.csv"].decode() == table.to_csv() for n, table in tables.items())
    rows = pd.read_csv("public/rows.csv")
    assert rows["status"].tolist() == spcabench.load_results(RELEASED)["status"].tolist()
    assert set(spcabench.compare(RELEASED, "public")["change"]) == {"same"}

    shutil.copytree(RELEASED, "own", ignore=shutil.ignore_patterns("plan.toml"))
    Path("own/README.md").write_text("my notes")
    before = content("own")
    with pytest.raises(InputError, match=r"pack would replace own.README\.md, which"):
        spcabench.pack("own", "own")
    assert content("own") == before and not any(".gitignore" in name for name in files)
    Path("own/README.md").unlink()
    spcabench.pack("own", "own")
    assert content("own") == files


def test_a_run_without_rows_packs_and_reports_beside_a_users_files():
    Path("out/tables").mkdir(parents=True)
    shutil.copy(RELEASED / "spcabench.json", "out")
    Path("out/tables/mine.md").touch()
    assert "No cell has finished" in spcabench.pack("out", "out").read_text()
    spcabench.report("out").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        spcabench.report("out")
    assert Path("out/tables/mine.md").exists() and Path("out/report.html").read_text() == "mine"


@pytest.mark.parametrize("arguments", [["nowhere"], [RELEASED, "--target", "-1"]])
def test_bad_input_writes_nothing(cli, arguments):
    assert cli("pack", *arguments, "--out", "public")[0] == 2 and not Path("public").exists()


def test_a_brief_copy_keeps_every_row_and_iterate_and_the_best_points(monkeypatch):
    monkeypatch.setattr("spcabench.reporting.brief._LONG", 2)
    monkeypatch.setattr("spcabench.reporting.packing._by_importance", lambda *_: [])
    for _ in range(2):
        spcabench.pack(RELEASED, "brief", brief=True)
    rows, whole = spcabench.load_results("brief"), spcabench.load_results(RELEASED)
    assert rows.drop(columns=["x", "run"]).equals(whole.drop(columns=["x", "run"]))
    bests = [spcabench.load_history(folder)["best"] for folder in ("brief", RELEASED)]
    assert list(bests[0]) == pytest.approx(list(bests[1]), rel=1e-9, nan_ok=True)
    trusses = rows[rows["bars"].notna()]
    assert list(trusses.dropna(subset="x").index) == [trusses["objective"].idxmin()]
    assert not Path("brief/rows.csv").exists()
    with pytest.raises(spcabench.InputError, match="needs another folder"):
        spcabench.pack("brief", "brief", brief=True)
