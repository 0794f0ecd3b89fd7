import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from spcabench import Table

NAMES = ["=1+1", "<b>&</b>", r"\input{x} 50% $_#", "[a]|*b*", "-2", "é\x1b[2J"]
TABLE = Table("T_1", pd.DataFrame({"name": NAMES, "value": [-1.5, np.nan, 1 / 3, 1e9, 0, 2]}), "5%")


def test_csv_keeps_numbers_and_defuses_formulas():
    rows = list(csv.reader(io.StringIO(TABLE.to_csv())))[1:]
    assert [row[0] for row in rows] == ["'=1+1", *NAMES[1:4], "'-2", NAMES[5]]
    assert (rows[0][1], float(rows[2][1])) == ("-1.5", 1 / 3)


def test_latex_is_booktabs_with_every_sign_escaped():
    text = TABLE.to_latex()
    assert all(
        rule in text for rule in (r"\toprule", r"\midrule", r"\bottomrule", r"\caption{T\_1}")
    )
    assert r"5\%}" in text.partition(r"\end{tabular}")[2]
    assert r"\textbackslash{}input\{x\} 50\% \$\_\# & 0.3333 \\" in text
    assert r"{[}a{]}\textbar{}{*}b{*} & 1e+09 \\" in text


def test_latex_does_not_number_a_table_twice():
    assert r"\caption{The toy}" in Table("Table 1: the toy", TABLE.frame).to_latex()


def test_markdown_and_html_keep_text_as_text():
    lines = TABLE.to_markdown().splitlines()[:8]
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {3}
    for text in (TABLE.to_markdown(), TABLE.to_html()):
        assert "&lt;b&gt;&amp;" in text and "<b>" not in text
    assert "\x1b" not in TABLE.to_text()


def test_a_wide_table_fits_80_columns_with_no_digit_lost():
    numbers = {f"column{k}": [1234567.0 + k] for k in range(14)}
    frame = pd.DataFrame({"solver": ["spca-exact[" + "option=true," * 9 + "]"]} | numbers)
    text = Table("Wide", frame, formats=dict.fromkeys(numbers, ".1f")).to_text()
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"{1234567 + k}.0" in text for k in range(14))


def test_groups_are_kept_in_html_and_latex():
    frame = pd.DataFrame({"problem": ["a<", "a<", "b"], "solver": list("xyz"), "n": [1, 2, 3]})
    table = Table("Groups", frame, sections=1)
    root = ElementTree.fromstring(table.to_html())
    bodies = [[(row.get("class"), *row.itertext()) for row in body] for body in root.iter("tbody")]
    assert list(root.find("thead").itertext()) == ["solver", "n"]
    assert bodies == [
        [("group", "a<"), (None, "x", "1"), (None, "y", "2")],
        [("group", "b"), (None, "z", "3")],
    ]
    assert re.findall(r"bfseries (.*)} ", table.to_latex()) == [r"a\textless{}", "b"]
