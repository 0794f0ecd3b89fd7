"""Time `solve(nlp=True)` with nothing of ours around it: `python nlp_bare.py IN OUT`.

IN holds a pickled problem, a solver of `cvxpy-nlp`, a time limit and a number of repeats.
"""

import pickle
import statistics
import sys
from pathlib import Path
from time import perf_counter

from spcabench.families.models.expressions import reserve_ids
from spcabench.strategies.rivals.cvxpy_nlp import CvxpyNlp, _options

if __name__ == "__main__":
    pickled, solver, limit, repeats = pickle.loads(Path(sys.argv[1]).read_bytes())
    reserve_ids(10**7)
    (strategy := CvxpyNlp(solver=solver)).prepare()
    options, seconds = _options(solver, 1e-6, strategy.max_iterations, limit), []
    for _ in range(repeats):
        problem, began = pickle.loads(pickled), perf_counter()
        problem.solve(nlp=True, **options)
        seconds.append(perf_counter() - began)
        if seconds[-1] > limit:
            break
    values = [variable.value for variable in problem.variables()]
    answer = problem.status, problem.value, values, statistics.median(seconds)
    Path(sys.argv[2]).write_bytes(pickle.dumps(answer))
