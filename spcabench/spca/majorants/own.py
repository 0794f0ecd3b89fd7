"""The majorants that a problem brings with it."""

from typing import ClassVar

from spcabench.core.capabilities import HasDiagonalMajorant, HasMajorant, sparse_form, with_majorant
from spcabench.core.majorant import Majorant
from spcabench.spca.parts import Iteration, MajorantRule, part
from spcabench.strategies.base import Task


@part("auto")
class OwnMajorant(MajorantRule):
    """The problem's cheapest majorant."""

    wanted: ClassVar[str | None] = None
    delta = 1e-3
    adaptive = False

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        problem = task.problem
        cheap = problem.diagonal_majorant() if isinstance(problem, HasDiagonalMajorant) else None
        first = problem.majorants[0] if isinstance(problem, HasMajorant) else "paper"
        self.name = self.wanted or cheap or first
        self.is_diagonal = self.name == cheap
        self._source = with_majorant(problem, self.name)

    def build(self, state: Iteration) -> Majorant:
        return self._adapted(self._source.majorant(state.centre, self.name, self.delta), state)

    def build_without_slopes(self, state: Iteration) -> Majorant | None:
        form = sparse_form(self.problem) if self.is_diagonal else None
        return self._adapted(form.majorant(state.centre), state) if form else None

    def _adapted(self, majorant: Majorant, state: Iteration) -> Majorant:
        return majorant.adapted(state.before.x) if self.adaptive and state.before else majorant


def offer(name: str, summary: str) -> None:
    """Let strategies ask for a problem's own majorant by its name."""
    members = {"wanted": name, "__doc__": summary, "__module__": __name__}
    MajorantRule.choices.add(name, type("NamedMajorant", (OwnMajorant,), members))


offer("paper", "The majorant that comes with the problem; for a truss, the paper's (17).")
