from pathlib import Path

import numpy as np
import pytest
import scipy
from scipy import optimize
from support import problem_of

import spcabench
from spcabench import Task
from spcabench.registry.names import STRATEGIES

RIVALS = ["ipopt", "mma", "slsqp"]


def task_for(name):
    problem = problem_of(name)
    task = Task(problem, problem.evaluate(problem.start()))
    task.start = STRATEGIES.create("slsqp").begin(task)
    return task


def test_ipopt_reads_no_options_from_the_working_folder():
    clean = spcabench.solve("bar10", "ipopt")
    Path("ipopt.opt").write_text("mu_init 1e-7\nmax_iter 3\nbound_push 0.4\n")
    again = spcabench.solve("bar10", "ipopt")
    assert (again.iterations, again.objective) == (clean.iterations, clean.objective)


def test_the_iterates_of_slsqp_are_those_that_it_would_return_if_cut_short(monkeypatch):
    task, seen, calls, minimize = task_for("example2"), [], [], optimize.minimize
    monkeypatch.setattr(
        optimize, "minimize", lambda *a, **k: calls.append((a, k)) or minimize(*a, **k)
    )
    STRATEGIES.create("slsqp").drive(task, lambda x: seen.append(x) or True)
    reported, (arguments, settings) = list(seen), calls[0]
    size, trials = task.problem.scale(task.start.x), []
    minimize(*arguments, **settings, callback=trials.append)
    rejected, old = 0, np.lib.NumpyVersion(scipy.__version__) < "1.16.0"
    for k in range(1, 16):
        limit = {"maxiter": k + old}  # An old SciPy stops one step before its limit.
        cut = settings | {"options": settings["options"] | limit}
        assert size * minimize(*arguments, **cut).x == pytest.approx(reported[k - 1], rel=1e-6)
        rejected += not np.allclose(size * trials[k - 1], reported[k - 1], rtol=1e-6)
    assert rejected or old


@pytest.mark.parametrize("problem", ["bar10", "toy-a2"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("name", RIVALS)
def test_what_a_callback_raises_comes_out_as_it_is(name, error, problem, capfd):
    calls = []

    def report(x):
        calls.append(x)
        if len(calls) == 2:
            raise error
        return True

    with pytest.raises(error):
        STRATEGIES.create(name).drive(task_for(problem), report)
    assert len(calls) == 2 and capfd.readouterr() == ("", "")
