"""The cost for each cell of running, resuming and loading, as a plan grows."""

from time import perf_counter

import pytest

import spcabench


@pytest.mark.parametrize("cells", [500, 1500, 5000])
def test_cost_per_cell(benchmark, show, cells):
    def run():
        strategies = ["fdipa[max_iterations=1]"]
        return spcabench.run(problems=["toy-a2"], strategies=strategies, starts=cells, out="out")

    def load():
        spcabench.load_history("out")
        return spcabench.load_results("out")

    def timed(work):
        began = perf_counter()
        rows = work()
        assert len(rows) == cells
        return 1e3 * (perf_counter() - began - rows["seconds"].sum() * (work is first)) / cells

    def first():
        return benchmark.pedantic(run, rounds=1)

    harness, resume, loading = timed(first), timed(run), timed(load)
    costs = f"harness {harness:.2f}, resume {resume:.2f}, load {loading:.2f}"
    show(f"ms for each of {cells} cells", costs)
