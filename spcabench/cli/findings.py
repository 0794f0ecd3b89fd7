"""Print what an analysis found. Tables need pandas, so they are imported when they are printed."""

import sys
import warnings

from spcabench.cli.output import say
from spcabench.families.truss.mechanics import caveats
from spcabench.families.truss.mechanics.analysis import Analysis


def print_verdict(analysis: Analysis) -> None:
    """The weight, and whether the limits hold."""
    say(f"{analysis.truss.name}: weight {analysis.weight:.7g}")
    if analysis.governing:
        verdict = "meets its limits" if analysis.meets_limits else "BREAKS its limits"
        say(f"The design {verdict}: the most used is at {analysis.case_utilisation.max():.3%}.")
    if outside := caveats.broken_bounds(analysis.truss, analysis.areas):
        say(outside)


def print_cases(analysis: Analysis) -> None:
    """The response to each main load, or a summary of them."""
    from spcabench.sizing.case_tables import case_tables

    for table in case_tables(analysis):
        print(f"\n{table.to_text()}")


def print_design(analysis: Analysis) -> None:
    """The loads that the design holds for and what is left out; then its bars and limits."""
    from spcabench.sizing.tables import limit_table, printed_bar_tables

    print()
    for line in analysis.guarantee.splitlines():
        say(line, "  " * line.startswith("- "))
    if analysis.self_weight:
        print()
        say(analysis.self_weight.beside_loads(analysis.truss))
    print()
    for paragraph in analysis.left_out:
        say(paragraph)
    for table in printed_bar_tables(analysis):
        print(f"\n{table.to_text()}")
    if analysis.governing:
        print(f"\n{limit_table(analysis).to_text()}")
    print(f"\nWorst case: u_max {analysis.u_max:.6g}, sigma_max {analysis.sigma_max:.6g}")


def warn(analysis: Analysis) -> None:
    """Give the analysis's warnings, after all that has been printed."""
    sys.stdout.flush()
    for message in analysis.warnings:
        warnings.warn(message, caveats.DesignWarning, stacklevel=2)
