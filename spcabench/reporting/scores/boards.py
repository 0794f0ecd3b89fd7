"""Boards: the solvers that met on the same instances, and what each run cost them.

A named set that was run is a board. Other rows form boards of their own: each part of a public set,
and then each group of problems on which the same solvers ran.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spcabench.core.status import Status
from spcabench.core.wording import counted, listing
from spcabench.reporting.scores import success
from spcabench.reporting.scores.intervals import Bootstrap, Estimate
from spcabench.runner.store.results import Results
from spcabench.runner.store.run_set import RunSet

SHIFT = 1e-4
"""Seconds. Far below any solver's mean, it only keeps a time of nearly zero from deciding."""
DECLINED = "declined"
"""The status of a skipped cell here. It counts as unsolved, so skipping cannot raise a rank."""
CUSTOM = "custom"


@dataclass(frozen=True)
class Board:
    """Solvers that all have a row on the same instances."""

    name: str
    about: str
    """Sentences on its problems, and on what it leaves out."""
    block: pd.DataFrame
    """Scored rows. All those of an instance have the same ``time_limit``."""
    added: list[str] = field(default_factory=list)
    """The solvers that the user added to a named set."""
    version: int | None = None

    @property
    def title(self) -> str:
        """Its name and size, which tell a tuning part from a test part."""
        problems, instances = self.block[["problem", "instance"]].nunique()
        parts = self.block["part"].unique()
        part = f", {parts[0]} part" if len(parts) == 1 and pd.notna(parts[0]) else ""
        size = counted(problems, "problem") + f", {instances} instances" * (instances > problems)
        return f"{self.name}{part}: {size}"

    @cached_property
    def kinds(self) -> dict[str, str]:
        """Each solver's kind."""
        return dict(zip(self.block["solver"], self.block["kind"], strict=True))

    @cached_property
    def problems(self) -> pd.Series:
        """Each instance's problem, in the order of ``matrix``."""
        return self.block.groupby("instance")["problem"].first()

    @cached_property
    def bootstrap(self) -> Bootstrap:
        """The resamples of its instances, in the order of ``matrix``."""
        return Bootstrap(self.problems)

    def matrix(self, values: str | pd.Series) -> pd.DataFrame:
        """A column of the rows, with a line for each instance and a column for each solver."""
        rows = self.block.assign(value=self.block[values] if isinstance(values, str) else values)
        return rows.pivot(index="instance", columns="solver", values="value")[list(self.kinds)]

    def charged(self, seconds: str | pd.Series, charge: float = 1.0) -> pd.DataFrame:
        """A matrix of times, with ``charge`` times the limit for what was never reached."""
        times = self.matrix(seconds)
        return times.where(np.isfinite(times), charge * self.matrix("time_limit"))

    @cached_property
    def time(self) -> "Race":
        """The time to the target, with failures charged. It orders the leaderboard."""
        return Race(self.charged("seconds_to_target"), self.bootstrap, declined=self.declined)

    @cached_property
    def declined(self) -> pd.DataFrame:
        """A matrix of the cells that were skipped."""
        return self.matrix(self.block["status"] == DECLINED)

    @property
    def focus(self) -> str:
        """The solver that a reader cares for: an added one, the best SPCA, or else the leader."""
        order = self.time.order
        return min(order, key=lambda name: (name not in self.added, self.kinds[name] != "spca"))


@dataclass(frozen=True)
class Race:
    """A matrix of costs, by whose shifted geometric means solvers are compared."""

    costs: pd.DataFrame
    bootstrap: Bootstrap
    shift: float = SHIFT
    declined: pd.DataFrame | None = None
    """Which of the costs are charges for a problem that the solver does not take."""

    @cached_property
    def means(self) -> pd.Series:
        """Each solver's mean, the lowest first."""
        means = np.exp(np.log(self.costs.clip(lower=1e-9) + self.shift).mean()) - self.shift
        return means.sort_values(kind="stable")

    @property
    def order(self) -> list[str]:
        """The solvers, the cheapest first."""
        return list(self.means.index)

    def ratio(self, solver: str, baseline: str) -> Estimate:
        """One's cost over another's, on the instances where both have one."""
        return self.bootstrap.ratio(self.costs[solver], self.costs[baseline], self.shift)

    def beats(self, solver: str, *others: str) -> bool:
        """Whether its interval against each of the others excludes a tie, in its favour.

        That must also hold on the problems that the other takes, if it skips some.
        """
        races = [self]
        if self.declined is not None and self.declined[list(others)].any(axis=None):
            taken = self.costs.mask(self.declined).assign(**{solver: self.costs[solver]})
            races.append(Race(taken, self.bootstrap, self.shift))
        return all(race.ratio(other, solver).low > 1 for race in races for other in others)


def is_public(rows: pd.DataFrame) -> pd.Series:
    """Which rows are of a problem in a public set."""
    return rows.get("part", pd.Series(None, rows.index)).notna()


def boards_of(results: Results, rows: pd.DataFrame, ranked: pd.Series) -> list[Board]:
    """The boards of some scored rows. Those that are not ``ranked`` serve only if none else do."""
    boards = [board for one in results.sets.values() for board in _of_set(one, rows)]
    rest = rows[~rows["problem"].isin([p for one in results.sets.values() for p in one.problems])]
    public, own = rest[is_public(rest)], rest[~is_public(rest)]
    for (part, name), members in public.groupby(["part", "set"]) if len(public) else ():
        tuned = part == "tuning"
        about = "We chose our constants on these, which may flatter our solvers." * tuned
        boards += _complete(name + "-tuning" * tuned, about, members)
    blocks = success.comparisons(own[ranked[own.index]])
    if boards:
        blocks = [block for block in blocks if block["solver"].nunique() > 1]
    seen: list[set[str]] = []
    for block in blocks or ([] if boards else success.comparisons(own)):
        if not any(set(block["instance"]) <= earlier for earlier in seen):
            seen.append(set(block["instance"]))
            name = CUSTOM + f"-{len(seen)}" * (len(seen) > 1)
            about = f"It has {listing(block['problem'])}."
            boards.append(Board(name, about, _under_one_limit(block)))
    return boards


def _of_set(named: RunSet, rows: pd.DataFrame) -> Iterator[Board]:
    names = {(strategy, backend): name for name, strategy, backend in named.solvers}
    routes = zip(rows["strategy"], rows["backend"], strict=True)
    rows = rows.assign(solver=[names.get(route) for route in routes]).dropna(subset="solver")
    fits = (rows["accuracy"] == named.accuracy) & (rows["start"] < named.starts)
    rows = rows[fits & rows["problem"].isin(named.problems)]
    if rows.duplicated(["solver", "instance"]).any():  # They come from several folders.
        rows = rows.assign(solver=rows["solver"] + " (" + rows["run"] + ")")
    for board in _complete(named.name, "", rows):
        ran = set(board.block["problem"])
        tuned = len(ran & set(named.tuning))
        about = f"Version {named.version} of the set"
        about += f", with {len(ran)} of its {len(named.problems)} problems" * (
            ran != set(named.problems)
        )
        share = "none" if not tuned else "all" if tuned == len(ran) else tuned
        about += f". We tuned our solvers on {share} of these problems. {board.about}"
        added = [name for name in board.kinds if name in named.added]
        yield Board(board.name, about.strip(), board.block, added, named.version)


def _complete(name: str, about: str, rows: pd.DataFrame) -> Iterator[Board]:
    """The board of the most rows in which every solver has one on every instance, if any ran."""
    able = rows["solver"].isin(success.attempted(rows)["solver"])
    if not able.all():
        about += f" Left out, having skipped every problem: {listing(rows['solver'][~able], 12)}."
    rows = rows[able].replace({"status": {Status.SKIPPED.value: DECLINED}})
    for block in success.comparisons(rows, most=1):
        if len(rest := rows.drop(block.index)):
            about += (
                " Not every solver has a row on every instance, so this leaves out "
                f"{counted(len(rest), 'run')} of {listing(rest['solver'])}."
            )
        yield Board(name, about.strip(), _under_one_limit(block))


def _under_one_limit(block: pd.DataFrame) -> pd.DataFrame:
    """Judge each instance at its shortest time limit, so that more time buys no success."""
    longest = block.groupby("instance")["seconds"].transform("max")
    limit = block.groupby("instance")["time_limit"].transform("min").fillna(longest)
    longer, block = block["time_limit"] > limit, block.assign(time_limit=limit)
    late = longer & (block["seconds_to_target"] > limit)
    block.loc[late, block.filter(like="_to_target").columns] = np.inf
    block.loc[longer & (block["seconds_to_tight"] > limit), "seconds_to_tight"] = np.inf
    return block.assign(success=block["success"] & ~late)
