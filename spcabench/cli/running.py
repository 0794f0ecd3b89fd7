"""The verb ``run``."""

import itertools
import shlex
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from spcabench.cli.output import say
from spcabench.cli.progress import ProgressLine
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.running import Job

if TYPE_CHECKING:
    from spcabench.reporting.scores.study import Study

_EACH_CELL = 20
"""A run of up to this many cells prints a line for each."""
_EACH_FAILURE = 10
"""A larger one prints a line for its first failures. The summary counts them all."""


def run(
    plan: str | None,
    plugins: list[str],
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    dry_run: bool,
    fresh: bool,
    reference: bool,
    bound: bool,
    bound_time: float | None,
    **overrides: Any,
) -> int:
    """Run or list the cells of a plan, or of sets."""
    with ProgressLine(patience=3.0) as line:
        job = Job.prepare(plan, plugins, lambda name: line.show(f"preparing {name}"), **overrides)
    if dry_run:
        for cell in job.cells:
            limits = f"accuracy {cell.accuracy:g}  {cell.time_limit:g} s x {cell.repeats}"
            print(f"{_name(cell.settings)}  {limits}")
        most = sum((cell.time_limit or 0.0) * cell.repeats for cell in job.cells)
        print(f"{len(job.cells)} cells, whose time limits add up to {most / 60:.1f} minutes")
        return 0
    try:
        with ProgressLine() as line:
            progress = partial(_progress, line, itertools.count())
            results = job.execute(
                out,
                jobs,
                scheduler,
                fresh,
                reference,
                progress,
                None if bound else False,
                bound_time,
                lambda name: line.show(f"proving a lower bound for {name}"),
                line.keep,
            )
    except (KeyboardInterrupt, OSError) as error:
        again = "the same command without --fresh" if fresh else "the same command"
        error.add_note(f"finished cells are kept, and {again} resumes")
        raise
    from spcabench.reporting.scores.study import Study

    command = f"python -m spcabench report {shlex.quote(str(job.folder(out)))}"
    print_summary(Study(results), f"For all tables and the figures: {command}")
    return 0


def _name(row: dict[str, Any]) -> str:
    backend = "" if row["backend"] == NO_BACKEND else f"  {row['backend']}"
    start = f"  start {row['start']}" if row["start"] else ""
    return f"{row['problem']}  {row['strategy']}{backend}{start}"


def _progress(
    line: ProgressLine, failures: Iterator[int], done: int, total: int, row: dict[str, Any] | None
) -> None:
    if row is None:
        line.keep(f"{total} cells, {done} already stored")
        return
    seconds = "" if row["seconds"] is None else f" {row['seconds']:.2f} s"
    text = f"[{done:{len(str(total))}}/{total}] {_name(row)}: {row['status']}{seconds}"
    early_failure = row["status"] == "failed" and next(failures) < _EACH_FAILURE
    (line.keep if total <= _EACH_CELL or early_failure else line.show)(text)


def print_summary(study: "Study", pointer: str) -> None:
    """Print the findings and the leaderboards of a run, its main tables, and where the rest is."""
    from spcabench.reporting import summary
    from spcabench.reporting.findings import findings
    from spcabench.reporting.remarks import remarks

    details = summary.has_details(study)
    _print_list("Findings", findings(study))
    for table in summary.front_tables(study) + (summary.main_tables(study) if details else []):
        print("\n" + table.to_text().replace("\n\n", "\n"))  # Blank lines part the tables alone.
    _print_list("Remarks", remarks(study) if details else [])
    print(f"\n{pointer}")


def _print_list(title: str, sentences: list[str]) -> None:
    if sentences:
        print(f"\n{title}")
    for sentence in sentences:
        say(f"* {sentence}", "  ")
