"""Subclasses of ``Problem`` as a family. It takes those that no other family claims."""

from functools import partial

from spcabench.core.capabilities import HasMajorant
from spcabench.core.family import Factory, Family
from spcabench.core.problem import Problem
from spcabench.core.registry import described
from spcabench.families.custom.toy import toy


class Custom(Family):
    """A source is a ``Problem`` already."""

    noun, warm_up = "Problem", "grid2x2"

    def listed(self) -> dict[str, Factory]:
        summary = "The paper's toy problem (12) with a = {:g}."
        return {f"toy-a{a:g}": described(partial(toy, a), summary.format(a)) for a in (1.5, 2.0)}

    def recognises(self, source: object) -> bool:
        return isinstance(source, Problem)

    def strategies(self, problem: Problem, backend: str | None) -> list[str]:
        if backend or isinstance(problem, HasMajorant):
            return super().strategies(problem, backend)
        if problem.constraint_kinds.equalities.any():  # The other two need an interior.
            return ["slsqp"]
        return ["newton"] * problem.has_hessian + ["fdipa", "slsqp"]
