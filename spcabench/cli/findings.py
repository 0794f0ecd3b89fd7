"""Print what an analysis found. Tables need pandas, so they are imported when they are printed."""

import sys
import warnings
from collections.abc import Iterable

from spcabench.cli.output import say
from spcabench.families.truss.mechanics import caveats
from spcabench.families.truss.mechanics.analysis import Analysis
from spcabench.families.truss.structure import Truss
from spcabench.sizing.summary import summary


def print_input(truss: Truss | None) -> None:
    """What was read, if the problem is a truss."""
    if truss:
        heading, *lines = summary(truss)
        say(heading)
        for line in lines:
            say(f"  {line}", "    ")
        print()


def print_verdict(analysis: Analysis) -> None:
    """The weight, and whether the limits hold."""
    say(
        f"{analysis.truss.name}: weight {analysis.weight:.7g}{analysis.truss.units.after('weight')}"
    )
    if analysis.governing:
        verdict = "meets its limits" if analysis.meets_limits else "BREAKS its limits"
        say(f"The design {verdict}: the most used is at {analysis.case_utilisation.max():.3%}.")
    if outside := analysis.broken_bounds:
        say(outside)


def print_cases(analysis: Analysis) -> None:
    """The response to each main load, or a summary of them."""
    from spcabench.sizing.case_tables import case_tables
    from spcabench.sizing.units import titled

    for table in case_tables(analysis):
        print(f"\n{titled(table, analysis.truss).to_text()}")


def print_design(analysis: Analysis) -> None:
    """The loads that the design holds for and what is left out; then its bars and limits."""
    from spcabench.sizing.tables import limit_table, printed_bar_tables
    from spcabench.sizing.units import titled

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
        print(f"\n{titled(table, analysis.truss).to_text()}")
    if analysis.governing:
        print(f"\n{titled(limit_table(analysis), analysis.truss).to_text()}")
    length, stress = map(analysis.truss.units.after, ("displacement", "stress"))
    u_max, sigma_max = f"{analysis.u_max:.6g}{length}", f"{analysis.sigma_max:.6g}{stress}"
    print(f"\nWorst case: u_max {u_max}, sigma_max {sigma_max}")


def warn(messages: Iterable[str]) -> None:
    """Give warnings about a truss, after all that has been printed."""
    sys.stdout.flush()
    for message in messages:
        warnings.warn(message, caveats.DesignWarning, stacklevel=2)
