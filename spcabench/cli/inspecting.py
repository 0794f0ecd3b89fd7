"""The verbs ``report``, ``pack``, ``compare``, ``list`` and ``check``."""

from pathlib import Path

import spcabench
from spcabench.cli.output import say
from spcabench.cli.progress import ProgressLine
from spcabench.core.kinds import KINDS


def report(folder: str, target: float, draw: list[str]) -> int:
    """Write the report, and print its main tables."""
    from spcabench.cli.running import print_summary
    from spcabench.reporting.page import write_report
    from spcabench.reporting.scores.study import Study
    from spcabench.runner.store.results import open_results

    study = Study(open_results(folder), target)
    with ProgressLine(patience=2.0) as line:
        page = write_report(
            study,
            Path(folder),
            lambda done, total, name: line.show(f"[{done}/{total}] drew {name}"),
            draw,
        )
    print_summary(study, f"Wrote {page}, with tables/ and figures/ beside it.")
    return 0


def pack(folder: str, out: str, target: float, brief: bool) -> int:
    """Pack a result folder."""
    readme = spcabench.pack(folder, out, target, brief=brief)
    print(f"Wrote {readme}, with the packed rows, tables/ and figures/ beside it.")
    return 0


def compare(old: str, new: str, noise: float, fail_on_regression: bool) -> int:
    """Print the cells that changed."""
    from spcabench.reporting.comparison import change_table

    changes = spcabench.compare(old, new, noise)
    if (changes["change"] != "same").any():
        print(f"{change_table(changes).to_text()}\n")
    say(", ".join(f"{n} {kind}" for kind, n in changes["change"].value_counts().items()))
    return int(fail_on_regression and changes["regression"].any())


def show_all(plugins: list[str]) -> int:
    """Print every name that a run can use."""
    from spcabench.families.truss.family import Trusses

    for kind, entries in spcabench.list(plugins).items():
        print(f"{kind.capitalize()}")
        width = max(map(len, entries)) + 4
        for name, summary in entries.items():
            say(f"  {name}".ljust(width) + summary.replace("=None", " (not set)"), " " * width)
        print()
    meanings = "; ".join(f"{kind} {meaning}" for kind, meaning in KINDS.items())
    say(f"Kinds of strategy: {meanings}.")
    print()
    options = ", ".join(key for key in Trusses.options if key != "nominal")
    say(
        "Ground structures come in any size: grid9x5, bridge13x4[cases=5], dome4x8, full9x5 and "
        "full5x3x3[max_length=2]. Any truss takes the suffix -nominal and the options "
        f"{options}. Any solver that cvxpy knows is a backend: cvxpy/qoco, cvxpy/mosek."
    )
    return 0


def check(file: str) -> int:
    """Print what the conformance check finds."""
    findings = spcabench.check_plugin(file)
    for finding in findings:
        say(str(finding), "  ")
    errors = sum(finding.error for finding in findings)
    print(f"{file}: {errors} error{'s' * (errors != 1)}" if errors else f"{file} conforms")
    return int(errors > 0)
