"""What a run shows, in sentences computed from its data."""

import pandas as pd

from spcabench.core.status import FEASIBILITY
from spcabench.reporting.scores import success
from spcabench.reporting.scores.study import Study, counted, listing, scope

_CLOSE = 1.25


def findings(study: Study) -> list[str]:
    """Who wins and by how much, what nobody solved, and what went wrong."""
    rows, missing = study.rows, study.results.missing
    found = [f"The run is partial: {counted(missing, 'planned cell')} without a row."] * bool(
        missing
    )
    if rows.empty:
        return [*found, "No cell has finished."]
    found += [_winner(block) for block in study.blocks]
    if (rows.loc[study.toy, "status"] == "iteration_limit").any():
        found.append(
            "Some toy runs met their iteration limit, 30 by the paper's rule, and so count as "
            "unfinished however near they came. Table 1 compares them better than a ranking."
        )
    counts = ", ".join(f"{n} {status}" for status, n in rows["status"].value_counts().items())
    found.append(f"Of {counted(len(rows), 'run')}: {counts}.")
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
            f"{listing(group['solver'])}. For example: {group['message'].iloc[0]}"
        )
    refuted = ran[ran["claimed"].fillna(False).astype(bool) & (ran["status"] != "converged")]
    if len(refuted):
        found.append(
            f"The independent check refused {counted(len(refuted), 'claim')} of success, by "
            f"{listing(refuted['solver'])}."
        )
    if len(beaten := rows[(rows["gap"] < -1e-4) & (rows["violation"] <= FEASIBILITY)]):
        found.append(f"The best known value was beaten on {listing(beaten['problem'])}.")
    if len(unknown := ran[ran["best_known"].isna() & ran["reference"].notna()]):
        found.append(
            f"No best known value exists for {listing(unknown['problem'])}. The reference there is "
            "the best verified objective of this run, which may be far from optimal."
        )
    if rows.reindex(columns=["version_code", "processor"]).nunique().max() > 1:
        found.append("The rows come from different code or machines; compare times with care.")
    return found


def _winner(block: pd.DataFrame) -> str:
    table, total = success.ranking(block), block["instance"].nunique()
    where = f"On {scope(block)}"
    first = table.iloc[0]
    if not first["solved"]:
        return f"{where}, no solver reached the target."
    record = f"{first['solved']} of {total} solved, in a mean of {first['seconds']:.2g} s"
    if len(table) == 1:
        return f"{where}, only {first['solver']} ran: {record}."
    second = table.iloc[1]
    text = f"{where}, {first['solver']} leads {len(table)} solvers: {record}. "
    text += f"Next is {_behind(second, first)}"
    if second["solved"] == first["solved"] and second["seconds"] < _CLOSE * first["seconds"]:
        text += ", which is within timing noise"
    spca = table[table["solver"].str.startswith("spca")]
    if len(spca) and spca.index[0] > 1:
        text += f". The best SPCA is {_behind(spca.iloc[0], first)}"
    return text + "."


def _behind(row: pd.Series, first: pd.Series) -> str:
    ratio = row["seconds"] / max(first["seconds"], 1e-9)
    return f"{row['solver']}, with {row['solved']} solved at {ratio:,.1f} times the time"
