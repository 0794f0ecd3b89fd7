"""Time to a verified feasible design within 0.1% of the best known, side by side in one run."""

import spcabench


def test_small_trusses(benchmark, show):
    plan = {"problems": ["example*", "bar*", "grid7x3", "grid11x5"], "repeats": 5, "bound": False}
    plan |= {"strategies": ["newton", "ipopt", "spca-fast"], "out": "out"}
    rows = benchmark.pedantic(lambda: spcabench.run(**plan), rounds=1)
    scored = spcabench.time_to_target(rows, spcabench.load_history("out"), finished=False)
    times = scored.pivot(index="problem", columns="strategy", values="seconds_to_target")
    assert scored.query("strategy == 'newton'")["success"].all()
    show("seconds to the target", "\n" + times.to_string(float_format="{:.3g}".format))
    for other in ("ipopt", "spca-fast"):
        ratio = spcabench.shifted_geometric_mean(times[other].clip(upper=60) / times["newton"], 0)
        show(f"{other} over newton, {len(times)} trusses of up to 200 bars", f"{ratio:.3g}")
