"""``pack``: a run as a few files that can be published, with a README of its findings."""

import io
import os
import re
from pathlib import Path

import pandas as pd
from PIL import Image

from spcabench.core.errors import InputError
from spcabench.core.system.outputs import publish, refuse_to_replace
from spcabench.core.wording import counted
from spcabench.reporting.brief import shortener
from spcabench.reporting.chapters import traits_of
from spcabench.reporting.figures.of_run import Figures
from spcabench.reporting.findings import findings
from spcabench.reporting.remarks import remarks
from spcabench.reporting.scores.study import Study
from spcabench.reporting.scores.success import TARGET
from spcabench.reporting.tables.boards import key
from spcabench.reporting.tables.of_run import all_tables, leaderboards
from spcabench.reporting.tables.rendering import Table, markdown, safe_csv
from spcabench.runner.plan import shipped_plans
from spcabench.runner.store.folder import Store
from spcabench.runner.store.results import Results, open_results

MOST_FILES = 96
"""Figures are left out to stay within this."""

_FEWEST_FIGURES, _MOST_FIGURES = 6, 26
_OTHER_FILES = 8
"""The manifest, the lock, three packed files, rows.csv, the README and their list."""
_SIGNATURE = "Written by spcabench pack."
_IN_FULL = ("ablation", "subproblems", "backends", "table1", "table2")
_SETTINGS = ("accuracy", "time_limit", "memory_limit", "repeats", "seed", "jobs")
_MACHINE = ("system", "processor", "cores", "memory_gb", "blas", "threads")


def pack(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    target: float = TARGET,
    *,
    brief: bool = False,
) -> Path:
    """Write a result folder's packed form to ``out``, which may be the folder itself.

    It holds every row, the tables, the main figures and a README, whose path is returned. A
    ``brief`` copy of a large run has no ``rows.csv``, ten digits of each iterate's objective, and
    few of the returned points that have over 200 variables.
    """
    source, store = Store(folder), Store(out)
    reference = bool(source.manifest().get("reference"))
    results = open_results(folder)
    if brief and store.folder.exists() and store.folder.samefile(source.folder):
        raise InputError("a brief copy leaves data out, so it needs another folder than the run's")
    shorten = shortener(open_results(folder)) if brief else lambda record: record
    results.records = [(run, shorten(record)) for run, record in results.records]
    files = _presentation(Study(results, target), reference, brief)
    refuse_to_replace(store.folder, "pack", files)
    with store.locked():
        store.pack(source, shorten)
        packed = open_results(out)
        if _content(packed) != _content(results):  # A run has added to it.
            files = _presentation(Study(packed, target), reference, brief)
        publish(store.folder, "pack", files)
    return store.folder / "README.md"


def _content(results: Results) -> object:
    return [record for _, record in results.records], results.facts


def _presentation(study: Study, reference: bool, brief: bool) -> dict[str, bytes]:
    """The files for people, by their paths."""
    tables, figures = all_tables(study), Figures(study)
    texts = {} if brief else {"rows.csv": safe_csv(study.results.rows.drop(columns=["run", "x"]))}
    for name, table in tables.items():
        texts |= {f"tables/{name}.md": table.to_markdown(), f"tables/{name}.csv": table.to_csv()}
    allowed = min(max(MOST_FILES - _OTHER_FILES - 2 * len(tables), _FEWEST_FIGURES), _MOST_FIGURES)
    pictures, captions = {}, {}
    for name in _by_importance(study, figures)[:allowed]:
        plot = figures[name]
        pictures[f"figures/{name}.png"], captions[name] = _smaller(plot.render("png")), plot.caption
    texts["README.md"] = _readme(study, tables, captions, reference, brief)
    return pictures | {path: text.encode() for path, text in texts.items()}


def _smaller(png: bytes) -> bytes:
    """The picture in 256 colours, which takes a third of the room."""
    buffer = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        buffer, "png"
    )
    return buffer.getvalue()


def _by_importance(study: Study, figures: Figures) -> list[str]:
    """Those of the solvers, then of the featured problems and of others, and last the details."""
    featured = {name for name, facts, _ in study.problems if traits_of(facts).featured}

    def rank(name: str) -> tuple[bool, ...]:
        owner = figures.owner[name]
        detail = bool(re.fullmatch(r"convergence-.+|pairs-.+|profiles-[2-9]", name))
        return detail, owner is not None and owner not in featured, owner is not None

    return sorted(figures, key=rank)


def _front(study: Study, caption: str | None) -> str:
    """The findings, the headline figure if it has a caption, and the leaderboards."""
    lines = [f"{k}. {markdown(line)}" for k, line in enumerate(findings(study), 1)]
    parts = ["## Findings", "\n".join(lines)]
    if caption is not None:
        parts += ["![The leaderboards at a glance](figures/headline.png)", markdown(caption)]
    if boards := leaderboards(study).values():
        parts += ["## Leaderboards", markdown(key(study))]
        parts += [f"### {markdown(t.title)}\n\n{t.to_markdown().strip()}" for t in boards]
    return "\n\n".join(parts)


def _readme(
    study: Study, tables: dict[str, Table], captions: dict[str, str], reference: bool, brief: bool
) -> str:
    plans = list(dict.fromkeys(study.results.plans))
    title = "The reference run" if reference else f"A spcabench run: {markdown(', '.join(plans))}"
    parts = [f"<!-- {_SIGNATURE} -->\n# {title}", _front(study, captions.get("headline"))]
    for table in (tables[name] for name in _IN_FULL if name in tables):
        parts.append(f"## {markdown(table.title)}\n\n{table.to_markdown().strip()}")
    if lines := remarks(study):
        parts += ["## Remarks", "\n".join(f"- {markdown(line)}" for line in lines)]
    links = [
        f"- [{markdown(table.title)}](tables/{name}.md) ([CSV](tables/{name}.csv))"
        for name, table in tables.items()
    ]
    parts += ["## Tables", "\n".join(links)]
    if captions:
        links = [f"- [{n}](figures/{n}.png): {markdown(text)}" for n, text in captions.items()]
        parts += ["## Figures", "\n".join(links)]
    parts += ["## How it was made", _origin(study, plans), _provenance(study.rows).strip()]
    parts += [
        "## The data",
        "[rows.csv](rows.csv) has every column of every row. "
        * (not brief)
        + "The files `*.jsonl.gz`, with one JSON document a line, have the rows, the iterates, the "
        f"problems and the returned points{' (of the long ones, only some)' * brief}; "
        "`spcabench.load_results` and `spcabench.load_history` read them. In this folder, "
        "`python -m spcabench report .` makes an HTML page, LaTeX tables and all the figures.",
    ]
    return "\n\n".join(parts) + "\n"


def _origin(study: Study, plans: list[str]) -> str:
    rows = study.rows
    text = f"{counted(len(rows), 'run')} on {counted(rows['problem'].nunique(), 'problem')}"
    if len(rows):
        text += f", finished from {rows['finished'].min()} to {rows['finished'].max()}"
    arguments = {name: f"--set {name}" for name in study.results.sets} | {
        p: p for p in shipped_plans()
    }
    if not set(plans) <= set(arguments):
        return f"{text}. Each row names its problem, strategy, backend and options."
    commands = "".join(
        f"python -m spcabench run {arguments[plan]} --out runs/again\n" for plan in plans
    )
    return (
        f"{text}. To repeat them, add flags for any setting below that differs from the plan's:\n\n"
        f"```sh\n{commands}python -m spcabench pack runs/again --out runs/packed\n```"
    )


def _provenance(rows: pd.DataFrame) -> str:
    versions = [column for column in rows if column.startswith("version_")]
    lines = []
    for column in (*_SETTINGS, *_MACHINE, *versions):
        values = sorted(rows[column].dropna().unique()) if column in rows else []
        if shown := [f"{value:g}" if isinstance(value, float) else str(value) for value in values]:
            lines.append((column.removeprefix("version_"), ", ".join(shown)))
    return Table("", pd.DataFrame(lines, columns=["item", "value"])).to_markdown()
