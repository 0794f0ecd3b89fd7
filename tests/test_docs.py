"""Each page's examples are run in order, and must print what the page shows."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import spcabench

BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.S)


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert ": failed" not in done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [
        "method",
        "own-truss",
        "truss-tables",
        "truss-file",
        "own-problem",
        "own-method",
        "results",
        "running",
        "backends",
        "bounds",
        "large-trusses",
    ],
)
def test_the_examples_of_a_page(page):
    printed = ""
    for file, language, text in BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text("utf-8")):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = "".join(python(*shlex.split(line)[1:]) for line in text.splitlines())
        elif language == "python":
            printed = python("-c", text)
        elif language == "text":
            assert printed == text
    assert printed


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_headline_table_is_that_of_the_reference_run():
    ranking = spcabench.tables(ROOT / "results")["ranking-1"].frame.set_index("solver")
    readme = (ROOT / "README.md").read_text("utf-8")
    lines = re.findall(r"^\| `(.+?)` \|.+\| (\d+) \| (\d+) \| ([\d.]+) \|$", readme, re.M)
    assert len(lines) == 9
    for solver, *shown in lines:
        row = ranking.loc[solver]
        assert shown == [f"{row['solved']:.0f}", f"{row['finished']:.0f}", f"{row['seconds']:.2g}"]
