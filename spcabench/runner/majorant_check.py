"""Test a majorant against the paper's assumptions."""

from spcabench.core.capabilities import HasMajorant, with_majorant
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.registry.resolving import ProblemSource, resolve
from spcabench.spca.majorants.own import OwnMajorant
from spcabench.spca.parts import Iteration, MajorantRule
from spcabench.strategies.base import Task
from spcabench.verification.assumptions import Counterexample, find_counterexample


def check_majorant(
    problem: ProblemSource, *, majorant: str = "paper", samples: int = 40, seed: int = 0
) -> Counterexample | None:
    """Test Assumption 1 and the gradient condition (9) around the start and random points.

    Assumption 2 is tested at the start. ``None`` means that no sample failed, which is no proof.
    ``majorant`` is one of the problem's own, or a registered ``MajorantRule``.
    """
    stated = resolve(problem).build().problem
    if samples < 1:
        raise InputError(f"samples must be at least 1, not {samples}")
    own = isinstance(stated, HasMajorant) and majorant in stated.majorants

    def build(at: Evaluation) -> Majorant:
        if own:
            return with_majorant(stated, majorant).majorant(at, majorant)
        kind = MajorantRule.choices.factory(majorant)
        try:
            rule = kind(Task(stated, at))
        except Unsupported as error:
            if isinstance(stated, HasMajorant) and issubclass(kind, OwnMajorant):  # type: ignore[arg-type]
                raise InputError(str(error)) from None
            raise
        if rule.backtracks:
            raise Unsupported(f"the majorant {majorant} is a guess until a step has corrected it")
        return rule.build(Iteration(at, at))

    return find_counterexample(stated, build, samples, seed)
