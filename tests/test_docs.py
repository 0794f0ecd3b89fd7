"""Each page's examples are run in order, and must print what the page shows.

A block that follows "as `NAME`:" is saved under that name. Other blocks marked ``sh`` or ``python``
are run, and a ``text`` block is what the last one printed, with ``...`` for any text. Blocks marked
``bash`` or ``py`` are only shown. Each block of a tutorial gets a new interpreter, as a reader's
would. Those of other pages run in this one, which forgets their plugins after each.
"""

import doctest
import json
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, in_process, own_names

import spcabench
from spcabench.core.wording import factor

BLOCK = re.compile(r"(?:as\s`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.S)
PAGES = sorted(ROOT.glob("docs/**/*.md"))
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
README = ROOT / "README.md"


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert ": failed" not in done.stderr
    return done.stdout


@pytest.fixture
def python_here(cli, capfd, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())

    def run(flag, first, *rest):
        with own_names(), in_process():
            if flag == "-c":
                exec(compile(first, "<example>", "exec"), {"__name__": "__main__"})
                status, printed, errors = 0, *capfd.readouterr()
            else:
                assert first == "spcabench"
                status, printed, errors = cli(*rest)
        for file in Path().glob("*.py"):
            sys.modules.pop(file.stem, None)
        assert status == 0 and ": failed" not in errors, printed + errors
        return printed

    return run


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def links(page):
    """The file and the anchor of each link within the repository."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    """The anchors that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b[1] in ("sh", "python") for b in blocks(p))], ids=name
)
def test_the_examples_of_a_page(page, python_here):
    printed, run = "", python if page.parent.name == "tutorials" else python_here
    for file, language, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            commands = [shlex.split(line) for line in text.replace("\\\n", " ").splitlines()]
            printed = "".join(run("-m", *command) for command in commands)
        elif language == "python":
            printed = run("-c", text)
        elif language == "text":
            assert doctest.OutputChecker().check_output(text, printed, doctest.ELLIPSIS), printed
    assert printed


@pytest.mark.parametrize("page", [README, *PAGES, *NOTEBOOKS], ids=name)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists(), file
        assert not anchor or anchor in anchors(file), f"{name(file)}#{anchor}"


def test_the_readme_lists_every_page():
    assert not set(PAGES) - {file for file, _ in links(README)}


def test_the_pages_that_the_source_names_exist():
    for module in ROOT.glob("spcabench/**/*.py"):
        for page in re.findall(r"docs/[\w/-]+\.md", module.read_text("utf-8")):
            assert (ROOT / page).exists(), f"{name(module)}: {page}"


def test_the_readme_opens_with_the_front_of_the_reference_run():
    script = runpy.run_path(ROOT / "tests" / "benchmarks" / "remake_results.py")
    shown = script["FRONT"].search(README.read_text("utf-8"))[0]
    assert shown == script["front"]()
    lines = re.findall(r"^\| (\S+) \| \w+ \| ([\d.]+)[^|]* \| (\d+) \| (\d+) \|", shown, re.M)
    rows = spcabench.leaderboard(ROOT / "results").itertuples()
    assert lines == [(r.solver, factor(r.ratio), str(r.solved), str(r.solved_tight)) for r in rows]


def test_the_reference_run_stays_small():
    files = [
        ROOT / "results" / name
        for name in json.loads((ROOT / "results" / ".spcabench-pack.json").read_text())
    ]
    files += (ROOT / "results").glob("*.json*")
    assert len(files) < 100 and sum(path.stat().st_size for path in files) < 10**7
