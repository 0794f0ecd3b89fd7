"""The figures of a run, each drawn when it is asked for."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from spcabench.reporting.chapters import chapters
from spcabench.reporting.figures import boards as board_figures
from spcabench.reporting.figures import solvers as solver_figures
from spcabench.reporting.figures.problems import convergence, drawable
from spcabench.reporting.figures.style import Plot, style
from spcabench.reporting.scores import subproblems
from spcabench.reporting.scores.boards import CUSTOM
from spcabench.reporting.scores.study import Study, scope
from spcabench.reporting.scores.success import TARGET
from spcabench.runner.store.results import Folders, open_results


def figures(folder: Folders, target: float = TARGET) -> Mapping[str, Plot]:
    """Every figure that the data of one or more result folders allow, by name."""
    return Figures(Study(open_results(folder), target))


class Figures(Mapping[str, Plot]):
    """The figures of a study. ``owner`` gives the problem that a figure belongs to, if any."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.owner: dict[str, str | None] = {}
        self._makers: dict[str, Callable[[], Plot]] = {}
        self._of_boards()
        self._of_solvers()
        for chapter in chapters():
            for drawing in chapter.figures(study):
                self._add(*drawing)
        moved = set(drawable(study.rows)["data"])
        for name, _, rows in study.problems:
            if rows["data"].iloc[0] in moved:
                self._add(f"convergence-{study.slugs[name]}", name, convergence, study, name, rows)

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

    def _of_boards(self) -> None:
        study = self.study
        if any(board.block["success"].any() for board in study.boards):
            self._add("headline", None, board_figures.headline, study)
        for early in study.anytime:
            board = early.board
            if not board.name.startswith(CUSTOM):  # The others are among the numbered blocks.
                profiles = solver_figures.profiles, study, board.block, board.title
                self._add(f"profiles-{board.name}", None, *profiles)
            if len(board.kinds) > 2:
                self._add(f"pairs-{board.name}", None, board_figures.pairs, board)
            self._add(f"anytime-{board.name}", None, board_figures.stopped_early, early)

    def _of_solvers(self) -> None:
        study = self.study
        if len(each := subproblems.answers(study)):
            self._add("subproblems", None, solver_figures.subproblem_times, each)
        for k, block in enumerate(study.blocks, 1):
            if block["success"].any():
                self._add(
                    f"profiles-{k}", None, solver_figures.profiles, study, block, scope(block)
                )
        if (block := study.backend_block) is not None:
            self._add("backends", None, solver_figures.heat_map, study, block)
        if block is not None or study.boards:
            block = study.boards[0].block if block is None else block
            self._add("time-split", None, solver_figures.time_split, block)
