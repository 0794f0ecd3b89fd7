"""Run a plan into a folder, resuming whatever is already there."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spcabench.core.errors import InputError
from spcabench.core.status import Status
from spcabench.core.wording import counted, listing
from spcabench.registry import plugins as extensions
from spcabench.registry.resolving import ProblemSource
from spcabench.runner.cell import Cell
from spcabench.runner.crossing import Announce
from spcabench.runner.environment import available_cores
from spcabench.runner.plan import Plan, read_plan, usual_plan
from spcabench.runner.proving import Budget, prove_for_run
from spcabench.runner.settings import checked
from spcabench.runner.store.folder import Store
from spcabench.runner.store.record import Record
from spcabench.runner.store.results import Results, with_bound
from spcabench.runner.store.run_set import RunSet
from spcabench.runner.workers.executors import Dask, Local

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Progress = Callable[[int, int, dict[str, Any] | None], None]
"""Takes the cells done, the cells in all, and the latest row; at first that is ``None``."""


@dataclass(frozen=True)
class Job:
    """A checked plan, ready to run."""

    name: str
    cells: list[Cell]
    jobs: int
    sets: dict[str, RunSet]
    proves: bool = True
    """Whether trusses get their lower bounds without being asked."""

    @classmethod
    def prepare(
        cls,
        plan: PathLike | None,
        plugins: Sequence[PathLike],
        announce: Announce | None = None,
        sets: str | Sequence[str] | None = None,
        **overrides: Any,
    ) -> "Job":
        """Load the plugins, read the plan or the sets, and apply the overrides to each block."""
        extensions.load(plugins)
        if not sets:
            chosen = _plan_for(plan, overrides)
        elif plan is None:
            chosen = Plan.of_sets([sets] if isinstance(sets, str) else sets)
        else:
            raise InputError('name a plan or sets, not both; in a plan, write set = "NAME"')
        crossing, jobs = chosen.cross(overrides, announce), min(chosen.jobs, available_cores())
        return cls(chosen.name, list(crossing.cells.values()), jobs, crossing.sets, not sets)

    def folder(self, out: PathLike | None) -> Path:
        """Where the rows go."""
        return Path("runs", self.name) if out is None else Path(out)

    def execute(
        self,
        out: PathLike | None,
        jobs: int | None = None,
        scheduler: str | None = None,
        fresh: bool = False,
        reference: bool = False,
        progress: Progress | None = None,
        bound: bool | None = None,
        bound_time: float | None = None,
        announce: Callable[[str], None] | None = None,
        explain: Callable[[str], None] | None = None,
    ) -> Results:
        """Run the cells that the folder lacks, and return the rows of all.

        Then each truss gets its lower bound, and ``announce`` hears the name of each.
        ``explain`` hears why stored rows are not reused.
        """
        budget = Budget.of(None if bound_time is None else checked("bound_time", bound_time))
        store, cells = Store(self.folder(out)), self.cells
        jobs = self.jobs if jobs is None else checked("jobs", jobs)
        executor = Dask(scheduler) if scheduler else Local(jobs)
        if bound is None:
            bound = self.proves or bound_time is not None
        with contextlib.closing(executor), store.writing(self.name, cells, reference, self.sets):
            software = executor.software()
            pending = [cell for cell in cells if fresh or not store.is_current(cell, software)]
            if explain and pending and not fresh:
                stored = dict(store.records())
                why = [_why_redone(c, stored[c.slot]) for c in pending if c.slot in stored]
                for reason, count in Counter(why).items():
                    explain(f"Redoing {counted(count, 'stored cell')}: {reason}")
            for cell in pending:
                store.retire(cell)
            if progress:
                progress(len(cells) - len(pending), len(cells), None)
            with contextlib.closing(executor.run(pending)) as finished:
                for done, (cell, record) in enumerate(finished, len(cells) - len(pending) + 1):
                    record["row"]["jobs"] = None if scheduler else jobs
                    store.add(cell, record)
                    if progress:
                        progress(done, len(cells), record["row"])
            results = Results([store.folder], {cell.slot for cell in cells})
            results.sets = dict(self.sets)
            if bound:
                records = [record for _, record in results.records]
                prove_for_run(store, cells, records, budget, fresh, announce)
                for data, facts in results.facts.items():
                    results.facts[data] = with_bound(facts, store.bound(data))
            return results


def _plan_for(plan: PathLike | None, overrides: dict[str, Any]) -> Plan:
    chosen = read_plan(plan or "paper")
    named = [bool(overrides.get(axis)) for axis in ("problems", "strategies")]
    custom, name = plan is None and any(named), chosen.name
    # The default plan's blocks each answer one question, which another list would garble.
    if any(named) and plan in (None, "paper"):
        chosen = read_plan(usual_plan(overrides.get("problems") or ()))
    if custom and all(named):  # Nothing of the default plan is left, so nor are its limits.
        chosen = replace(chosen, blocks=[{"backends": ["clarabel"]}], jobs=1)
    return replace(chosen, name="custom" if custom else name)


def _why_redone(cell: Cell, record: Record) -> str:
    row = record["row"]
    if record["key"] == cell.key:
        return "failed before" if row["status"] == Status.FAILED else "the software has changed"
    if record["data"] != cell.problem.data:
        return "the problem has changed"
    if changed := [key for key, value in cell.settings.items() if row[key] != value]:
        return f"another {listing(changed)}"
    if replace(cell, repeats=row["repeats"]).key != record["key"] and any(
        code and code.is_plugin for code in (cell.problem.portable, cell.strategy, cell.backend)
    ):
        return "your code has changed; any edit of a plugin's file counts"
    return "another number of repeats"


def run(
    plan: PathLike | None = None,
    *,
    set: str | Sequence[str] | None = None,
    only: bool = False,
    problems: Sequence[ProblemSource] | None = None,
    strategies: Sequence[str] | None = None,
    backends: Sequence[str] | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
    repeats: int | None = None,
    accuracy: float | Sequence[float] | None = None,
    starts: int | None = None,
    seed: int | None = None,
    plugins: Sequence[PathLike] = (),
    scheduler: str | None = None,
    fresh: bool = False,
    reference: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    bound: bool | None = None,
    bound_time: float | None = None,
) -> "pd.DataFrame":
    """Run a plan, by default ``paper``, and return its rows. Arguments override the plan.

    Rows are stored in ``out``, by default ``runs/<plan>``, and a repeated call resumes there.
    With ``dry_run`` nothing runs, and the result lists the cells. After the cells, each truss
    gets a lower bound, unless ``bound`` is false; ``bound_time`` seconds go into tightening each.

    ``set`` runs one or several named sets in place of a plan. ``problems`` then narrows them, and
    ``strategies`` adds to their standard solvers, or replaces those with ``only``. Bounds are then
    proven only if ``bound`` or ``bound_time`` asks for them.
    """
    job = Job.prepare(
        plan,
        plugins,
        sets=set,
        only=only or None,
        problems=problems,
        strategies=strategies,
        backends=backends,
        time_limit=time_limit,
        memory_limit=memory_limit,
        repeats=repeats,
        accuracy=accuracy,
        starts=starts,
        seed=seed,
    )
    if dry_run:
        import pandas as pd

        return pd.DataFrame([cell.settings | {"repeats": cell.repeats} for cell in job.cells])
    return job.execute(out, jobs, scheduler, fresh, reference, progress, bound, bound_time).rows
