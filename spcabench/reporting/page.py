"""``report``: one self-contained HTML page, with every table and figure also as a file."""

import base64
import os
import re
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from spcabench.core.errors import unknown
from spcabench.core.kinds import KINDS
from spcabench.core.status import FEASIBILITY, Status
from spcabench.core.system.outputs import publish
from spcabench.reporting.chapters import chapters, traits_of
from spcabench.reporting.figures.boards import headline
from spcabench.reporting.figures.of_run import Figures
from spcabench.reporting.figures.style import PICTURES, style
from spcabench.reporting.findings import findings
from spcabench.reporting.remarks import remarks
from spcabench.reporting.scores.leaderboard import disagreement
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.success import TARGET
from spcabench.reporting.tables.boards import key
from spcabench.reporting.tables.of_run import all_tables, leaderboards, results_table
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.store.results import open_results

MOST_DRAWN = 12
"""So many problems get figures of their own, besides the paper's and those that are asked for."""

_UNFOLDED = ("ablation", "subproblems", "backends", "table1", "table2", "failures")
_OF_BOARDS = ("contrasts", "anytime", "clocks")

Progress = Callable[[int, int, str], None]
"""Takes the figures drawn, the figures in all, and the name of the latest."""


def report(
    folder: str | os.PathLike[str],
    target: float = TARGET,
    *,
    progress: Progress | None = None,
    draw: Sequence[str] = (),
) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a result folder.

    The dozen problems on which the solvers differ most get figures of their own. ``draw`` names
    further ones, and may use the wildcard ``*``.
    """
    return write_report(Study(open_results(folder), target), Path(folder), progress, draw)


def write_report(
    study: Study, root: Path, progress: Progress | None = None, draw: Sequence[str] = ()
) -> Path:
    """The report of a study that is already open."""
    files: dict[str, bytes] = {}
    drawn = _drawn(study, [draw] if isinstance(draw, str) else draw)
    tables, pictures = all_tables(study), _add_figures(files, study, drawn, progress)
    for name, table in tables.items():
        texts = {"csv": table.to_csv(), "md": table.to_markdown(), "tex": table.to_latex()}
        files |= {f"tables/{name}.{kind}": text.encode() for kind, text in texts.items()}
    boards, narrow = leaderboards(study), None
    if len(boards) > 1 and "headline" in pictures:
        with style():
            narrow = base64.b64encode(headline(study, width=4.2).render("png")).decode()
    first = [name for name in _UNFOLDED if name in tables]
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    page = engine.from_string(template).render(
        title=", ".join(study.results.plans),
        findings=findings(study),
        remarks=remarks(study),
        leaderboards=boards,
        key=key(study),
        feasibility=FEASIBILITY,
        tables=tables,
        unfolded=first,
        folded=[name for name in tables if name not in (*boards, *first, *_OF_BOARDS, "results")],
        pictures=pictures,
        narrow=narrow,
        drawn=drawn,
        added=any(board.added for board in study.boards),
        kinds=KINDS,
        problems=[_section(study, *problem) for problem in study.problems],
        statuses={s.value: s.advice for s in Status if s != Status.INTERRUPTED},
        provenance=_provenance(study.all_rows),
    )
    publish(root, "report", files | {"report.html": page.encode()})
    return root / "report.html"


def _drawn(study: Study, wanted: Sequence[str]) -> set[str]:
    """The problems that get figures."""
    names = list(study.slugs)
    spreads = {k: v for board in study.contested for k, v in disagreement(board).items()}
    drawn = set(sorted(names, key=lambda name: -spreads.get(name, 0.0))[:MOST_DRAWN])
    for pattern in wanted:
        expression = ".*".join(map(re.escape, pattern.split("*")))
        if not (found := {name for name in names if re.fullmatch(expression, name)}):
            raise unknown("problem", pattern, names)
        drawn |= found
    return drawn | {name for name, facts, _ in study.problems if traits_of(facts).featured}


def _add_figures(
    files: dict[str, bytes], study: Study, drawn: set[str], progress: Progress | None
) -> dict[str, dict[str, Any]]:
    figures, pictures = Figures(study), {}
    owners = {name: owner for name, owner in figures.owner.items() if owner in {None, *drawn}}
    for name, owner in owners.items():
        plot = figures[name]
        files |= {f"figures/{name}.{kind}": plot.render(kind) for kind in (*PICTURES, "csv")}
        encoded = base64.b64encode(files[f"figures/{name}.png"]).decode()
        pictures[name] = {"name": name, "owner": owner, "caption": plot.caption, "png": encoded}
        if progress:
            progress(len(pictures), len(owners), name)
    return pictures


def _section(study: Study, name: str, facts: dict[str, Any], rows: pd.DataFrame) -> dict[str, Any]:
    about = [f"{facts[key]} {key}." for key in ("bars", "variables") if key in facts]
    if facts.get("best_known") is not None:
        about.append(
            f"Best known value {facts['best_known']:.8g}: {facts['origin'] or 'as given'}."
        )
    if facts.get("lower_bound") is not None:
        method = f", proven by {facts['bound_method']}" if facts.get("bound_method") else ""
        side = "Upper" if facts.get("maximize") else "Lower"
        about.append(f"{side} bound {facts['lower_bound']:.8g}{method}.")
    about += [line for chapter in chapters() for line in chapter.about(facts, rows)]
    labels = rows["solver"] + [f" #{start}" * bool(start) for start in rows["start"]]
    table = results_table(name, rows.assign(solver=labels), ["solver"])
    return {"name": name, "slug": study.slugs[name], "about": " ".join(about), "table": table}


def _provenance(rows: pd.DataFrame) -> Table:
    machine = ["system", "processor", "cores", "memory_gb", "blas", "threads", "jobs"]
    settings = ["accuracy", "inner_tolerance", "time_limit", "memory_limit", "repeats", "seed"]
    versions = [column for column in rows if column.startswith("version_")]
    lines = []
    for column in (*versions, "inner_solver", *machine, *settings):
        values = rows[column].replace("", None).dropna().unique() if column in rows else []
        shown = [f"{v:g}" if isinstance(v, float) else str(v) for v in sorted(values)]
        if column == "inner_tolerance" and len(shown) > 4:
            shown = [f"{shown[0]} to {shown[-1]}"]
        lines.append((column.removeprefix("version_"), ", ".join(shown) or "none"))
    if len(rows):
        lines.append(("finished", f"{rows['finished'].min()} to {rows['finished'].max()}"))
    lines += [("options", options) for options in rows["options"].unique()]
    return Table("Provenance", pd.DataFrame(lines, columns=["item", "value"]))
