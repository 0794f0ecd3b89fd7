"""A time limit only cuts a proof short. The clock here counts solves, so nothing is timed."""

import pytest
from proofs import AMPLE
from support import problem_of

import spcabench
from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import Backend, ConicSettings, ConicSolution
from spcabench.families.truss.bounds import prove, record
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop


class Clock(Backend):
    """Each solve takes a second. One that has less stops then, with a dual that must not count."""

    def __init__(self):
        self.now, self.programs, self._known = 0.0, [], {}

    def solve(self, program, settings):
        key = program.cost.tobytes(), program.offset.tobytes(), program.matrix.data.tobytes()
        if key not in self._known:
            self._known[key] = Clarabel().solve(program, ConicSettings(settings.tolerance))
        self.now += min(settings.time_limit, 1.0)
        if settings.time_limit < 1.0:
            return ConicSolution("limit", self._known[key].x, self._known[key].dual)
        self.programs.append(key)
        return self._known[key]


@pytest.mark.parametrize("name", ["bar10", "bar10[buckling=round,self_weight=0.005]"])
def test_more_time_only_adds_steps(monkeypatch, name):
    problem, clock = problem_of(name), Clock()
    design = Loop(problem, Newton()).run(problem, problem.start()).x
    monkeypatch.setattr(record, "perf_counter", lambda: clock.now)

    def run(seconds, tighten):
        clock.now, clock.programs = 0.0, []
        bound = prove(problem, time_limit=seconds, design=design, backend=clock, tighten=tighten)
        assert clock.now <= seconds
        return bound.value if bound else 0.0, clock.programs

    usual, steps = run(AMPLE, False)
    limits = [0.5, 1.5, 2.5, 3.5, len(steps) + 0.5]
    values, programs = zip(*(run(seconds, True) for seconds in limits), strict=True)
    assert values[0] < values[2] < values[-1] and list(values) == sorted(values)
    assert values[-1] == usual
    assert list(programs) == [steps[: int(seconds)] for seconds in limits]


def test_ctrl_c_keeps_the_bound_so_far(monkeypatch):
    solve, calls = Clarabel.solve, []

    def interrupted(self, program, settings):
        calls.append(program)
        if len(calls) % 3 == 0:
            raise KeyboardInterrupt
        return solve(self, program, settings)

    monkeypatch.setattr(Clarabel, "solve", interrupted)
    level_2 = pytest.approx(0.776 * 5060.85, rel=1e-3)
    assert spcabench.lower_bound("bar10", time_limit=AMPLE) == level_2
    with pytest.raises(spcabench.Interrupted) as caught:
        spcabench.solve("bar10", "newton", bound_time=AMPLE)
    assert caught.value.solution.lower_bound == level_2
