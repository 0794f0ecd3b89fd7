"""Sample the paper's assumptions on a majorant, and return the first case that breaks one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.problem import Problem
from spcabench.core.status import FEASIBILITY

_TOLERANCE = 1e-7
_TRIALS = 5


@dataclass(frozen=True)
class Counterexample:
    """Where a majorant fails: built around the point ``around``, and evaluated at ``x``."""

    condition: str
    """``touch``, ``gradient``, ``bound``, ``derivative`` or ``slater``."""
    constraint: int | None
    """The position among the values of all constraints, the nonconvex ones first."""
    around: Vector
    x: Vector
    message: str

    def __str__(self) -> str:
        which = "" if self.constraint is None else f"constraint {self.constraint}: "
        around, x = (np.array2string(v, precision=6, threshold=12) for v in (self.around, self.x))
        return f"{which}{self.message} (built around {around}, at x = {x})"


def find_counterexample(
    problem: Problem, build: Callable[[Evaluation], Majorant], samples: int, seed: int
) -> Counterexample | None:
    """Probe the majorants that ``build`` gives around the start and around random points."""
    rng = np.random.default_rng(seed)
    start = problem.evaluate(problem.clip(problem.start()))
    for k in range(samples):
        at = problem.evaluate(problem.random_start(rng)) if k else start
        if at.worst < np.inf:
            probe = _Probe(problem, at, build(at), rng)
            if found := next(probe.counterexamples(), None):
                return found
    if start.worst <= FEASIBILITY and (text := build(start).diagnose()):
        shown = problem.expand(start.x)
        return Counterexample("slater", None, shown, shown, text)
    return None


def explain_stall(problem: Problem, at: Evaluation, majorant: Majorant) -> str:
    """Name the assumption that fails where SPCA stopped short, if one is seen to."""
    probe = _Probe(problem, at, majorant, np.random.default_rng(0))
    found = next(probe.counterexamples(), None)
    return majorant.diagnose() or (
        f"constraint {found.constraint}: {found.message}" if found else ""
    )


class _Probe:
    def __init__(
        self, problem: Problem, at: Evaluation, majorant: Majorant, rng: np.random.Generator
    ) -> None:
        self.problem, self.at, self.majorant, self.rng = problem, at, majorant, rng

    def counterexamples(self) -> Iterator[Counterexample]:
        y = self.at.x
        gap, noise = self._gap(y)
        text = "G does not touch g, as (3) of Assumption 1 demands: G - g = {:.3g}"
        yield from self._where(~(np.abs(gap) <= noise), gap, "touch", y, text)
        for _ in range(_TRIALS):
            target = self._near(10 ** self.rng.uniform(-2, 0.5))
            gap, noise = self._gap(target)
            text = "G is below g, which (2) of Assumption 1 forbids: G - g = {:.3g}"
            yield from self._where(gap < -noise, gap, "bound", target, text)
        direction = self._near(0.3) - y
        yield from self._slopes(direction)
        yield from self._slopes(self.problem.clip(y - direction) - y)

    def _slopes(self, direction: Vector) -> Iterator[Counterexample]:
        """An error of first order keeps its slope as the step shrinks; one of second loses it."""
        y, jacobian = self.at.x, self.at.jacobian()
        noise = 1e-4 * (np.abs(jacobian) @ np.abs(direction) + np.abs(self.at.constraints)) + 1e-6
        gaps, errors = [], []
        for step in (1e-4, 1e-6):
            x = y + step * direction
            values = self.problem.evaluate(x).constraints
            gaps.append(self._gap(x)[0] / step)
            errors.append((values - self.at.constraints) / step - jacobian @ direction)
        for condition, (far, near), text in (
            (
                "gradient",
                gaps,
                "G and g part with the slope {:.3g}, so they share no gradient (9) "
                "and Assumption 3 can fail",
            ),
            ("derivative", errors, "the given gradient misses the slope of g by {:.3g}"),
        ):
            wrong = (np.abs(near) > noise) & (np.abs(near - far) < 0.1 * np.abs(near))
            yield from self._where(wrong, near, condition, x, text)

    def _near(self, size: float) -> Vector:
        y, move = self.at.x, size * self.rng.standard_normal(self.at.x.size)
        return self.problem.clip(self.problem.moves.displace(y, move))

    def _gap(self, x: Vector) -> tuple[Vector, Vector]:
        values = self.majorant.bounded(self.problem.evaluate(x))
        with np.errstate(invalid="ignore"):  # Outside a domain both may be infinite.
            return self.majorant.evaluate(x).constraints - values, _TOLERANCE * (1 + np.abs(values))

    def _where(
        self, wrong: Vector, values: Vector, condition: str, x: Vector, text: str
    ) -> Iterator[Counterexample]:
        for i in np.flatnonzero(wrong & self.majorant.doubtful(condition)):
            around, shown = self.problem.expand(self.at.x), self.problem.expand(x)
            yield Counterexample(condition, int(i), around, shown, text.format(values[i]))
