"""Reading .nl files. The samples in tests/data/nl were written by Pyomo."""

import json
import math
import pickle
import shutil
import struct
import warnings
from pathlib import Path

import casadi
import numpy as np
import pytest
from support import ROOT

import spcabench
from spcabench.core.errors import InputError, InputWarning
from spcabench.families.smooth.nl import derivatives, file
from spcabench.families.smooth.nl.file import NlFile
from spcabench.registry.resolving import resolve
from spcabench.runner.plan import read_plan

DATA, SHARED = ROOT / "tests" / "data" / "nl", ROOT.parent / "shared" / "nl"
PLAIN = (DATA / "pyomo-plain.nl").read_text()
pytestmark = pytest.mark.filterwarnings("ignore:.*may not be smooth")

# A defined variable, two objectives, all kinds of bounds and constants, suffixes and guesses.
HEADER = " 3 3 2 1 1\n 1 1\n 0 0\n 2 2 2\n 0 0 {} 1\n 0 0 0 0 0\n 4 2\n 0 0\n 1 0 0 0 0\n"
RECORDS = [
    *[("S", 0, 1, "priority"), ("", 0, 7), ("S", 5, 1, "scale"), ("", 0, 0.5)],
    *[("V", 3, 1, 0), ("", 2, 2.0), ("o", 2), ("v", 0), ("v", 1)],
    *[("C", 0), ("o", 54), ("", 3), ("v", 3), ("s", -2), ("l", 70000)],
    *[("C", 1), ("n", 0.0), ("C", 2), ("n", 1.5)],
    *[("O", 0, 1), ("o", 5), ("v", 3), ("n", 2.0), ("O", 1, 0), ("v", 0)],
    *[("d", 1), ("", 0, 1.0), ("x", 2), ("", 0, 2.0), ("", 2, 0.25)],
    *[("r",), ("0", -1.0, 1e20), ("4", 3.0), ("1", 8.0), ("b",), ("3",), ("2", -4.0), ("4", 1.0)],
    *[("k", 2), ("", 1), ("", 2), ("J", 0, 2), ("", 0, 0.0), ("", 1, 10.0)],
    *[("J", 1, 1), ("", 2, 3.0), ("J", 2, 1), ("", 2, -1.0)],
    *[("G", 0, 1), ("", 1, 0.5), ("G", 1, 1), ("", 0, 9.0)],
]


def encoded(form):
    if form == "text":
        lines = (letter + " ".join(map(str, fields)) + "\n" for letter, *fields in RECORDS)
        return ("g3 1 1 0\n" + HEADER.format(0) + "".join(lines)).encode()
    content = ("b3 1 1 0\n" + HEADER.format(" <>".index(form))).encode()
    for letter, *fields in RECORDS:
        content += letter.encode()
        for field in fields:
            if isinstance(field, str):
                content += struct.pack(f"{form}i", len(field)) + field.encode()
            else:
                kind = "d" if isinstance(field, float) else "h" if letter == "s" else "i"
                content += struct.pack(form + kind, field)
    return content


def load(content):
    Path("model.nl").write_bytes(content.encode() if isinstance(content, str) else content)
    return NlFile.load(Path("model.nl")).problem()


def text(expression, size=2, row=False):
    """A file with one expression, as its objective or as its constraint."""
    head = f"g\n{size} {int(row)} {int(not row)}\n0 0\n0 0\n0 0\n0 0\n0 0\n0 0\n0 0\n0 0 0 0 0\n"
    lines = ["r\n1 0\nC0" if row else "O0 0", *expression.split(), "b", *"3" * size]
    return head + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("path", "optimum"),
    [
        *[(DATA / f"pyomo-{n}.nl", 8**0.5) for n in ("plain", "labels", "suffix", "asinh")],
        (DATA / "pyomo-maximize.nl", 10 - 8**0.5),
        (SHARED / "hs071.nl", 17.014017),
        (SHARED / "hs085.nl", -1.905155),
        (SHARED / "hs114.nl", -1768.807),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_samples_reach_their_optima(path, optimum):
    if not path.exists():
        pytest.skip("AMPL's samples are not part of the project")
    solution = spcabench.solve(path, "slsqp")
    assert (solution.row["problem"], solution.objective) == (
        path.stem,
        pytest.approx(optimum, 1e-5),
    )


@pytest.mark.parametrize("form", ["text", "<", ">"])
def test_every_segment_is_read_in_every_form(form):
    with pytest.warns(InputWarning, match="of its 2 objectives, only the first is used"):
        problem = load(encoded(form))
    functions, inf = problem.functions(), math.inf
    objective, rows = functions.values(np.array([2.0, 3.0, 5.0]))  # The defined variable is 16.
    assert problem.maximize and objective == -(16**2 + 1.5)
    assert rows.tolist() == [16 - 2 + 70000 + 30, 15, 1.5 - 5]
    assert (functions.least.tolist(), functions.most.tolist()) == ([-1, 3, -inf], [inf, 3, 8])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-inf, -4, 1], [inf, inf, 1])
    assert problem.start().tolist() == [2, 0, 0.25]
    assert functions.linear.tolist() == [False, True, True]


@pytest.mark.parametrize("form", ["text", ">"])
def test_a_file_that_is_cut_at_any_byte_is_refused(form):
    content = encoded(form)
    for length in range(len(content)):
        with pytest.raises(InputError, match=r"^(line|byte) \d+: the file is cut off"):
            NlFile(content[:length]).problem()


@pytest.mark.parametrize("form", ["text", "<"])
def test_a_damaged_byte_is_read_or_refused(form):
    content, refused = encoded(form), 0
    for place in range(0, len(content), 5):
        damaged = content[:place] + b"-9\xff\x7f"[place % 4 :][:1] + content[place + 1 :]
        try:
            NlFile(damaged).problem()
        except InputError:
            refused += 1
    assert refused > len(content) / 10


UNARY = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh - atan asinh asin - acos"
FORMULAS = {
    f"o{code} v0": lambda a, _, name=name: getattr(math, name)(a)
    for code, name in enumerate(UNARY.split(), 37)
    if name != "-"
} | {
    "o52 o16 v1": lambda a, b: math.acosh(-b),
    "o48 v0 v1": math.atan2,
    "o3 o1 v0 v1 o0 v0 n1": lambda a, b: (a - b) / (a + 1),
    "o4 v1 v0": lambda a, b: math.fmod(b, a),
    "o5 v0 v1": lambda a, b: a**b,
    "o54 3 o76 v1 n3 o77 v1 o78 n2 v0": lambda a, b: b**3 + b**2 + 2**a,
    "o0 o6 v0 v1 o6 v1 v0": lambda a, b: a - b,
    "o2 o11 3 v0 v1 n0 o12 2 v1 v0": lambda a, b: b * a,
    "o54 3 o13 v0 o14 v1 o15 v1": lambda a, b: -1 - b,
    "o64 3 n-1 n-1 n2 n0.1 n5 v0": lambda a, b: 0.2 + 5 * (a - 0.1),
    "o64 3 n-1 n-1 n2 n0.1 n5 v1": lambda a, b: -2 - (b + 1),
    "o35 o21 o22 v1 v0 o34 o24 v0 v1 v0 v1": lambda a, b: a,
    "o35 o20 o23 v0 v1 o28 v1 v0 v0 v1": lambda a, b: b,
    "o35 o70 2 o29 v0 v1 o71 2 n0 o30 v0 v1 v0 v1": lambda a, b: a,
    # The branches that are not taken are not defined here.
    "o35 o29 v1 n0 o39 v1 o2 v0 v1": lambda a, b: a * b,
    "o2 v1 o35 o22 v1 n0 o44 v1 o35 o29 v0 n0 o5 v1 n1.5 n0": lambda a, b: b * math.exp(b),
}


@pytest.mark.parametrize("expression", FORMULAS)
def test_operators_and_their_derivatives(expression):
    problem, formula, x = load(text(expression)), FORMULAS[expression], np.array([0.4, -1.7])
    at, steps = problem.evaluate(x), 1e-6 * np.eye(2)
    assert at.objective == pytest.approx(formula(*x))
    slopes = [(formula(*(x + h)) - formula(*(x - h))) / 2e-6 for h in steps]
    assert at.gradient() == pytest.approx(slopes, abs=1e-7)
    bends = [problem.evaluate(x + h).gradient() - problem.evaluate(x - h).gradient() for h in steps]
    assert at.hessian(np.zeros(0)) == pytest.approx(np.array(bends) / 2e-6, abs=1e-6)


def test_a_step_is_told_and_is_not_taken_for_linear():
    with pytest.warns(InputWarning, match="line 14: floor may not be smooth"):
        assert not load(text("o13 v0", row=True)).functions().linear.any()


def test_a_deep_expression_needs_no_recursion():
    assert load(text("o0 v0 " * 5000 + "v1")).evaluate(np.ones(2)).objective == pytest.approx(5001)


@pytest.mark.parametrize("symmetric", [False, True])
def test_long_and_short_rows_give_casadi_s_own_derivative(symmetric):
    x = casadi.SX.sym("x", 90)
    rows = casadi.vertcat(x[1:] * x[:-1], casadi.sin(casadi.sumsqr(x[20:60])), 1, x * x[70])
    function = casadi.gradient(casadi.sumsqr(rows), x) if symmetric else rows
    full = casadi.jacobian(function, x)
    both = derivatives.derivative(function, x, symmetric), casadi.triu(full) if symmetric else full
    ours, theirs = casadi.Function("both", [x], both)(np.linspace(-1, 1, 90))
    assert ours.sparsity() == theirs.sparsity()
    assert np.allclose(ours.full(), theirs.full(), rtol=1e-10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g3", "var x;", "line 1: this is no .nl file"),
        (" 2 1 1 1 0 ", " 2000000000 1 1 1 0 ", "line 2: 2,000,000,000 variables are more than"),
        (" 2 1 1 1 0 ", " 2 1 1 1 0 1 ", "line 2: logical constraints"),
        (" 1 0 0 0 0 0", " 1 0 1 0 0 0", "line 3: complementarity"),
        (" 0 0 0 0 0 \t", " 0 0 0 2 0 \t", "line 7: it has 2 integer or binary variables"),
        ("0 1 50", "5 1 2", "line 21: complementarity"),
        ("C0", "L0", "line 11: logical constraints"),
        ("C0", "F0 1 -1 steam\nC0", "line 11: the imported function 'steam'"),
        ("C0", "S0 1 sosno\n0 1\nC0", "line 12: the suffix sosno states a special ordered set"),
        ("o2", "o99", "line 12: the operator o99 is unknown"),
        ("o2", "o74", r"line 12: the operator alldiff \(o74\) is not supported"),
        ("o2", "o54\n9000000000", "line 16: expected a number, a variable or an operator"),
        ("v1", "v2", "line 14: there is no variable 2"),
        ("n0", "n0,5", "line 16: expected a number, but found '0,5'"),
        ("O0 0", "C0", "line 15: the segment C0 comes twice"),
        ("0 1 50", "0 51 50", "line 21: the constraint 0 has the lower bound 51.0 and the upper"),
    ],
)
def test_refusals_name_the_cause_and_the_line(old, new, message):
    with pytest.raises(InputError, match=f"^model.nl: {message}"):
        load(PLAIN.replace(old, new))


def test_what_would_take_too_long_is_refused(monkeypatch):
    def dense(size):
        return text(f"o41 o54 {size} " + " ".join(f"v{k}" for k in range(size)), size)

    with pytest.raises(InputError, match=r"Hessian has more .* in the objective, at line 11"):
        load(dense(5000))
    monkeypatch.setattr(derivatives, "MAX_VISITS", 1000)
    with pytest.raises(InputError, match="forming the Hessian would take about"):
        load(dense(50))
    monkeypatch.setattr(file, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        load(PLAIN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved(encoding):
    problem = load(PLAIN.replace("\n", " \r\n").encode(encoding))
    assert problem.evaluate(np.array([1.0, 2.0])).objective == 5


def test_names_appear_in_answers_and_messages(cli):
    Path("model.col").write_text("width\r\nx[a #1,\x1b[2J]\r\n")
    Path("model.row").write_text("area\ncost\n")
    load(PLAIN)
    values = {"width": 2**0.5, r"x[a #1,\x1b[2J]": 0.5**0.5}
    assert spcabench.solve("model.nl", "slsqp").values == pytest.approx(values, 1e-3)
    solve = ("solve", "model.nl", "--strategy", "slsqp")
    assert json.loads(cli(*solve, "--json")[1])["values"] == pytest.approx(values, 1e-3)
    assert "\nwidth            1.414" in cli(*solve)[1]
    load(PLAIN.replace("0 1 50", "2 500"))
    assert "in area" in spcabench.solve("model.nl", "slsqp").message
    with pytest.raises(InputError, match="line 23: the variable width has the lower bound 11"):
        load(PLAIN.replace("0 0.1 10", "0 11 10"))


@pytest.mark.parametrize(
    ("suffix", "names", "message"),
    [
        ("col", "a\nb\nc\n", "it has 3 names, but needs 2"),
        ("col", "a\na\n", "a name is blank or comes twice"),
        ("row", "cost\n", "it has 1 name, but needs 2"),
    ],
)
def test_names_that_do_not_fit_are_told_and_not_used(suffix, names, message):
    Path(f"model.{suffix}").write_text(names)
    with pytest.warns(InputWarning, match=f"model.{suffix}: {message}"):
        problem = load(PLAIN)
    assert not problem.variable_names and not problem.row_names


def test_the_terminal_shows_only_the_first_variables(cli):
    Path("model.nl").write_text(text("o5 v0 n2", 120))
    assert "and 20 more; --json" in " ".join(cli("solve", "model.nl")[1].split())
    Path("model.col").write_text("".join(f"x{k}\n" for k in range(120)))
    assert cli("solve", "model.nl")[1].endswith(
        "x19           0\nand 100 more; --json prints all\n"
    )


@pytest.mark.parametrize(
    "command", ["analyze", "solve --save a.json", "solve --nominal", "solve --bound-time 1"]
)
def test_what_is_for_trusses_refuses_it(cli, command):
    status, _, error = cli(*command.split(), DATA / "pyomo-plain.nl")
    assert status == 2 and ("is no truss" in error or "is for trusses" in error)


def test_a_plan_finds_files_beside_it_and_a_worker_needs_no_disk():
    shutil.copytree(DATA, "study/models")
    Path("study/plan.toml").write_text('problems = ["models/*-[lm]*.nl"]\nstrategies = ["slsqp"]')
    cells = list(read_plan("study/plan.toml").cross({}).cells.values())
    assert [cell.problem.name for cell in cells] == ["pyomo-labels", "pyomo-maximize"]
    shutil.rmtree("study")
    assert pickle.loads(pickle.dumps(cells[0])).problem.build().problem.row_names == ("area",)


def test_any_change_of_the_file_makes_it_another_problem():
    def identity(limit, path):
        Path(path).write_text(text(f"o11 2 v0 n{limit}"))  # No sample of points would meet it.
        with warnings.catch_warnings(action="ignore"):
            found = resolve(path).sealed()
        return found.data, found.portable.code

    Path("moved").mkdir()
    assert identity(1e9, "model.nl") == identity(1e9, "moved/model.nl")
    assert identity(1e9, "model.nl")[0] != identity(2e9, "model.nl")[0]
