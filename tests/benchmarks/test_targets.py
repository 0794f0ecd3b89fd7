"""Time to a verified feasible design within 0.1% of the best known, side by side in one run."""

from pathlib import Path

import spcabench

PLAN = """
time_limit = 60
repeats = 5

[[block]]
problems = ["example*"]
strategies = ["spca-exact"]
repeats = 1

[[block]]
problems = ["example*"]
strategies = ["spca-fast"]

[[block]]
problems = ["example*", "bar*", "grid*"]
strategies = ["newton", "ipopt"]
"""


def test_speed_ratios(benchmark, show):
    Path("targets.toml").write_text(PLAN)
    rows = benchmark.pedantic(lambda: spcabench.run("targets.toml", out="out"), rounds=1)
    assert not rows["status"].isin(["skipped", "failed"]).any()
    # A run that got there and then met a limit is credited, which favours the slow methods.
    scored = spcabench.time_to_target(rows, spcabench.load_history("out"), finished=False)
    times = scored.pivot(index="problem", columns="strategy", values="seconds_to_target")
    show("seconds to the target", "\n" + times.to_string(float_format="{:.3g}".format, na_rep=""))

    def ratio(slow, fast, problems):
        charged = times.loc[problems].clip(upper=60)
        return f"{spcabench.shifted_geometric_mean(charged[slow] / charged[fast], 0):.3g}"

    examples = times.index[times.index.str.startswith("example")]
    show("spca-exact over spca-fast, examples", ratio("spca-exact", "spca-fast", examples))
    both = examples[times.loc[examples, "spca-exact"] < 60]
    show("the same, where spca-exact gets there", ratio("spca-exact", "spca-fast", both))
    show("examples reached by spca-fast", int((times["spca-fast"] < 60).sum()))
    show("problems reached by newton", f"{(times['newton'] < 60).sum()} of {len(times)}")
    small = rows.query("bars <= 200")["problem"].unique()
    show("newton over ipopt, up to 200 bars", ratio("newton", "ipopt", small))
    memory = rows.query("strategy == 'newton'").set_index("problem")["peak_memory"]
    for name in ("grid17x7", "grid25x11"):
        show(f"newton over ipopt, {name}", ratio("newton", "ipopt", [name]))
        show(f"peak memory of newton, {name}", f"{memory[name] / 1e6:.0f} MB")
