"""What a result folder records of a named set that ran in it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

UNNAMED = ""
"""The short name of an added solver until ``RunSet.after`` gives it one."""


@dataclass(frozen=True)
class RunSet:
    """A row belongs to the set if its problem, strategy, backend, accuracy and start fit."""

    name: str
    version: int
    description: str
    tuned: str
    """One sentence on whether our constants were chosen on its problems."""
    problems: list[str]
    """The whole fixed list, even if only some of it ran."""
    tuning: list[str]
    """The problems on which our constants were chosen."""
    solvers: list[tuple[str, str, str]]
    """Each one's short name, and the columns ``strategy`` and ``backend`` of its rows."""
    added: list[str]
    """The short names of the solvers that are not among the standard ones."""
    accuracy: float
    starts: int
    time_limit: float

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "RunSet":
        """From a manifest."""
        values = {field.name: stored[field.name] for field in fields(cls)}
        values["solvers"] = [tuple(solver) for solver in stored["solvers"]]
        return cls(**values)

    @property
    def terms(self) -> tuple[int, float, int, float]:
        """Solvers are ranked together only if they ran on the same terms."""
        return self.version, self.accuracy, self.starts, self.time_limit

    def after(self, earlier: "RunSet | None") -> "RunSet":
        """With the solvers of an earlier run on the same terms, and a distinct name for each.

        An added solver goes by its spec, and by its backend too if the spec alone is ambiguous.
        """
        runs = [earlier, self] if earlier and earlier.terms == self.terms else [self]
        every = [(name in run.added, name, (s, b)) for run in runs for name, s, b in run.solvers]
        standard = {route: name for is_added, name, route in every if not is_added}
        others = dict.fromkeys(route for *_, route in every if route not in standard)
        uses = Counter([*standard.values(), *(spec for spec, _ in others)])
        added = {(s, b): s if uses[s] == 1 else f"{s}/{b}" for s, b in others}
        solvers = [(name, *route) for route, name in (standard | added).items()]
        return replace(self, solvers=solvers, added=list(added.values()))


def joined(earlier: Mapping[str, RunSet], later: Mapping[str, RunSet]) -> dict[str, RunSet]:
    """The sets of two runs, by name."""
    return {**earlier, **{name: item.after(earlier.get(name)) for name, item in later.items()}}
