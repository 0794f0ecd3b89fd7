"""The backend structured beside the conic solvers, on the same subproblems of each example."""

import numpy as np
import pytest
from support import EXAMPLES, problem_of

from spcabench import ConicSettings
from spcabench.registry.names import BACKENDS

ROUNDS = 3
STEPS = (0, 10, 100)


@pytest.mark.parametrize("name", EXAMPLES)
def test_seconds_a_subproblem(benchmark, show, name):
    """Seconds are those inside each solver, set-up included. SCS gets the others' best time."""

    def compare(steps):
        problem = problem_of(f"{name}[subproblem={steps}]")
        majorant = problem.majorant(None)
        conic, program = majorant.conic(), majorant.in_volumes()
        times = {backend: [] for backend in ("structured", "clarabel", "ecos")}
        for _ in range(ROUNDS):  # In turns, so that the machine's moods fall on all alike.
            for backend in ("clarabel", "ecos"):
                theirs = BACKENDS.create(backend).solve(conic.program, ConicSettings())
                times[backend].append(theirs.seconds)
                for _ in range(3):
                    ours = BACKENDS.create("structured").solve_volumes(program, ConicSettings())
                    times["structured"].append(ours.seconds)
                at, other = problem.evaluate(ours.x), problem.evaluate(conic.decode(theirs.x))
                assert ours.status == "optimal" and problem.violation(at) <= 1e-8
                assert at.objective == pytest.approx(other.objective, rel=1e-6)
        own, *others = (np.median(seconds) for seconds in times.values())
        scs = BACKENDS.create("scs").solve(conic.program, ConicSettings(time_limit=min(others)))
        return own, min(others + [scs.seconds] * (scs.status == "optimal"))

    ours, best = np.transpose(benchmark.pedantic(lambda: list(map(compare, STEPS)), rounds=1))
    each = ", ".join(f"{1e3 * a:.1f} ms, {b / a:.1f}x" for a, b in zip(ours, best, strict=True))
    show(f"{name}, after {STEPS} steps", f"{each}; in all {best.sum() / ours.sum():.1f}x")
