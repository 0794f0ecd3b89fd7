"""Large trusses: time to a verified design within 0.1% of the best known, side by side."""

from pathlib import Path

import numpy as np

import spcabench

GRIDS = ["grid25x11", "grid37x17", "grid55x25", "grid75x35"]
LARGE = [*GRIDS, "bridge33x9", "dome14x28", "full21x11-nominal"]
MODERATE = [
    *("grid7x3", "grid11x5", "grid17x7", "grid25x11", "bridge9x3", "bridge13x4", "bridge17x6"),
    *("dome3x6", "dome5x10", "dome7x14"),
]
LIMIT = 90


def run(benchmark, problems, strategies, **settings):
    """The scored rows by strategy and problem. A run that gets there and is then cut off counts."""
    lines = {"problems": problems, "strategies": strategies, "memory_limit": "2GB"} | settings
    Path("plan.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in lines.items()))
    rows = benchmark.pedantic(lambda: spcabench.run("plan.toml", out="out"), rounds=1)
    assert not rows["status"].isin(["skipped", "failed"]).any()
    scored = spcabench.time_to_target(rows, spcabench.load_history("out"), finished=False)
    return [scored[scored["strategy"] == s].set_index("problem").loc[problems] for s in strategies]


def text(frame):
    return "\n" + frame.to_string(float_format="{:.3g}".format)


def mean(ratios):
    return f"{spcabench.shifted_geometric_mean(ratios, 0):.3g}"


def test_newton_against_ipopt(benchmark, show):
    newton, ipopt = run(benchmark, LARGE, ["newton", "ipopt"], time_limit=LIMIT)
    assert newton["success"].all()
    times = newton[["bars"]].assign(
        newton=newton["seconds_to_target"], ipopt=ipopt["seconds_to_target"]
    )
    times["ratio"] = times["ipopt"].clip(upper=LIMIT) / times["newton"]
    show("seconds to the target", text(times))
    show("ipopt over newton, least (to be at least 1)", f"{times['ratio'].min():.3g}")
    show("ipopt over newton, geometric mean (to be at least 2)", mean(times["ratio"]))
    for name, rows in (("newton", newton), ("ipopt", ipopt)):
        whole = rows[["status", "iterations", "seconds", "check_seconds"]]
        show(f"{name} to the end", text(whole.assign(megabytes=rows["peak_memory"] / 1e6)))
    share = (newton["check_seconds"] / newton["seconds"]).max()
    show("newton's check over its solve, most (to be at most 1)", f"{share:.3g}")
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
