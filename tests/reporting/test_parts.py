"""The report takes each variant apart, and credits no code that never ran."""

from pathlib import Path

import pytest

import spcabench
from spcabench.reporting.findings import findings
from spcabench.reporting.remarks import remarks
from spcabench.reporting.scores.study import Study
from spcabench.reporting.summary import front_tables
from spcabench.runner.store.results import open_results

pytestmark = pytest.mark.usefixtures("no_workers")
PLUGIN = """
import dataclasses, spcabench

@spcabench.register_strategy("broken", conic=True)
def broken(task):
    yield 1 / 0

@spcabench.register_part("damped")
class Damped(spcabench.StepRule):
    def take(self, state, solution):
        return self.problem.evaluate(state.at.x + 0.9 * (solution.x - state.at.x))

@spcabench.register_strategy("careful")
@dataclasses.dataclass(frozen=True, kw_only=True)
class Careful(spcabench.Spca):
    step: str = "damped"
"""


def run(problems, strategies, **settings):
    Path("mine.py").write_text(PLUGIN)
    given = {"problems": problems, "strategies": strategies, "plugins": ["mine.py"]}
    spcabench.run(**given, **settings, out="out", bound=False)
    study = Study(open_results("out"))
    return spcabench.tables("out"), findings(study) + remarks(study)


def test_a_strategy_that_never_ran_is_marked_wherever_it_is_named():
    strategies = ["broken", "spca-penalty", "spca-penalty[step=damped]"]
    tables, said = run(["boolean-least-squares"], strategies, starts=2)
    for name in ("ranking-1", "claims", "optima", "results"):
        marks = tables[name].frame.groupby("solver")["phase only"].max()
        assert set(marks.index[marks == 0]) == {"spca-penalty/clarabel"} and len(marks) == 3
    assert sorted(tables["variants"].frame["phase only"]) == [0, 2, 2]
    assert "phase only" in tables["wins"].frame["most often"][0]
    printed = [table.to_text(200) for table in front_tables(Study(open_results("out")))]
    assert any("broken (2 phase only)" in text for text in printed)
    assert "ablation" not in tables
    assert "broken/clarabel" in said[0] and "that phase is the method itself." in " ".join(said)
    for note in (tables["backends"].note, spcabench.figures("out")["headline"].caption):
        assert "The strategy itself never ran" in note


def test_parts_are_read_from_the_options_of_any_variant():
    boosted, nearest = "spca-exact[acceleration=boosting]", "spca-exact[start_phase=nearest]"
    strategies = ["spca-exact", boosted, nearest, "careful", "spca-penalty", "spca-fast"]
    tables, said = run(["example1", "kink"], strategies, accuracy=1e-3)
    shown = tables["variants"].frame.set_index("strategy")
    assert list(shown.loc["spca-penalty", ["inner solve", "with"]]) == [
        "safeguarded/clarabel",
        "acceleration=momentum",
    ]
    changes = {f"{part} (exact)" for part in ("extrapolate", "step=damped", "start_phase=nearest")}
    assert set(tables["ablation"].frame["change"]) == changes
    assert any(line.startswith("A hybrid, such as spca-fast, is not SPCA") for line in said)
    assert not any("phase only" in table.frame for table in tables.values())
