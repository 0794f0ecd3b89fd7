"""Take an FDIPA step on each subproblem, and do not solve it."""

from spcabench.core.capabilities import sparse_form
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.spca.parts import InnerSolve, Iteration, MajorantRule, part
from spcabench.strategies.base import Task
from spcabench.strategies.direct.fdipa import Fdipa, Stepper


@part("one-step")
class OneStep(InnerSolve):
    """A few steps of FDIPA, by default one, as in the paper's section 2.2."""

    conic, interior, window = False, True, Fdipa.window
    inner_steps = 1
    keep_multipliers = True
    """Carry the multipliers from one subproblem to the next. The paper resets them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.stepper = Stepper(task.problem)

    def begin(self) -> Evaluation:
        return Fdipa().begin(self.task)

    def solve(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        reached = self._steps(state, rule)
        while reached is not None and self.task.remaining > 0 and rule.enlarge(state, reached):
            reached = self._steps(state, rule)
        if reached is None or not reached.worst < 0:
            return None
        self.stepper.learn(state.at, reached)
        return reached

    def _steps(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        # Where the majorant touches, the first step can use the problem's own slopes.
        touches = state.centre is state.at
        majorant = built(self.task, state, rule, self.inner_steps > 1 or not touches)
        inner = first = state.at if touches else majorant.evaluate(state.at.x)
        if not self.keep_multipliers:
            self.stepper.multipliers = None
        for _ in range(self.inner_steps if first.worst < 0 else 0):
            if (following := self.stepper.step(inner, majorant.evaluate)) is None:
                break
            inner = following
            self.task.tally.inner_iterations += 1
        return None if inner is first else self.problem.evaluate(inner.x)


def built(task: Task, state: Iteration, rule: MajorantRule, slopes: bool) -> Majorant:
    """The majorant; in its sparse form if it has one and its ``slopes`` are not needed."""
    if not slopes and (majorant := rule.build_without_slopes(state)):
        return majorant
    if sparse_form(task.problem):
        task.ensure_dense_fits()
    return rule.build(state)
