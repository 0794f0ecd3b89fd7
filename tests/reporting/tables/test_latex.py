"""The tables compiled by pdflatex, in an article that loads nothing but booktabs."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import spcabench
from spcabench import Table
from spcabench.reporting.tables.latex_text import escape, width

pytestmark = pytest.mark.skipif(
    not (shutil.which("pdflatex") or os.environ.get("SPCABENCH_NEEDS_LATEX")),
    reason="needs pdflatex",
)
NAMES = [
    "bar \N{GREEK SMALL LETTER SIGMA}≤25",
    "Мост через Ёлку, объём щита",
    "桁架桥 🌉",
    "Łódź Ångström naïve façade m² 20°",
    r"\input{x} 50% $_# ~^ <|> !` --a",
    "[a]*",
    "(b)",
    "W" * 150,
    "spca-exact[" + "option=true," * 9 + "]/cvxpy/scs",
]


def compiled(body, options=""):
    """The log of a compilation in which nothing overran or went missing."""
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}"
    Path("t.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "t"]
    status = subprocess.run(command, capture_output=True, timeout=120).returncode
    log = Path("t.log").read_text("utf-8", errors="replace")
    assert not re.findall(r"^!.*|Overfull.*|Float too large.*|Missing character.*", log, re.M)
    assert status == 0
    return log


@pytest.mark.parametrize("folder", ["tests/data/format1", "results"])
def test_the_tables_of_a_run_fit_an_article(folder):
    compiled("".join(table.to_latex() for table in spcabench.tables(ROOT / folder).values()))


@pytest.mark.parametrize("options", ["", "12pt,a4paper"])
def test_awkward_tables_fit_too(options):
    numbers = {f"column {k}": -1234567.0 - k for k in range(14)}
    prose = pd.DataFrame({"name": NAMES, "message": [f"{name} " * 40 for name in NAMES]})
    tables = [
        Table(" ".join(NAMES), pd.DataFrame({"name": NAMES} | numbers), " ".join(NAMES)),
        Table("Headings", pd.DataFrame([range(len(NAMES))], columns=NAMES)),
        Table("Prose", prose),
        Table("Groups", prose.assign(message="a"), sections=1),
        Table("Empty", prose[:0], "Nothing."),
        Table("No columns", pd.DataFrame()),
    ]
    body = r"\listoftables " + "".join(table.to_latex() for table in tables)
    compiled(body, options)
    compiled(body, options)  # This reads the titles back.


def test_a_long_table_keeps_every_row_and_one_number():
    rows = np.arange(3000)
    text = Table("Long", pd.DataFrame({"g": rows // 70, "row": rows}), sections=1).to_latex()
    assert re.findall(r"^(\d+) \\\\", text, re.M) == list(map(str, rows))
    assert text.count(r"\begin{table}") == text.count("\\midrule\n\\multicolumn") > 60
    assert "tables: 1." in compiled(text + r"\typeout{tables: \thetable.}")


def test_no_character_is_wider_than_its_estimate():
    signs = [chr(code) for code in range(33, 0x2300) if chr(code).isprintable()]
    signs = [sign for sign in signs if "U+" not in escape(sign)] + ["桥"]
    macros = Table("", pd.DataFrame({"Ж": []})).to_latex().splitlines()[1:3]
    lines = [rf"\setbox0\hbox{{{escape(sign)}}}\typeout{{width \the\wd0}}" for sign in signs]
    found = re.findall(r"^width ([\d.]+)pt", compiled("\n".join([*macros, *lines])), re.M)
    pairs = zip(signs, map(float, found), strict=True)
    assert [(sign, real) for sign, real in pairs if real > 10.01 * width(sign)] == []


def test_many_tables_of_a_few_pages_do_not_exhaust_the_floats():
    compiled(Table("Rows", pd.DataFrame({"row": np.arange(300)})).to_latex() * 10)
