"""The figures of a run, each drawn when it is asked for."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from spcabench.registry.portable import digest
from spcabench.reporting.figures import problems as problem_figures
from spcabench.reporting.figures import solvers as solver_figures
from spcabench.reporting.figures.problems import Member
from spcabench.reporting.figures.style import Plot, style
from spcabench.reporting.scores import subproblems
from spcabench.reporting.scores.study import Study, lightest
from spcabench.reporting.scores.success import TARGET, attempted
from spcabench.runner.store.results import Folders, open_results

_FAMILIES = {f"{family}s": rf"{family}\d+x\d+" for family in ("grid", "bridge", "dome")}
_FAMILIES["full-grids"] = r"full\d+x\d+-nominal"


def figures(folder: Folders, target: float = TARGET) -> Mapping[str, Plot]:
    """Every figure that the data of one or more result folders allow, by name."""
    return Figures(Study(open_results(folder), target))


class Figures(Mapping[str, Plot]):
    """The figures of a study. ``owner`` gives the problem that a figure belongs to, if any."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.owner: dict[str, str | None] = {}
        self._makers: dict[str, Callable[[], Plot]] = {}
        self._of_solvers()
        self._of_problems()
        self._of_trusses()

    def __getitem__(self, name: str) -> Plot:
        if name not in self._makers:
            raise KeyError(f"there is no figure {name!r}; the run has {', '.join(self._makers)}")
        with style():
            return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def _add(
        self, name: str, owner: str | None, maker: Callable[..., Plot], *given: object
    ) -> None:
        name += f"-{len(self)}" * (name in self)
        self._makers[name], self.owner[name] = partial(maker, *given), owner

    def _of_solvers(self) -> None:
        study = self.study
        if study.blocks and study.blocks[0]["success"].any():
            self._add("headline", None, solver_figures.headline, study, study.blocks[0])
        if len(each := subproblems.answers(study)):
            self._add("subproblems", None, solver_figures.subproblem_times, each)
        for k, block in enumerate(study.blocks, 1):
            if block["success"].any():
                self._add(f"profiles-{k}", None, solver_figures.profiles, study, block)
        if (block := study.backend_block) is not None:
            self._add("backends", None, solver_figures.heat_map, study, block)
            self._add("time-split", None, solver_figures.time_split, block)
        trusses = attempted(study.rows).dropna(subset="bars").query("start == 0")
        families = {
            name: trusses[[bool(re.fullmatch(pattern, n)) for n in trusses["problem"]]]
            for name, pattern in _FAMILIES.items()
            if len(trusses)
        }
        families = {name: rows for name, rows in families.items() if rows["bars"].nunique() > 1}
        for name, rows in (families or {"trusses": trusses}).items():
            if rows["bars"].nunique() > 1:
                self._add(f"scaling-{name}", None, solver_figures.scaling, study, rows, name)

    def _of_problems(self) -> None:
        study = self.study
        for name, facts, rows in study.problems:
            drawn = rows[
                (rows["start"] == 0) & rows["objective"].notna() & (rows["iterations"] > 0)
            ]
            if drawn.empty:
                continue
            slug = study.slugs[name]
            if "toy" in facts:
                self._add(
                    f"iterates-{slug}",
                    name,
                    problem_figures.toy_iterates,
                    study,
                    name,
                    facts,
                    drawn,
                )
            self._add(f"convergence-{slug}", name, problem_figures.convergence, study, name, rows)

    def _of_trusses(self) -> None:
        """One picture for a truss and its nominal twin, and one curve for all its radii."""
        twins: dict[str, list[Member]] = {}
        sweeps: dict[str, list[Member]] = {}
        for member in self.study.problems:
            if truss := member[1].get("truss"):
                twins.setdefault(digest(truss), []).append(member)
                cases = [case | {"uncertainty": None} for case in truss.get("load_cases", [])]
                certain = {"load_cases": cases, "reference": 0}
                if lightest(member[2]) is not None:
                    sweeps.setdefault(digest(truss | certain), []).append(member)
        for members in twins.values():
            members.sort(key=lambda member: not member[1]["nominal"])
            name = members[-1][0]
            self._add(f"structure-{self.study.slugs[name]}", name, problem_figures.designs, members)
        for members in sweeps.values():
            for name, curve in _curves(members):
                self._add(f"price-{self.study.slugs[name]}", name, problem_figures.price, curve)


def _curves(members: list[Member]) -> Iterator[tuple[str, list[Member]]]:
    """A radius costs more in independent sets than in one, so each kind has its own named curve."""
    exact = [one for one in members if not one[1]["radius"]]
    independent = [one for one in members if _has_independent_sets(one[1])]
    shared = [one for one in members if not _has_independent_sets(one[1])]
    for own, curve in ((shared, shared), (independent, exact + independent)):
        if len({facts["radius"] for _, facts, _ in curve}) > 1:
            yield min((name for name, _, _ in own), key=len), curve


def _has_independent_sets(facts: dict[str, Any]) -> bool:
    """Whether a truss is sized for several sets in one load case."""
    cases = facts["truss"].get("load_cases", []) if facts["radius"] else []
    uncertainties = (case.get("uncertainty") for case in cases)
    return any(isinstance(sets, list) and len(sets) > 1 for sets in uncertainties)
