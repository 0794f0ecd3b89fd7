"""The verbs ``solve`` and ``analyze``."""

import os
from pathlib import Path
from typing import Any

from spcabench.cli.output import chatter_to_stderr, print_json, say
from spcabench.core.errors import InputError
from spcabench.core.status import Status
from spcabench.runner import solving
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.store.record import plain
from spcabench.truss.mechanics.analysis import NOT_MODELLED, Analysis, analyze_truss
from spcabench.truss.structure import Truss


def solve(problem: str, save: list[str], as_json: bool, **settings: Any) -> int:
    """Solve, save, and print."""
    _check_targets(save, problem)
    with chatter_to_stderr():
        solution = solving.solve(problem, **{k: v for k, v in settings.items() if v is not None})
    analysis = analyze_truss(solution.truss) if solution.truss else None
    if save and solution.x is not None and analysis is None:
        raise InputError(f"--save is for trusses, and {problem} is none; use --json")
    if analysis:  # Before printing, which a closed pipe can cut short.
        _save(analysis.truss, save)
    if as_json:
        design = {"design": analysis.to_dict()} if analysis else {}
        print_json(plain(solution.to_dict() | design))
    else:
        _print_solution(solution)
        if analysis:
            _print_robustness(solution, analysis, settings["nominal"])
            _print_design(analysis)
    return int(solution.x is None or solution.status in (Status.FAILED, Status.INFEASIBLE))


def analyze(file: str, save: list[str], as_json: bool, **changes: Any) -> int:
    """Analyse, save, and print."""
    _check_targets(save, file)
    analysis = solving.analyze(file, **changes)
    _save(analysis.truss, save)
    if as_json:
        print_json(plain(analysis.to_dict()))
    else:
        from spcabench.reporting.design import case_tables

        say(f"{analysis.truss.name}: weight {analysis.weight:.7g}")
        if analysis.governing:
            used = analysis.governing[0].utilisation
            verdict = "BREAKS its limits" if used > 1 + 1e-6 else "meets its limits"
            say(f"The design {verdict}: the most used is at {used:.3%}.")
        for table in case_tables(analysis):
            print(f"\n{table.to_text()}")
        _print_design(analysis)
    return 0


def _check_targets(paths: list[str], source: str) -> None:
    """Refuse a target before the work is done, not after."""
    for path in paths:
        from spcabench.reporting.design import ensure_savable

        ensure_savable(Path(path))
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise InputError(f"{path}: saving would overwrite the input; choose another name")


def _save(truss: Truss, paths: list[str]) -> None:
    for path in paths:
        from spcabench.reporting.design import save_design

        save_design(truss, path)


def _print_solution(solution: solving.Solution) -> None:
    row = solution.row
    route = "" if row["backend"] == NO_BACKEND else f" on {row['backend']}"
    say(
        f"{row['problem']}: {solution.status} after {solution.iterations} iterations of "
        f"{row['strategy']}{route}, in {solution.seconds:.3g} s"
    )
    say(solution.status.advice)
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
    print()
    for label, (value, spec) in lines.items():
        if value is not None:
            print(f"{label:14}{value:{spec}}")
    if solution.truss is None:
        say(f"{'x':14}{', '.join(f'{value:.7g}' for value in solution.x)}", " " * 14)
    if sum(count for _, count in solution.optima) > 1:
        optima = ", ".join(f"{value:.7g} (from {count})" for value, count in solution.optima)
        say(f"{'local optima':14}{optima}", " " * 14)


def _print_robustness(solution: solving.Solution, analysis: Analysis, nominal: bool) -> None:
    print()
    if not analysis.truss.robust:
        say("The loads are taken as exact. Add --uncertainty 5% for the price of robustness.")
    elif nominal:
        say("This design ignores the uncertainty. The stresses and limits below include it.")
    elif (price := solving.price_of_robustness(solution)) is None:
        say("The price of robustness is unknown: it needs a converged robust and nominal design.")
    else:
        say(
            f"Price of robustness: {price:.2%} more weight than the nominal design, which weighs "
            f"{analysis.weight / (1 + price):.7g}."
        )


def _print_design(analysis: Analysis) -> None:
    from spcabench.reporting.design import bar_table, limit_table

    print(f"\n{bar_table(analysis).to_text()}")
    if analysis.governing:
        print(f"\n{limit_table(analysis).to_text()}")
    print(f"\nWorst case: u_max {analysis.u_max:.6g}, sigma_max {analysis.sigma_max:.6g}")
    say(NOT_MODELLED)
