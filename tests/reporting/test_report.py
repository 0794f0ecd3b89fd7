import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import FAULTS, bracket, in_process, uncertain_bracket

import spcabench
from spcabench.reporting.figures.style import colour

NAME = "=<img src=x onerror=alert(1)></script> ../$\\bad{$ é_%"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
PROBE = """<script>addEventListener("load", () => {
  const table = document.querySelector("section table");
  const heading = [...table.tHead.rows[0].cells].find(cell => cell.textContent === "iterations");
  const sorted = () => (heading.click(), [...table.tBodies[0].rows].map(
    row => Number(row.cells[heading.cellIndex].textContent)));
  document.body.textContent = JSON.stringify({
    up: sorted(), down: sorted(), first: document.querySelector("h2").textContent,
    names: [...document.querySelectorAll("section h3")].map(h => h.textContent),
    images: [...document.images].map(image => image.naturalWidth),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth > innerWidth,
  });
});</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    own = [uncertain_bracket(name=NAME), bracket(name=NAME)]
    with in_process():
        spcabench.run(
            problems=["toy-a1.5", *own], strategies=["spca-exact", "fdipa", "slsqp"], out=out
        )
    spcabench.report(out)
    return out


def test_every_table_and_figure_is_written_in_every_format(folder):
    for name in spcabench.tables(folder):
        assert {p.suffix for p in folder.glob(f"tables/{name}.*")} == {".csv", ".md", ".tex"}
    names = list(spcabench.figures(folder))
    kinds = {"iterates", "convergence", "profiles", "backends", "time", "structure"}
    assert kinds <= {name.split("-")[0] for name in names}
    for name in names:
        assert re.fullmatch(r"[a-z0-9.-]+", name)
        assert (folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"<svg" in (folder / "figures" / f"{name}.svg").read_bytes()
        assert len(pd.read_csv(folder / "figures" / f"{name}.csv"))
    assert f"'{NAME}" in pd.read_csv(folder / "tables" / "results.csv")["instance"].tolist()


@pytest.mark.skipif(
    not BROWSER and not os.environ.get("SPCABENCH_NEEDS_BROWSER"), reason="no Chromium"
)
def test_the_page_in_a_browser(folder, tmp_path):
    page = tmp_path / "alone.html"
    page.write_text((folder / "report.html").read_text("utf-8") + PROBE, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        BROWSER,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        page.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    counts = sorted(spcabench.load_results(folder).query("problem == 'toy-a1.5'")["iterations"])
    assert (seen["up"], seen["down"]) == (counts, counts[::-1])
    assert seen["names"] == ["toy-a1.5", NAME, f"{NAME} (2)"]
    assert len(seen["images"]) == len(spcabench.figures(folder)) and min(seen["images"]) > 300
    assert (seen["first"], seen["fetched"], seen["overflow"]) == ("Findings", 0, False)


def test_the_leaderboard_has_the_solvers_and_counts_of_the_ranking(folder):
    board, ranking = spcabench.leaderboard(folder), spcabench.tables(folder)["ranking-1"].frame
    assert set(board["set"]) == {"custom"} and list(board["solved"]) == [2, 2, 2]
    assert set(board["solver"]) == set(ranking["solver"])


@pytest.mark.parametrize(
    ("problem", "strategy", "words"),
    [
        (bracket(), "newton", "only newton ran"),
        (bracket(), "faulty[fault=raise]", "no solver reached the target"),
        (bracket(max_area=1), "newton", "1 infeasible"),
        ("toy-a2", "spca-exact[majorant=balanced]", "1 run skipped"),
        ("toy-a2", "fdipa", "No cell has finished"),
    ],
)
def test_thin_runs_still_give_a_report(problem, strategy, words, no_workers, monkeypatch):
    monkeypatch.setattr("spcabench.reporting.page.PICTURES", ["png"])
    spcabench.run(problems=[problem], strategies=[strategy], plugins=[FAULTS], out="out")
    if words.startswith("No cell"):
        shutil.rmtree("out/cells")
    assert words in spcabench.report("out").read_text("utf-8")


def test_a_picture_shows_areas_and_signs_and_hides_vanished_bars():
    plot = spcabench.draw_truss(spcabench.solve(bracket()).truss)
    assert plot.data["state"].tolist() == ["compression", "tension"]
    widths = sorted(plot.figure.axes[0].collections[0].get_linewidths())
    assert (widths[0] - 0.4) / (widths[1] - 0.4) == pytest.approx(4 / 5, rel=1e-4)
    single = spcabench.draw_truss(spcabench.solve("example2-nominal").truss)
    assert len(single.figure.axes[0].collections[0].get_segments()) == 1
    spcabench.draw_truss(spcabench.load_truss("dome2x4")).save("dome.svg")
    assert Path("dome.svg").stat().st_size > 1000


def test_a_strategy_has_one_colour():
    assert colour("spca-exact[screen=true]/ecos") == colour("spca-exact/cvxpy/scs @0.001")
    strategies = spcabench.list()["strategies"]
    assert len(set(map(colour, strategies))) == len(strategies)


def test_the_page_opens_with_the_findings_and_one_picture_and_shows_the_bounds(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert page.index('id="findings"') < page.index('alt="headline"') < page.index("<table")
    assert page.count("No design is more than") == 2
