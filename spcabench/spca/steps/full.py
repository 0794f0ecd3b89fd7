"""The step of Algorithm 1."""

from spcabench.core.evaluation import Evaluation
from spcabench.spca.parts import Iteration, StepRule, part


@part("full")
class Full(StepRule):
    """Go all the way to the subproblem's solution."""

    def take(self, state: Iteration, solution: Evaluation) -> Evaluation:
        return solution
