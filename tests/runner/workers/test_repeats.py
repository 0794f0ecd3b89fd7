import pytest

from spcabench.core.status import Status
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.cell import Cell
from spcabench.runner.workers.supervisor import Supervisor
from spcabench.strategies.trace import Step
from spcabench.verification.verdict import Verdict


@pytest.mark.parametrize(
    ("runs", "timed", "chosen"),
    [
        ([("converged", 3), ("converged", 2), ("converged", 1)], 3, 1),
        ([("stalled", 1), ("stalled", 3), ("stalled", 2)], 3, 2),
        ([("converged", 4), ("time_limit", 5), ("converged", 3)], 3, 0),
        ([("converged", 4), ("time_limit", 5), ("time_limit", 6)], 3, 1),
        ([("converged", 4), ("failed", 1)], 2, 1),
        *(([(status, 1)], 1, 0) for status in ("time_limit", "failed", "infeasible", "skipped")),
    ],
)
def test_an_answer_is_repeated_and_the_median_run_is_kept(runs, timed, chosen, monkeypatch):
    verdicts = (
        Verdict(
            {"status": status, "seconds": seconds},
            None if status == Status.SKIPPED else [k],
            [Step(seconds, 1.0, 0.0, 1.0, None, 0.0)],
        )
        for k, (status, seconds) in enumerate(runs)
    )
    monkeypatch.setattr(Supervisor, "_attempt", lambda *_: next(verdicts))
    supervisor = Supervisor()
    supervisor.environment = {"software": {}}
    record = supervisor.run(Cell(resolve("toy-a2"), Portable("newton"), repeats=3))
    row, (status, seconds) = record["row"], runs[chosen]
    assert (row["repeats"], row["status"], row["seconds"]) == (timed, status, seconds)
    assert record["history"]["seconds"] == [seconds]
    assert row["seconds_max"] == max(seconds for _, seconds in runs)
