"""Momentum: build the majorant ahead of the iterate.

A majorant is valid wherever it was built, so the subproblem's solution is as feasible as ever.
"""

from spcabench.core.evaluation import Evaluation
from spcabench.spca.accelerations.boosting import boosted
from spcabench.spca.parts import Acceleration, Iteration, part
from spcabench.strategies.base import Task

_SLOW = 0.2
"""Momentum is used while each step gains more than this share of the one before."""
_CRAWL = 5
"""Every so many steps, a search along the last one replaces at least as many, if it can."""


@part("momentum")
class Momentum(Acceleration):
    """Build the majorant at Nesterov's point while steps are slow; extrapolate the slowest."""

    def centre(self, state: Iteration) -> Evaluation | None:
        return ahead(self.task, state.at)

    def beyond(self, state: Iteration, reached: Evaluation) -> Evaluation:
        history, number = self.task.history, state.number
        if number % _CRAWL or number <= 2 * _CRAWL or not history.pace > 0.7:
            return reached
        further = boosted(self.problem, reached, state.at.x, state.interior)
        if not reached.objective - further.objective > _CRAWL * (
            state.at.objective - reached.objective
        ):
            return reached
        history.restart()
        return further


def ahead(task: Task, at: Evaluation) -> Evaluation | None:
    """Where the last step leads, with a weight that grows while that keeps paying."""
    history, problem = task.history, task.problem
    if history.earlier is None or history.streak < 2 or history.pace < _SLOW:
        return None
    weight = (history.streak - 1) / (history.streak + 2)
    trial = problem.evaluate(problem.clip(problem.moves.extrapolate(at.x, history.earlier, weight)))
    return trial if trial.worst < float("inf") else None
