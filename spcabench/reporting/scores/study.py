"""A run as the tables and the figures see it."""

import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from spcabench.core.wording import listing
from spcabench.reporting.chapters import Traits, traits_of
from spcabench.reporting.scores import success
from spcabench.reporting.scores.anytime import Anytime
from spcabench.reporting.scores.boards import Board, boards_of, is_public
from spcabench.reporting.scores.success import is_feasible
from spcabench.runner.cell import NO_BACKEND
from spcabench.runner.settings import DEFAULTS
from spcabench.runner.store.results import KEY, Results


class Study:
    """Scored rows, their histories, and the blocks in which solvers can be compared."""

    def __init__(self, results: Results, target: float = success.TARGET) -> None:
        self.results, self.target = results, target
        self.all_rows = success.time_to_target(
            results.rows, results.history, target, finished=False
        )
        # The accuracy of the named sets goes without saying, or without any the default one.
        usual = next((one.accuracy for one in results.sets.values()), DEFAULTS["accuracy"][0])
        labels = self.all_rows["solver"]
        self.all_rows["solver"] = [name.replace(f" @{usual:g}", "") for name in labels]
        frozen = [data for data, facts in results.facts.items() if "subproblem" in facts]
        self.rows = self.all_rows[~self.all_rows["data"].isin(frozen)]
        """The runs on whole problems. Those on single subproblems compare backends alone."""
        self.traits = {data: traits_of(facts) for data, facts in results.facts.items()}
        self.kinds = dict(zip(self.all_rows["solver"], self.all_rows["kind"], strict=True))
        self.own = self.rows[~is_public(self.rows)]
        """The runs outside the public sets. Only these may be pooled, as the blocks do."""
        self.ranked = self._having(lambda traits: traits.ranked)
        self.blocks = success.comparisons(self.ranked) or success.comparisons(self.own)
        for group in sorted({traits.group for traits in self.traits.values()} - {""}):
            rows = self._having(lambda traits, group=group: traits.group == group)  # type: ignore[misc]
            for block in success.comparisons(rows, most=1) if len(rows) else []:
                known = any(block.index.equals(other.index) for other in self.blocks)
                if not known and min(block["instance"].nunique(), block["solver"].nunique()) > 1:
                    self.blocks.append(block)

    def _having(self, test: Callable[[Traits], bool]) -> pd.DataFrame:
        return self.own[self.own["data"].isin([k for k, v in self.traits.items() if test(v)])]

    @cached_property
    def boards(self) -> list[Board]:
        """What gets a leaderboard."""
        results, rows = self.results, self.rows
        tight = success.time_to_target(results.rows, results.history, success.TIGHT, finished=False)
        rows = rows.assign(seconds_to_tight=tight["seconds_to_target"])
        return boards_of(results, rows, rows.index.to_series().isin(self.ranked.index))

    @property
    def contested(self) -> list[Board]:
        """The boards with several solvers and a success."""
        return [b for b in self.boards if len(b.kinds) > 1 and b.block["success"].any()]

    @cached_property
    def anytime(self) -> list[Anytime]:
        """The runs of each contested board, over time."""
        return [Anytime(board, self.results.history) for board in self.contested]

    @property
    def goal(self) -> str:
        """The meaning of "solved", for a note."""
        return (
            f"Solved: a verified feasible point came within {100 * self.target:g}% of the "
            "reference, even if a limit ended the run later."
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The history, with each row's labels and the gap to its reference."""
        labels = self.rows.filter([*KEY, "solver", "data", "reference", "maximize", "gap_floor"])
        steps = self.results.history.merge(labels, on=KEY)
        return steps.assign(gap=success.gap_to_reference(steps))

    @cached_property
    def problems(self) -> list[tuple[str, dict[str, Any], pd.DataFrame]]:
        """Each problem's name, facts and rows."""
        groups = self.rows.groupby(["problem", "data"], sort=False)
        return [(name, self.results.facts[data], rows) for (name, data), rows in groups]

    @cached_property
    def slugs(self) -> dict[str, str]:
        """A distinct, harmless file name for each problem's name."""
        slugs: dict[str, str] = {}
        for name in self.rows["problem"].unique():
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            slug = stem = re.sub(r"[^a-z0-9.]+", "-", letters.lower())[:60].strip("-.") or "problem"
            while slug in slugs.values():
                slug = f"{stem}-{len(slugs)}" if slug == stem else slug + "x"
            slugs[name] = slug
        return slugs

    @cached_property
    def backend_block(self) -> pd.DataFrame | None:
        """The most rows in which the same strategies ran on the same backends and instances."""
        ran = success.attempted(self.ranked)
        ran = ran.assign(variant=variants(ran))
        routes = ran.groupby(["variant", "instance"], sort=False)["backend"].agg(frozenset)
        blocks = []
        for backends in dict.fromkeys(route for route in routes if len(route) > 1):
            covered = routes[[route >= backends for route in routes]].reset_index()
            instances = covered.groupby("variant", sort=False)["instance"].agg(frozenset)
            for common in dict.fromkeys(instances):
                names = instances.index[[own >= common for own in instances]]
                mask = ran["variant"].isin(names) & ran["instance"].isin(common)
                blocks.append(ran[mask & ran["backend"].isin(backends)])
        return max(blocks, key=len, default=self.blocks[0] if self.blocks else None)


def variants(rows: pd.DataFrame) -> list[str]:
    """Each row's solver, less its backend."""
    pairs = zip(rows["solver"], rows["backend"], strict=True)
    return [solver.replace(f"/{backend}", "", 1) for solver, backend in pairs]


def only_backend(rows: pd.DataFrame) -> str:
    """The backend of some rows if they have just one, and else nothing."""
    routes = set(rows["backend"]) - {NO_BACKEND}
    return routes.pop() if len(routes) == 1 else ""


def short(solver: str) -> str:
    """A solver's label, without the words that its options can spare."""
    return solver.replace("=true", "").replace("majorant=", "")


def best_row(rows: pd.DataFrame) -> pd.Series | None:
    """The row with the best verified feasible objective."""
    costs = (rows["objective"] * success.sense(rows))[is_feasible(rows)]
    return rows.loc[costs.idxmin()] if len(costs) else None


def representatives(rows: pd.DataFrame, most: int = 10) -> list[str]:
    """The solvers to show where all would be too many: each strategy once, then the best."""
    ran = success.attempted(rows)
    names = ran["strategy"].str.partition("[")[0] if len(ran) else ran["strategy"]
    plain_first = ran.assign(name=names, varied=ran["strategy"] != names)
    # Of one strategy on several backends, the one that ran on the most, and then the quickest.
    by_solver = plain_first.groupby("solver")
    plain_first["rarity"] = -by_solver["instance"].transform("nunique")
    plain_first["misses"] = -by_solver["success"].transform("sum")
    plain_first["spent"] = by_solver["seconds"].transform("sum")
    order = ["varied", "rarity", "misses", "spent"]
    leaders = plain_first.sort_values(order, kind="stable").drop_duplicates("name")["solver"]
    chosen = list(dict.fromkeys([*leaders, *success.ranking(ran)["solver"]]))[:most]
    return [solver for solver in ran["solver"].unique() if solver in chosen]


def scope(block: pd.DataFrame) -> str:
    """A short name for the instances of a block."""
    names, count = block["problem"].unique(), block["instance"].nunique()
    if len(names) > 3:
        return f"{count} instances, {names[0]} to {names[-1]}"
    return listing(names) + f" ({count} instances)" * (count > len(names))
