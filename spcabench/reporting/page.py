"""``report``: one self-contained HTML page, with every table and figure also as a file."""

import base64
import os
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from spcabench.core.kinds import KINDS
from spcabench.core.status import FEASIBILITY, Status
from spcabench.core.system.outputs import publish
from spcabench.reporting.chapters import chapters
from spcabench.reporting.figures.of_run import Figures
from spcabench.reporting.figures.style import PICTURES
from spcabench.reporting.findings import findings
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.success import TARGET
from spcabench.reporting.tables.of_run import all_tables, results_table
from spcabench.reporting.tables.rendering import Table
from spcabench.runner.store.results import open_results

MOST_DRAWN = 60
"""Problems beyond this many get their table but no figures, to keep the page small."""

_UNFOLDED = ("table1", "table2", "variants", "ablation", "subproblems", "backends", "failures")

Progress = Callable[[int, int, str], None]
"""Takes the figures drawn, the figures in all, and the name of the latest."""


def report(
    folder: str | os.PathLike[str], target: float = TARGET, *, progress: Progress | None = None
) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a result folder."""
    return write_report(Study(open_results(folder), target), Path(folder), progress)


def write_report(study: Study, root: Path, progress: Progress | None = None) -> Path:
    """The report of a study that is already open."""
    files: dict[str, bytes] = {}
    tables, pictures = all_tables(study), _add_figures(files, study, progress)
    for name, table in tables.items():
        texts = {"csv": table.to_csv(), "md": table.to_markdown(), "tex": table.to_latex()}
        files |= {f"tables/{name}.{kind}": text.encode() for kind, text in texts.items()}
    tested = [f"ranking-{part.name}" for part in study.public if part.name.endswith("-test")]
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    page = engine.from_string(template).render(
        title=", ".join(study.results.plans),
        findings=findings(study),
        feasibility=FEASIBILITY,
        tables=tables,
        unfolded=[*_UNFOLDED, *["ranking-1"] * ("variants" not in tables), *tested],
        pictures=pictures,
        undrawn=len(study.slugs) - len(_drawn(study)),
        kinds=KINDS,
        problems=[_section(study, *problem) for problem in study.problems],
        statuses={s.value: s.advice for s in Status if s != Status.INTERRUPTED},
        provenance=_provenance(study.all_rows),
    )
    publish(root, "report", files | {"report.html": page.encode()})
    return root / "report.html"


def _drawn(study: Study) -> list[str]:
    """The problems that get figures. The first few of a large public set would tell nothing."""
    few = len(study.problems) <= MOST_DRAWN
    return list((study.rows if few else study.own)["problem"].unique()[:MOST_DRAWN])


def _add_figures(
    files: dict[str, bytes], study: Study, progress: Progress | None
) -> list[dict[str, Any]]:
    figures, pictures = Figures(study), []
    drawn = {None, *_drawn(study)}
    owners = {name: owner for name, owner in figures.owner.items() if owner in drawn}
    for name, owner in owners.items():
        plot = figures[name]
        files |= {f"figures/{name}.{kind}": plot.render(kind) for kind in (*PICTURES, "csv")}
        encoded = base64.b64encode(files[f"figures/{name}.png"]).decode()
        pictures.append({"name": name, "owner": owner, "caption": plot.caption, "png": encoded})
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
