"""Realistic and large trusses: the time to a verified design, and to the end, side by side."""

from pathlib import Path

import numpy as np

import spcabench

GRIDS = ["grid25x11", "grid37x17", "grid55x25", "grid75x35"]
LARGE = [*GRIDS, "bridge33x9", "dome14x28", "full21x11-nominal"]
MODERATE = [
    *("grid7x3", "grid11x5", "grid17x7", "grid25x11", "bridge9x3", "bridge13x4", "bridge17x6"),
    *("dome3x6", "dome5x10", "dome7x14"),
]
LIMIT = 45
"""Only IPOPT on bridge33x9 needs longer, and this is enough to show a factor of two."""


def run(benchmark, problems, strategies, **settings):
    """The scored rows by strategy and problem. A run that gets there and is then cut off counts."""
    lines = {"problems": problems, "strategies": strategies, "memory_limit": "2GB"} | settings
    Path("plan.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in lines.items()))
    rows = benchmark.pedantic(lambda: spcabench.run("plan.toml", out="out"), rounds=1)
    assert not rows["status"].isin(["skipped", "failed"]).any()
    scored = spcabench.time_to_target(rows, spcabench.load_history("out"), finished=False)
    scored = scored.set_index("problem").sort_values(["bars", "problem"])
    return [scored[scored["strategy"] == s].copy() for s in strategies]


def text(frame):
    return "\n" + frame.to_string(float_format="{:.3g}".format)


def mean(ratios):
    return f"{spcabench.shifted_geometric_mean(ratios, 0):.3g}"


def settled(rows):
    """The seconds to within 1e-6 of the weight at which each run ended."""
    history = spcabench.load_history("out")
    history = history[history["strategy"] == rows["strategy"].iloc[0]]
    close = history["best"] <= history["problem"].map(rows["objective"]) * (1 + 1e-6)
    return history[close].groupby("problem")["seconds"].min()


def test_building_ipopts_model(benchmark, show):
    paths = sorted((Path(__file__).parents[2] / "problems" / "realistic").glob("*.json"))
    newton, ipopt = run(benchmark, list(map(str, paths)), ["newton", "ipopt"], time_limit=LIMIT)
    assert (ipopt["iterations"] > 0).all()
    times = ipopt[["bars", "status", "iterations", "model_seconds"]].assign(
        ipopt=ipopt["seconds"], newton=newton["seconds"], ratio=ipopt["seconds"] / newton["seconds"]
    )
    show("ipopt on the realistic trusses, and the seconds of both to their own stop", text(times))
    show("building its model, most seconds (to be under 1)", f"{times['model_seconds'].max():.3g}")
    show("ipopt over newton there, geometric mean", mean(times["ratio"]))


def test_newton_against_ipopt(benchmark, show):
    newton, ipopt = run(benchmark, LARGE, ["newton", "ipopt"], time_limit=LIMIT)
    assert newton["success"].all() and (newton["status"] == "converged").all()
    for name, rows in (("newton", newton), ("ipopt", ipopt)):
        rows["to_1e-6"], rows["checked"] = settled(rows), rows["seconds"] + rows["check_seconds"]
        times = ["model_seconds", "seconds_to_target", "to_1e-6", "seconds", "checked"]
        whole = rows[["bars", "status", "iterations", *times, "gap"]]
        show(name, text(whole.assign(megabytes=rows["peak_memory"] / 1e6)))
    columns = {"seconds_to_target": "to 0.1%", "seconds": "to its stop", "checked": "with checks"}
    ratios = (ipopt[list(columns)].clip(upper=LIMIT) / newton[list(columns)]).rename(
        columns=columns
    )
    show(f"ipopt over newton (to be at least 2); at {LIMIT} s a lower bound", text(ratios))
    show("geometric means", ", ".join(f"{label} {mean(ratios[label])}" for label in ratios))
    tails = newton[["seconds", "checked"]].div(newton["to_1e-6"], axis=0).rename(columns=columns)
    show("newton's time over its time to 1e-6 (to be at most 1.5)", text(tails))
    for label, column in (("the target", "seconds_to_target"), ("the end", "seconds")):
        bars, seconds = np.log(newton.loc[GRIDS, ["bars", column]].to_numpy(float)).T
        power = (seconds[-1] - seconds[0]) / (bars[-1] - bars[0])
        show(f"exponent of the time to {label} (to be at most 1.5)", f"{power:.3g}")


def test_spca_fast_against_newton(benchmark, show):
    fast, newton = run(benchmark, MODERATE, ["spca-fast", "newton"], time_limit=10, repeats=3)
    assert newton["success"].all()
    times = fast[["bars", "status"]].assign(
        spca_fast=fast["seconds_to_target"], newton=newton["seconds_to_target"]
    )
    show("seconds to the target on the ground structures of the reference plan", text(times))
    show("reached by spca-fast", f"{fast['success'].sum()} of {len(fast)}")
    ratios = times["spca_fast"].clip(upper=10) / times["newton"]
    show("spca-fast over newton, geometric mean (to be at most 10)", mean(ratios))
