"""The command line. Each flag's destination is the argument of the public function."""

import argparse
from typing import Any, NoReturn

from spcabench.core.version import __version__

_TRUSS = "a truss in JSON, YAML, .xlsx or a folder of CSV tables"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"spcabench: error: {message}; see: {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all verbs."""
    about = "Verified benchmarks for SPCA and robust truss design."
    parser = _Parser(prog="spcabench", description=about)
    parser.add_argument("--version", action="version", version=f"spcabench {__version__}")
    verbs = parser.add_subparsers(required=True, metavar="VERB")

    def verb(name: str, module: str, function: str, summary: str) -> Any:
        child = verbs.add_parser(name, help=summary, description=summary)
        child.set_defaults(verb=(module, function))
        return child.add_argument

    _run(verb("run", "running", "run", "run a plan or a set, and print its tables"))
    _solve(verb("solve", "designing", "solve", "solve one problem, .nl file or truss file"))

    add = verb("analyze", "designing", "analyze", "analyse the design in a truss file")
    add("file", metavar="FILE", help=f"with areas: {_TRUSS}; or a slientruss3d input")
    _truss(add)
    add("--fail-on-violation", action="store_true", help="exit with 1 if a limit is broken")

    add = verb("new", "starting", "new", "write a small truss to edit")
    add("file", metavar="FILE", help="a name that ends in .xlsx or .yaml, and is not taken")

    add = verb("report", "inspecting", "report", "write report.html, tables and figures")
    add("folder", metavar="DIR", help="a result folder")
    _target(add)
    what = "also draw this problem's own figures; repeatable, and * is a wildcard"
    add("--draw", action="append", default=[], metavar="PROBLEM", help=what)

    add = verb("pack", "inspecting", "pack", "write a run as a few files to publish")
    add("folder", metavar="DIR", help="a result folder")
    add("--out", required=True, metavar="DIR2", help="the packed folder; DIR packs in place")
    add("--brief", action="store_true", help="leave out rows.csv and most long returned points")
    _target(add)

    add = verb("compare", "inspecting", "compare", "show what changed between two runs")
    add("old", metavar="OLD", help="a result folder")
    add("new", metavar="NEW", help="a result folder")
    add("--noise", type=float, default=0.25, metavar="SHARE", help="timing noise to allow (0.25)")
    add("--fail-on-regression", action="store_true", help="exit with 1 if slower or worse")

    _plugins(verb("list", "inspecting", "show_all", "list problems, strategies, sets and plans"))

    add = verb("check", "inspecting", "check", "tell what is wrong with a plugin")
    add("file", metavar="FILE.py", help="the plugin")
    return parser


def _run(add: Any) -> None:
    add("plan", nargs="?", metavar="PLAN", help="a plan's name or a TOML file (paper)")
    what = "a named set with its standard solvers, in place of a plan; repeatable"
    add("--set", dest="sets", action="append", metavar="NAME", help=what)
    what = "with a set, run the named strategies in place of its standard solvers, not beside them"
    add("--only", action="store_true", default=None, help=what)
    for flag, name, what in (
        ("--problem", "problems", f"a name, a glob, an .nl file, or {_TRUSS}"),
        ("--strategy", "strategies", "name or name[option=value]"),
        ("--backend", "backends", "a conic backend"),
    ):
        add(flag, dest=name, action="append", metavar=flag[2].upper(), help=f"{what}; repeatable")
    add("--out", metavar="DIR", help="the result folder, resumed if it exists (runs/PLAN)")
    add("--jobs", type=int, metavar="N", help="worker processes on this machine")
    add("--scheduler", metavar="ADDRESS", help="run the cells on this Dask scheduler")
    add("--repeats", type=int, metavar="N", help="time each cell N times")
    add("--accuracy", type=float, action="append", metavar="A", help="an accuracy; repeatable")
    _limits(add)
    add("--dry-run", action="store_true", help="list the cells and run nothing")
    add("--fresh", action="store_true", help="redo cells that the folder already has")
    add("--reference", action="store_true", help="write, or change, protected reference results")


def _solve(add: Any) -> None:
    add("problem", metavar="PROBLEM_OR_FILE", help=f"a listed name, an .nl file, or {_TRUSS}")
    add("--strategy", metavar="S", help="by default one with feasible iterates; newton on a truss")
    add("--backend", metavar="B", help="the conic backend of SPCA (clarabel)")
    add("--nominal", action="store_true", help="ignore the uncertainty of the loads")
    add("--accuracy", type=float, metavar="A", help="relative accuracy of the objective (1e-6)")
    what = "for the search and the bound that follow a truss's first design (5)"
    add("--budget", type=float, metavar="SECONDS", help=what)
    _limits(add)
    _truss(add)


def _limits(add: Any) -> None:
    add("--time-limit", type=float, metavar="SECONDS", help="for each run of a strategy")
    add("--memory-limit", metavar="SIZE", help="for each worker, such as 2GB")
    add("--starts", type=int, metavar="N", help="the usual start and N - 1 random ones")
    add("--seed", type=int, metavar="N", help="of the random starts and the search (0)")
    add("--no-bound", dest="bound", action="store_false", help="prove no lower bound for a truss")
    add("--bound-time", type=float, metavar="SECONDS", help="spend this on tightening each bound")
    _plugins(add)


def _target(add: Any) -> None:
    add("--target", type=float, default=1e-3, metavar="GAP", help="what counts as solved (0.001)")


def _plugins(add: Any) -> None:
    what = "load strategies, parts of SPCA, backends or problems from a file; repeatable"
    add("--plugin", dest="plugins", action="append", default=[], metavar="FILE.py", help=what)


def _truss(add: Any) -> None:
    add("--stress-limit", type=float, metavar="X", help="for every bar, in place of the file's")
    add("--displacement-limit", type=float, metavar="X", help="for every axis of every node")
    add("--uncertainty", metavar="R", help="a radius: 5%% of the largest force, or a force")
    add("--each-load", action="store_true", help="let each node's force vary by R on its own")
    what = "limit each bar to its Euler load: round, square, or tube:20 (diameter over wall)"
    add("--buckling", metavar="SECTION", help=what)
    what = (
        "load the truss with its own weight: gravity down the last axis, in the file's units, such "
        "as 9.81 with m, N and kg/m3, or 9810 with mm, N and t/mm3"
    )
    add("--self-weight", type=float, metavar="G", help=what)
    for flag in ("--min-area", "--youngs-modulus", "--density"):
        add(flag, type=float, metavar="X", help="for every bar, in the file's units")
    what = "save as .json, .yaml, .xlsx, .csv, .png, .svg, .pdf or a FOLDER/ of tables; repeatable"
    add("--save", action="append", default=[], metavar="FILE", help=what)
    add("--json", dest="as_json", action="store_true", help="print one JSON object")
