"""Trusses of up to 100,000 bars: time, memory, many loads, and the choice of factorisation.

Set SCALE_IPOPT=1 to run IPOPT beside ``newton``, under the same limits. The factorisations of the
packages ``qdldl``, ``casadi`` (MUMPS) and ``feral-solver`` are compared if they are installed.
"""

import importlib.util
import os
from time import process_time

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import spcabench
from spcabench.core.system.memory import DENSE_BYTES, PROCESS_BYTES
from spcabench.families.truss import ground
from spcabench.families.truss.design.sparse import system
from spcabench.families.truss.design.sparse.frontal import Frontal
from spcabench.registry.resolving import resolve

LIMITS = {"time_limit": 900, "memory_limit": "2GB"}
PAIR = ["grid75x35", "grid235x108"]


def viaduct():
    """A steel girder of 2,001 bars over 20 spans, with a load on each of 380 joints."""
    return {
        "format": ground.FORMAT,
        "nodes": [[3.0 * i, 3.5 * j] for i in range(401) for j in (0, 1)],
        "bars": ground.bridge(401, 2)["bars"],
        "supports": [{"node": 2 * i, "fixed": "y" if i else "xy"} for i in range(0, 401, 20)],
        "youngs_modulus": 2.1e11,
        "density": 7850,
        "stress_limit": 2.35e8,
        "min_area": 2e-4,
        "load_cases": [{"forces": [down(2 * i, 6e4) for i in range(400) if i % 20]}],
        "displacement_limits": [{"nodes": list(range(20, 800, 40)), "axes": "y", "limit": 0.15}],
    }


def deck():
    """A ground structure of 1,988 bars, with a load on each of 59 joints."""
    forces = [down(9 * i, 1 / 61) for i in range(1, 60)]
    return ground.bridge(61, 9, 1) | {"load_cases": [{"forces": forces}]}


def down(node, force):
    return {"node": node, "force": [0, -force]}


EACH = {"uncertainty": "10%", "each_load": True}
KINDS = {
    "plane": ("grid37x17", {}),
    "plane, large": ("grid131x60", {}),
    "plane, exact loads": ("grid131x60", {"nominal": True}),
    "plane, three cases": ("bridge65x17", {}),
    "plane, all nodes joined": ("full21x11", {"nominal": True}),
    "space, a shell": ("dome40x60", {}),
    "space, a solid": ("full14x7x7[max_length=1.8]", {}),
    "space, exact loads": ("full14x7x7[max_length=1.8]", {"nominal": True}),
    "space, buckling and weight": ("tower60x40", {}),
    "dense, each load": (deck(), EACH),
}


def megabytes(truss, **changes):
    """The estimate that a refusal would give."""
    problem = resolve(truss, **changes).build().problem
    form = problem.sparse_form()
    return (PROCESS_BYTES + (form.memory if form else DENSE_BYTES * problem.dense_entries())) / 1e6


def text(frame):
    return "\n" + frame.to_string(float_format="{:.4g}".format)


def test_ten_times_the_bars(benchmark, show):
    strategies = ["newton", "ipopt"] if os.environ.get("SCALE_IPOPT") else ["newton"]
    plan = {"problems": PAIR, "strategies": strategies, "jobs": 1, "bound": False, "out": "out"}
    rows = benchmark.pedantic(lambda: spcabench.run(**plan, **LIMITS), rounds=1)
    scored = spcabench.time_to_target(rows, spcabench.load_history("out"), finished=False)
    scored["megabytes"] = scored["peak_memory"] / 1e6
    scored["to_verdict"] = scored["seconds"] + scored["check_seconds"]
    times = ["seconds_to_target", "seconds", "to_verdict"]
    table = scored.set_index(["strategy", "problem"])
    show("runs", text(table[["status", "objective", "iterations", *times, "megabytes"]]))
    small, large = (table.loc["newton", name] for name in PAIR)
    assert small["status"] == large["status"] == "converged"
    for column in times:
        show(
            f"{column}, large over small (to be at most 30)", f"{large[column] / small[column]:.3g}"
        )
    show("estimate over peak", f"{megabytes(PAIR[1]) / large['megabytes']:.3g}")


def test_the_estimate_of_memory(benchmark, show):
    """Three steps reach the peak of the solve. The test above also covers a final check."""

    def measure(truss, changes):
        found = spcabench.solve(truss, "newton[max_iterations=3]", bound=False, **LIMITS, **changes)
        assert found.status == "iteration_limit"
        return found.x.size, megabytes(truss, **changes), found.row["peak_memory"] / 1e6

    rows = benchmark.pedantic(lambda: [measure(*kind) for kind in KINDS.values()], rounds=1)
    table = pd.DataFrame(rows, list(KINDS), ["bars", "estimate", "peak"])
    table["ratio"] = table["estimate"] / table["peak"]
    show("megabytes (the ratio is to be from 0.67 to 1.5)", text(table))


@pytest.mark.parametrize("truss", [deck, viaduct])
def test_each_load_on_2000_bars(benchmark, show, truss):
    solve = lambda: spcabench.solve(truss(), bound=False, **LIMITS, **EACH)  # noqa: E731
    row = benchmark.pedantic(solve, rounds=1).row
    assert row["status"] == "converged"
    show(
        truss.__name__,
        f"{row['iterations']} iterations, {row['seconds']:.3g} s, "
        f"check {row['check_seconds']:.3g} s, {row['peak_memory'] / 1e6:.0f} MB "
        f"for an estimate of {megabytes(truss(), **EACH):.0f}",
    )


def assembled(layout, blocks, floor):
    """The matrix that ``Frontal`` factorises, in its order and scaled; and the scale."""
    size = layout.block
    values = (layout.gather @ blocks.reshape(len(blocks), -1)).reshape(-1, size, size)
    scale = np.maximum(np.abs(np.einsum("ijj->ij", values[layout.diagonal])), floor).ravel() ** -0.5
    entry, row, column = np.indices(values.shape).reshape(3, -1)
    row, column = layout.row[entry] * size + row, layout.column[entry] * size + column
    lower = sparse.tril(
        sparse.coo_array((values.ravel() * scale[row] * scale[column], (row, column)))
    )
    return sparse.csc_matrix(lower + sparse.tril(lower, -1).T), scale


# Each of these does its symbolic work, and returns a function that factorises and gives a solver.
def superlu(matrix):
    options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    return lambda: splu(matrix, "NATURAL", **options).solve


def qdldl(matrix):
    solver = importlib.import_module("qdldl").Solver(matrix)
    return lambda: solver.update(matrix) or solver.solve


def mumps(matrix):
    casadi = importlib.import_module("casadi")
    matrix = casadi.DM(matrix)
    # In CasADi 3.8, it is with `posdef` that MUMPS pivots, as an indefinite matrix needs.
    options = {"symmetric": True, "posdef": True}
    solver = casadi.Linsol("mumps", "mumps", matrix.sparsity(), options)
    solver.sfact(matrix)
    return lambda: solver.nfact(matrix) or (lambda b: solver.solve(matrix, b).full().ravel())


def feral(matrix):
    package = importlib.import_module("feral")
    matrix, solver = package.from_scipy(matrix), package.Solver(parallel=False, fma=True)
    solver.factor(matrix)
    return lambda: solver.factor(matrix) and solver.solve


def test_factorisations_on_the_matrices_of_a_run(benchmark, show, monkeypatch):
    captured, rows = [], []
    monkeypatch.setattr(system, "Frontal", lambda *parts: captured.append(parts) or Frontal(*parts))
    benchmark.pedantic(lambda: spcabench.solve(PAIR[0], "newton[max_iterations=24]", bound=False))
    peers = {"scipy": superlu, "qdldl": qdldl, "casadi": mumps, "feral": feral}
    for stage, parts in (("early", captured[2]), ("late", captured[-1])):
        matrix, scale = assembled(*parts)
        right = matrix @ np.random.default_rng(0).standard_normal(scale.size)

        def frontal(_, parts=parts, scale=scale):
            return lambda: lambda b, factor=Frontal(*parts): factor.solve(b / scale) / scale  # noqa: B008

        for method in [frontal, *(peers[name] for name in peers if importlib.util.find_spec(name))]:
            with threadpool_limits(1):
                factorise, times = method(matrix), [process_time()]
                solve = factorise()
                times.append(process_time())
                solution = solve(right)
                times.append(process_time())
            error = np.abs(matrix @ solution - right).max() / np.abs(right).max()
            rows.append((stage, method.__name__, *np.diff(times), error))
    table = pd.DataFrame(rows, columns=["matrix", "method", "factorise, s", "solve, s", "residual"])
    assert (table["residual"] < 1e-6).all()
    show(f"Newton matrices of {PAIR[0]}", text(table.set_index(["matrix", "method"])))
