"""The verb ``run``."""

import shlex
import sys
from typing import Any

from spcabench.cli.output import say
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.running import Job
from spcabench.runner.store.results import Results

_SHOWN_IN_FULL = 40


def run(
    plan: str | None,
    plugins: list[str],
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    dry_run: bool,
    fresh: bool,
    reference: bool,
    **overrides: Any,
) -> int:
    """Run or list the cells of a plan."""
    job = Job.prepare(plan, plugins, **overrides)
    if dry_run:
        for cell in job.cells:
            limits = f"accuracy {cell.accuracy:g}  {cell.time_limit:g} s x {cell.repeats}"
            print(f"{_name(cell.settings)}  {limits}")
        most = sum((cell.time_limit or 0.0) * cell.repeats for cell in job.cells)
        print(f"{len(job.cells)} cells, whose time limits add up to {most / 60:.1f} minutes")
        return 0
    try:
        results = job.execute(out, jobs, scheduler, fresh, reference, _progress)
    except (KeyboardInterrupt, OSError) as error:
        again = "the same command without --fresh" if fresh else "the same command"
        error.add_note(f"finished cells are kept, and {again} resumes")
        raise
    print_summary(results)
    print(f"\nThe rows are in {job.folder(out)}. For the figures and an HTML page:")
    print(f"  python -m spcabench report {shlex.quote(str(job.folder(out)))}")
    return 0


def _name(row: dict[str, Any]) -> str:
    backend = "" if row["backend"] == NO_BACKEND else f"  {row['backend']}"
    start = f"  start {row['start']}" if row["start"] else ""
    return f"{row['problem']}  {row['strategy']}{backend}{start}"


def _progress(done: int, total: int, row: dict[str, Any] | None) -> None:
    if row is None:
        line = f"{total} cells, {done} already stored"
    else:
        seconds = "" if row["seconds"] is None else f" {row['seconds']:.2f} s"
        line = f"[{done:{len(str(total))}}/{total}] {_name(row)}: {row['status']}{seconds}"
    print(line, file=sys.stderr, flush=True)


def print_summary(results: Results, target: float = 1e-3) -> None:
    """Print the main tables of a run, and its findings."""
    from spcabench.reporting.findings import findings
    from spcabench.reporting.scores.study import Study
    from spcabench.reporting.tables.of_run import all_tables

    study = Study(results, target)
    tables = all_tables(study)
    names = ["table1", "table2", "results", "optima", "ranking-1", "backends", "failures"]
    if len(study.rows) > _SHOWN_IN_FULL:
        names.remove("results")
    for name in names:
        if name in tables:
            print(f"\n{tables[name].to_text()}\n")
    print("\nFindings\n")
    for finding in findings(study):
        say(f"* {finding}", "  ")
