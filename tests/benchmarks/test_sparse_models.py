"""Large convex models against cvxpy's own solve. Our time includes reading and the check."""

import tracemalloc
from time import perf_counter

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

import spcabench


def tridiagonal(n):
    x, matrix = cp.Variable(n), sparse.diags([-1, 2.5, -1], [-1, 0, 1], (n, n), format="csc")
    return cp.Problem(cp.Minimize(cp.quad_form(x, matrix, assume_PSD=True) - cp.sum(x)), [x <= 1])


def running_sum(n):
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [cp.cumsum(x) <= np.arange(n) / 2 + 1])


def trace(n):
    x = cp.Variable((round(n**0.5),) * 2)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [cp.trace(x) <= 1])


def denoising(n):
    x, signal = (
        cp.Variable(n),
        np.sin(np.arange(n) / 50) + np.random.default_rng(0).normal(size=n) / 5,
    )
    return cp.Problem(cp.Minimize(cp.sum_squares(x - signal) + cp.tv(x)))


def packing(n):
    x, rng = cp.Variable(n, nonneg=True), np.random.default_rng(0)
    matrix = sparse.diags([rng.uniform(1, 2, n - k) for k in (0, 1, 5)], [0, 1, 5], format="csr")
    return cp.Problem(cp.Maximize(rng.uniform(1, 2, n) @ x), [matrix @ x <= 1])


def entropy(n):
    x, rises = cp.Variable(n), np.random.default_rng(0).uniform(-0.1, 1, n - 1) / n
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, cp.diff(x) <= rises])


WAYS = {
    "default": lambda model: model.solve(),
    "clarabel": lambda model: model.solve("CLARABEL"),
    "ours": spcabench.solve,
}


def measure(make, n):
    """The medians of three turns. Memory is Python's and NumPy's, without the backend's own."""
    seconds, found = {way: [] for way in WAYS}, {}
    for _ in range(3):
        for way, solve in WAYS.items():
            model, began = make(n), perf_counter()
            found[way] = solve(model)
            seconds[way].append(perf_counter() - began)
    assert found["ours"].status == "converged"
    assert abs(found["ours"].objective / found["clarabel"] - 1) < 1e-6
    tracemalloc.start()
    spcabench.solve(make(n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row = {way: np.median(times) for way, times in seconds.items()}
    ratios = {f"over {way}": row["ours"] / row[way] for way in ("default", "clarabel")}
    return {"model": make.__name__, "n": n} | row | ratios | {"MB": peak / 1e6}


def test_against_cvxpy(benchmark, show):
    models = tridiagonal, running_sum, trace, denoising, packing, entropy
    with threadpool_limits(1):
        for solve in WAYS.values():
            solve(denoising(1000))
        rows = benchmark.pedantic(
            lambda: [measure(make, n) for make in models for n in (3000, 30000)], rounds=1
        )
    show("seconds", "\n" + pd.DataFrame(rows).to_string(float_format="{:.3g}".format, index=False))
