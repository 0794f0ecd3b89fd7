"""The verbs ``solve`` and ``analyze``."""

import warnings
from functools import partial
from typing import Any

from spcabench.cli import findings
from spcabench.cli.output import chatter_to_stderr, print_json, say
from spcabench.cli.progress import ProgressLine
from spcabench.core.errors import InputError
from spcabench.core.status import Status
from spcabench.core.system.interrupts import interruptible
from spcabench.core.wording import printable
from spcabench.families.truss.bounds.claims import could_save, is_optimal, percent
from spcabench.families.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.families.truss.mechanics.caveats import DesignWarning
from spcabench.families.truss.mechanics.slips import slips
from spcabench.registry.resolving import is_model_file
from spcabench.runner import solving
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.proving import USUAL_SECONDS
from spcabench.runner.solution import Interrupted, Solution
from spcabench.runner.store.record import plain
from spcabench.sizing import analysis as analyses
from spcabench.sizing import price
from spcabench.sizing.solving import truss_of

_PATIENCE = 2.0
"""Seconds of silence before progress is shown."""
_MOST_NAMED, _MOST_NUMBERS = 20, 100
"""Of the variables that are printed."""
_ROUNDING = 1e-9
_QUICK = 30
"""With up to so many bars and no struts to choose, the answer is as quick as the first design."""
_ENDINGS = {
    "proof": "It stopped because the bound proves the design optimal.",
    "patience": "It stopped because further tries brought nothing.",
    "budget": "The budget ended it; --budget SECONDS allows more.",
    "interrupt": "Ctrl-C ended it.",
}


def solve(problem: str, save: list[str], as_json: bool, **settings: Any) -> int:
    """Solve, save, and print. After Ctrl-C, do so with the best answer so far."""
    times = ("--bound-time", settings["bound_time"]), ("--budget", settings["budget"])
    for flag, value in (("--save", save), *times):
        if value and is_model_file(problem):
            raise InputError(
                f"{flag} is for trusses, and {problem} is none" + "; use --json" * bool(save)
            )
    _check_targets(save, problem)
    given = {key: value for key, value in settings.items() if value is not None}
    stopped = False
    with chatter_to_stderr(), ProgressLine(_PATIENCE) as line:
        first = partial(_show_first, line, any(value for _, value in times))
        try:
            solution = solving.solve(problem, **given, progress=line.show, first=first)
        except Interrupted as stop:
            if stop.solution is None:
                raise
            solution, stopped = stop.solution, True
    with interruptible(patient=True):  # A first Ctrl-C waits until the design is saved.
        analysis = analyze_truss(solution.truss, warn=False) if solution.truss else None
        if save and solution.x is not None and analysis is None:
            raise InputError(f"--save is for trusses, and {problem} is none; use --json")
        if analysis:  # Before printing, which a closed pipe can cut short.
            _save(analysis, save)
    if as_json:
        design = {"design": analysis.to_dict()} if analysis else {}
        print_json(plain(solution.to_dict() | design))
    else:
        findings.print_input(truss_of(solution))
        _print_solution(solution)
        if analysis:
            if solution.search:
                print()
                say(_searched(solution))
            if "bound_seconds" in solution.row:
                print()
                say(_proven(solution))
            try:
                if not stopped:
                    _print_robustness(solution, analysis, settings)
            except KeyboardInterrupt:
                stopped = True
            findings.print_design(analysis)
    if analysis:
        findings.warn(analysis.warnings)
    elif truss := truss_of(solution):
        findings.warn(slips(truss))
    if stopped:
        raise KeyboardInterrupt
    return int(solution.x is None or solution.status in (Status.FAILED, Status.INFEASIBLE))


def analyze(
    file: str, save: list[str], as_json: bool, fail_on_violation: bool, **changes: Any
) -> int:
    """Analyse, save, and print."""
    _check_targets(save, file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # They come last, where they are seen.
        analysis = analyses.analyze(file, **changes)
    _save(analysis, save)
    if as_json:
        print_json(plain(analysis.to_dict()))
    else:
        findings.print_input(analysis.truss)
        findings.print_verdict(analysis)
        findings.print_design(analysis)
        findings.print_cases(analysis)
    findings.warn(analysis.warnings)
    sound = analysis.meets_limits and not analysis.broken_bounds
    return int(fail_on_violation and not sound)


def _check_targets(paths: list[str], source: str) -> None:
    """Refuse a target before the work is done, not after."""
    for path in paths:
        from spcabench.sizing.saving import ensure_input_is_kept, ensure_savable

        for name in source, source.rpartition("[")[0] or source:  # A file may have options.
            ensure_input_is_kept(path, name)
        ensure_savable(path)


def _save(analysis: Analysis, paths: list[str]) -> None:
    for path in paths:
        from spcabench.sizing.saving import save_design

        save_design(analysis.truss, path)


def _show_first(line: ProgressLine, long: bool, solution: Solution) -> None:
    truss = solution.truss
    if long or len(truss.bars) > _QUICK or (truss.buckling and truss.redundant):
        line.keep(
            f"first design: weight {solution.objective:.7g}, {solution.status} in "
            f"{solution.seconds:.2g} s; Ctrl-C keeps the best so far"
        )


def _print_solution(solution: Solution) -> None:
    row = solution.row
    route = "" if row["backend"] == NO_BACKEND else f" on {row['backend']}"
    work = f"{solution.iterations} iterations of {row['strategy']}{route}"
    work = "a search" if _saved(solution) else work
    say(f"{row['problem']}: {solution.status} after {work}, in {solution.seconds:.3g} s")
    say(solution.status.advice_after(row["cause"]))
    if solution.message:
        say(f"Note: {solution.message}")
    if solution.x is None:
        return
    lines = {
        "weight" if solution.truss else "objective": (solution.objective, ".8g"),
        "best known": (row["best_known"], ".8g"),
        "gap": (solution.gap, ".2e"),
        "lower bound": (row["lower_bound"], ".8g"),
        "violation": (solution.violation, ".1e"),
        "KKT residual": (row["kkt"], ".1e"),
    }
    unit = solution.truss.units.after("weight") if solution.truss else ""
    print()
    for label, (value, spec) in lines.items():
        if value is not None:
            print(f"{label:14}{value:{spec}}{unit * (spec == '.8g')}")
    if solution.truss is None and not solution.values:
        numbers = [f"{value:.7g}" for value in solution.x[:_MOST_NUMBERS]]
        say(f"{'x':14}{', '.join(numbers + _rest(solution.x.size - _MOST_NUMBERS))}", " " * 14)
    if sum(count for _, count in solution.optima) > 1:
        optima = ", ".join(f"{value:.7g} (from {count})" for value, count in solution.optima)
        say(f"{'local optima':14}{optima}", " " * 14)
    if solution.values:
        _print_values(solution.values)


def _print_values(values: dict[str, float]) -> None:
    shown = [(printable(name), value) for name, value in list(values.items())[:_MOST_NAMED]]
    width = min(max(12, *(len(name) for name, _ in shown)), 60)
    lines = [f"{name:{width}}  {value:.7g}" for name, value in shown]
    print("", *lines, *_rest(len(values) - _MOST_NAMED), sep="\n")


def _rest(count: int) -> list[str]:
    return [f"and {count:,} more; --json prints all"] if count > 0 else []


def _print_robustness(solution: Solution, analysis: Analysis, settings: dict[str, Any]) -> None:
    print()
    if not analysis.truss.robust:
        advice = " Add --uncertainty 5% for the price of robustness."
        loaded = any(case.loaded for case in analysis.truss.load_cases)
        say("The loads are taken as exact." + advice * loaded)
    elif solution.nominal:
        say("This design ignores the uncertainty. The stresses and limits below include it.")
    else:
        with ProgressLine() as line:
            if solution.seconds > _PATIENCE or settings["bound_time"]:
                line.show("sizing the truss for exact loads, for the price of robustness")
            budget = settings["budget"]
            if budget is None and settings["time_limit"] is None:
                budget = USUAL_SECONDS / 2
            twin = price.nominal_twin(solution, settings["bound"], settings["bound_time"], budget)
        say(_price(solution, twin, analysis.truss.units.after("weight")))


def _price(solution: Solution, twin: Solution | None, unit: str) -> str:
    text = (
        "The price of robustness has no estimate: that needs a converged robust and nominal design."
    )
    if twin and (share := price.estimate(solution, twin)) is not None:
        text = (
            f"Price of robustness: {share:.2%} more weight than the nominal design, which weighs "
            f"{twin.objective:.7g}{unit}."
        )
    if ends := price.interval(solution, twin):
        least, most = percent(ends[0], up=False, digits=4), percent(ends[1], up=True, digits=4)
        text += f" Between the true optima it is proven to lie from {least} to {most}."
    return text


def _saved(solution: Solution) -> float:
    """The share of the first design's weight that the search took off."""
    search, weight = solution.search, solution.objective
    share = could_save(search.first, weight) if search and weight else 0.0
    return share if share > _ROUNDING else 0.0


def _searched(solution: Solution) -> str:
    """What the search found, and why it ended."""
    search = solution.search
    assert search
    found = "nothing better"
    if saved := _saved(solution):
        found = (
            f"this design, {percent(saved, up=False)} lighter than the first ({search.first:.7g})"
        )
    tries = f"{search.tries} {'try' if search.tries == 1 else 'tries'}"
    return f"A search of {tries} found {found}. {_ENDINGS[search.ended_by]}"


def _proven(solution: Solution) -> str:
    """How much lighter any design could be."""
    weight, bound = solution.objective, solution.lower_bound
    if not (weight and bound):
        return "No lower bound was proven in the time allowed; --bound-time SECONDS allows more."
    text = f"No design can be more than {percent(could_save(weight, bound), up=True)} lighter"
    if is_optimal(weight, bound):
        return f"{text}: this one is globally optimal to 0.1%."
    return f"{text}. The gap may be the bound's own; --bound-time SECONDS tightens it."
