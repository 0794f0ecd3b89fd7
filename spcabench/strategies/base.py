"""What a strategy is, and what it is given."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import ClassVar, Literal, Protocol

import numpy as np

from spcabench.backends.analytic import MajorantSolver
from spcabench.core.arrays import Indices, Vector
from spcabench.core.capabilities import HasFunctions, dense_entries, sparse_form
from spcabench.core.counting import Counts, Meter
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.family import Family
from spcabench.core.majorant import Majorant
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.core.programs.quadratic import solve_with_cone
from spcabench.core.system.memory import DENSE_BYTES, ensure_fits
from spcabench.strategies.history import History

Report = Callable[[Vector], bool]
"""Takes an iterate, and answers whether the method may go on."""


@dataclass
class Tally:
    """What the inner solves of a run cost."""

    solve_seconds: float = 0.0
    build_seconds: float = 0.0
    """Set by a method without a backend that builds a model before it starts."""
    model_seconds: float | None = None
    """Spent once on the solver's model, before its first step; ``None`` if that is not known."""
    stepped: bool = False
    """Whether the strategy has given an iterate of its own."""
    inner_solves: int = 0
    inner_iterations: int = 0
    inner_tolerance: float | None = None
    """The tightest tolerance that was asked of the backend."""
    repairs: int = 0
    penalty_steps: int = 0
    """The iterates of the penalty phase that were not feasible."""
    inner_solver: str = ""
    """The backend's own account of what solved the subproblems."""
    phase_alone: bool = False
    """Whether the start phase did all the work, so that the strategy took no step."""
    evaluations: Counts = field(default_factory=Counts)


@dataclass
class Task:
    """All that a strategy sees: no name, and no reference optimum."""

    problem: Problem
    start: Evaluation
    """The problem evaluated at the start, which is feasible unless the method takes any."""
    accuracy: float = 1e-6
    """The relative accuracy of the objective that the run aims at."""
    backend: Backend | None = None
    memory_limit: float | None = None
    deadline: float = float("inf")
    tally: Tally = field(default_factory=Tally)
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    """Seeded by the run, so that the same seed gives the same iterates."""
    given: Vector | None = None
    """The start as it was given, which may lie outside the bounds."""
    meter: Meter = field(default_factory=Meter)

    def __post_init__(self) -> None:
        self.history = History(self.start, self.problem.scale)

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return self.deadline - perf_counter()

    @contextlib.contextmanager
    def building(self) -> Iterator[None]:
        """Mark a block that builds the solver's model. Its time counts, and is shown apart."""
        began, tally = perf_counter(), self.tally
        yield
        if tally.stepped:
            raise InputError("task.building() must end before the strategy's first iterate")
        spent = perf_counter() - began
        tally.build_seconds += spent
        tally.model_seconds = (tally.model_seconds or 0.0) + spent

    def solve_conic(
        self,
        program: ConicProgram,
        tolerance: float | None = None,
        warm_start: ConicSolution | None = None,
    ) -> ConicSolution:
        """Solve on the run's backend, by default a hundred times tighter than ``accuracy``."""
        if self.backend is None:
            raise InputError("a strategy that solves cone programs must declare conic = True")
        if lacking := program.cones - self.backend.cones:
            kinds = " or ".join(sorted(lacking)).replace("_", "-")
            raise Unsupported(f"this backend takes no {kinds} cones; clarabel does")
        solve = self.backend.solve
        if program.quadratic is not None and not self.backend.takes_quadratic:
            solve = partial(solve_with_cone, solve)
        return self._book(partial(solve, program), tolerance, warm_start)

    def solve_subproblem(
        self,
        majorant: Majorant,
        rows: Indices | None = None,
        tolerance: float | None = None,
        warm_start: ConicSolution | None = None,
    ) -> tuple[Vector | None, ConicSolution]:
        """The subproblem's solution on the run's backend, in whichever form that takes it.

        The point is ``None`` if the backend has none. Only the constraints ``rows`` need hold.
        """
        backend = self.backend
        decode: Callable[[Vector], Vector] = np.asarray
        if isinstance(backend, MajorantSolver):
            solve = partial(backend.solve_majorant, majorant, rows, memory_limit=self.memory_limit)
            solution = self._book(solve, tolerance, warm_start)
        else:
            nonzeros, needed = majorant.size(rows)
            what = f"the subproblem, with about {nonzeros:,} nonzeros,"
            ensure_fits(needed, self.memory_limit, what, "the strategy newton would fit")
            subproblem = majorant.conic(rows)
            if warm_start and np.size(warm_start.x) != subproblem.program.cost.size:  # type: ignore[arg-type]
                warm_start = None
            solution = self.solve_conic(subproblem.program, tolerance, warm_start)
            decode = subproblem.decode
        if solution.x is None or solution.status in ("infeasible", "unbounded"):
            return None, solution
        x = decode(np.asarray(solution.x, dtype=float))
        return x if np.isfinite(x).all() else None, solution

    def _book(
        self,
        solve: Callable[[ConicSettings], ConicSolution],
        tolerance: float | None,
        warm_start: ConicSolution | None,
    ) -> ConicSolution:
        """Call a backend, and enter what that cost in the tally."""
        tolerance = tolerance or self.accuracy / 100
        settings = ConicSettings(tolerance, min(max(self.remaining, 1e-3), 1e9), warm_start)
        began, tally = perf_counter(), self.tally
        solution = solve(settings)
        spent = perf_counter() - began
        tally.solve_seconds += spent if solution.seconds is None else min(solution.seconds, spent)
        tally.inner_solves += 1
        tally.inner_solver = solution.solver or tally.inner_solver
        tally.inner_iterations += int(solution.iterations)
        if self.backend is not None and self.backend.takes_tolerance:
            tally.inner_tolerance = min(tolerance, tally.inner_tolerance or tolerance)
        return solution

    def ensure_step_fits(self) -> None:
        """Refuse a problem whose Newton step exceeds the memory, in the form that it offers."""
        if (form := sparse_form(self.problem)) is None:
            self.ensure_dense_fits()
        else:
            what = f"a sparse step in {self.problem.lower.size:,} variables"
            ensure_fits(
                form.memory,
                self.memory_limit,
                what,
                "fewer nodes, load cases or uncertain loads need less",
            )

    def ensure_sparse_fits(self) -> None:
        """Refuse a problem that has only dense derivatives, if those exceed the memory."""
        if not isinstance(self.problem, HasFunctions):
            self.ensure_dense_fits()

    def ensure_dense_fits(self) -> None:
        """Refuse a problem whose dense derivatives, and their copies, exceed the memory."""
        what = f"a dense step in {self.problem.lower.size:,} variables"
        sparse = "newton" if sparse_form(self.problem) else "ipopt"
        advice = f"the strategy {sparse} keeps its matrices sparse, and as a rule needs far less"
        ensure_fits(DENSE_BYTES * dense_entries(self.problem), self.memory_limit, what, advice)


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """A method. Its fields are its options; it overrides ``steps`` or ``drive``."""

    stop: Literal["auto", "relative", "paper"] = "auto"
    """``auto`` is the paper's rule on its toy problem, and ``relative`` elsewhere."""
    max_iterations: int = 5000
    relaxed_start: bool = False
    """Start from the solution of a convex relaxation, if the family has one. That is timed."""

    kind: ClassVar[str] = "outside"
    """``spca``, ``hybrid``, ``direct`` or ``outside``. Make it a property if options change it."""
    conic: ClassVar[bool] = False
    """Whether it solves cone programs, and so runs once on each backend."""
    any_start: ClassVar[bool] = False
    """Whether it takes the start as it is, feasible or not, and finds its own way in."""
    start_phase = "auto"
    """What leads from an infeasible start to a feasible one, unless it takes ``any_start``.

    ``auto`` is ``penalty`` for a ``conic`` strategy, and ``nearest`` for any other.
    """
    own_model: ClassVar[bool] = False
    """Whether it compiles the user's model itself, and so is not charged for our reading of it."""
    window: ClassVar[int] = 0
    """The loop stops a descent method when this many steps gain too little; 0 never does."""

    def __post_init__(self) -> None:
        if self.max_iterations < 1:
            raise InputError(f"max_iterations must be at least 1, not {self.max_iterations}")

    def prepare(self) -> None:
        """Import what the method needs, outside the clock. Raise ``Unsupported`` to skip."""

    def suited_to(self, family: Family) -> "Strategy":
        """The method as it runs on a family's problems."""
        return self

    def takes_any_start(self, problem: Problem) -> bool:
        """``any_start``, for a method in which that depends on the problem."""
        return self.any_start

    def begin(self, task: Task) -> Evaluation:
        """Adapt the start to the method. The result is iteration 0, and becomes ``task.start``."""
        return task.start

    def steps(self, task: Task) -> Iterator[Vector]:
        """Yield each iterate. To return is to claim convergence."""
        raise NotImplementedError("a strategy must define steps(task) or drive(task, report)")

    def drive(self, task: Task, report: Report) -> str | None:
        """Run a solver that has its own loop. Return its complaint, or ``None`` if content."""
        steps = self.steps(task)
        if not isinstance(steps, Iterator):
            raise InputError("steps must be a generator: yield each iterate, do not return it")
        for x in steps:
            if not report(x):
                break
        return None


class StartPhase(Protocol):
    """What the loop runs before a strategy. Iterating it gives its points."""

    to_the_end: bool
    """Whether it goes on to a stationary point, and leaves the strategy nothing to do."""

    def __iter__(self) -> Iterator[Evaluation]: ...
