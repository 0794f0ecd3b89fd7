"""What else a run shows, after its findings: the parts, the backends, and what went wrong."""

import pandas as pd

from spcabench.core.kinds import KINDS
from spcabench.core.wording import counted, listing
from spcabench.reporting.findings import MOST, conclusions
from spcabench.reporting.scores import start_phase, subproblems, success
from spcabench.reporting.scores.boards import Race
from spcabench.reporting.scores.intervals import Bootstrap, Estimate
from spcabench.reporting.scores.study import Study, short
from spcabench.reporting.scores.success import is_feasible
from spcabench.reporting.scores.variants import ablation, automatic_majorant, variant_block


def remarks(study: Study) -> list[str]:
    """The conclusions for which the findings had no room, and then the details."""
    rows, found = study.rows, conclusions(study)[MOST:]
    if rows.empty:
        return [*found, *_backends(study)]
    found += [*_parts(study), *_backends(study), *_never_ran(rows), *_hybrids(study)]
    counts = ", ".join(f"{n} {name}" for name, n in rows["status"].value_counts().items())
    single = counted(len(study.all_rows) - len(rows), "solve")
    aside = f" Besides, {single} of single subproblems." * (len(rows) < len(study.all_rows))
    found.append(f"Of {counted(len(rows), 'run')}: {counts}.{aside}")
    ran = success.attempted(rows)
    unsolved = ran[~ran.groupby("instance")["success"].transform("any").astype(bool)]["instance"]
    if len(unsolved):
        found.append(
            f"Nobody solved {counted(unsolved.nunique(), 'instance')}: {listing(unsolved)}."
        )
    for (status, cause), group in rows[rows["status"].isin(["failed", "skipped"])].groupby(
        ["status", "cause"]
    ):
        found.append(
            f"{counted(len(group), 'run')} {status}{f' ({cause})' * bool(cause)}, with "
            f"{listing(map(short, group['solver']))}. For example: {group['message'].iloc[0]}"
        )
    refuted = ran[ran["claimed"].fillna(False).astype(bool) & (ran["status"] != "converged")]
    if len(refuted):
        found.append(
            f"The independent check refused {counted(len(refuted), 'claim')} of success, by "
            f"{listing(map(short, refuted['solver']))}."
        )
    if len(saddles := ran[ran["saddle"].fillna(False).astype(bool)]):
        found.append(
            f"{counted(len(saddles), 'converged run')} ended at a saddle point, on "
            f"{listing(saddles['problem'])}."
        )
    # Near a best known value of 0 the gap is absolute, and a tolerated violation can buy it.
    floor = rows["gap_floor"].fillna(0.0)
    near_zero = rows["best_known"].abs() <= floor
    bought = 10 * rows["violation"].where(near_zero, 0.0) / floor.replace(0.0, 1.0)
    if len(beaten := rows[(rows["gap"] + bought < -1e-4) & is_feasible(rows)]):
        found.append(f"The best known value was beaten on {listing(beaten['problem'])}.")
    if len(unknown := ran[ran["best_known"].isna() & ran["reference"].notna()]):
        found.append(
            f"No best known value exists for {listing(unknown['problem'])}. The reference there is "
            "the best verified objective of this run, which may be far from optimal."
        )
    return found


def _never_ran(rows: pd.DataFrame) -> list[str]:
    if not (caveat := start_phase.caveat(rows).strip()):
        return []
    own = (start_phase.took_every_step(rows) & ~start_phase.never_ran(rows)).any()
    return [caveat + " For spca-penalty, that phase is the method itself." * bool(own)]


def _hybrids(study: Study) -> list[str]:
    rows = success.attempted(study.rows)
    names = dict.fromkeys(s.partition("[")[0] for s in rows["strategy"][rows["kind"] == "hybrid"])
    return [f"A hybrid, such as {name}, is not SPCA: it {KINDS['hybrid']}." for name in names][:1]


def _parts(study: Study) -> list[str]:
    if (block := variant_block(study)) is None:
        return []
    table = ablation(block, automatic_majorant(study, block)).dropna(subset="faster_low")
    gains = [
        f"{row.change} {Estimate(row.faster, row.faster_low, row.faster_high)}"
        for row in table.itertuples()
        if row.faster_low > 1
    ]
    idle = table.loc[table["faster_low"] <= 1, "change"]
    sentences = [f"Speed-up from each part: {'; '.join(gains)}."] * bool(gains)
    sentences += [f"No clear speed-up: {listing(idle, 8)}."] * bool(len(idle))
    return [" ".join(sentences)] * bool(sentences)


def _backends(study: Study) -> list[str]:
    each = subproblems.answers(study)
    times = each[each["outcome"] == "answered"].groupby(["subproblem", "backend"])["seconds"].min()
    if times.empty or (times := times.unstack()).shape[1] < 2:
        return []
    race = Race(times, Bootstrap(name.partition("[")[0] for name in times.index), 0.0)
    leader = times.idxmin(axis=1).mode().iloc[0]
    ratios = {name: race.ratio(name, leader) for name in times.columns if name != leader}
    if not race.beats(leader, *ratios):
        return ["On identical subproblems, no backend is clearly the fastest."]
    second = min(ratios, key=ratios.__getitem__)
    return [
        f"On identical subproblems, {leader} is the fastest backend; the next, {second}, takes "
        f"{ratios[second]} times as long."
    ]
