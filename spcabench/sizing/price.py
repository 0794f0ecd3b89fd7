"""The price of robustness: what a truss weighs more than its twin under exact loads."""

from spcabench.core.errors import InputError
from spcabench.core.status import Status
from spcabench.families.truss.bounds.claims import price_interval
from spcabench.families.truss.files.reading import reparse
from spcabench.runner.solution import Solution
from spcabench.runner.solving import solve


def price_of_robustness(solution: Solution) -> float | None:
    """The share of weight that a robust truss has over its nominal twin; 0.2 is 20% more.

    It is ``None`` unless both converge. Both are local optima, so it is an estimate.
    """
    return estimate(solution, nominal_twin(solution, bound=False))


def price_bounds(solution: Solution) -> tuple[float, float] | None:
    """Two shares between which the price of robustness is proven to lie.

    It is ``None`` unless the robust truss and its nominal twin each have a design and a bound.
    """
    return interval(solution, nominal_twin(solution, bound=True))


def nominal_twin(
    solution: Solution, bound: bool, bound_time: float | None = None, budget: float | None = None
) -> Solution | None:
    """The same truss, sized for exact loads."""
    if solution.truss is None or solution.objective is None:
        return None
    document, twin = solution.truss.document, None
    limits = {key: solution.row[key] for key in ("time_limit", "memory_limit")}
    limits |= {"bound_time": bound_time, "budget": budget}
    # If the usual start ends heavier than the robust design, that design is the better start.
    for start in ({key: document[key] for key in document if key != "areas"}, document):
        try:
            twin = solve(reparse(start, "twin"), nominal=True, bound=bound, **limits)
        except InputError:  # Without its uncertainty, the truss carries nothing.
            return None
        if _settled(solution, twin):
            break
    return twin


def estimate(solution: Solution, twin: Solution | None) -> float | None:
    """The price between two converged designs."""
    if twin is None or solution.status != Status.CONVERGED or not _settled(solution, twin):
        return None
    assert solution.objective and twin.objective
    return max(solution.objective / twin.objective - 1, 0.0)


def interval(solution: Solution, twin: Solution | None) -> tuple[float, float] | None:
    """The least and the most that the price can be."""
    if not (
        twin and solution.objective and solution.lower_bound and twin.objective and twin.lower_bound
    ):
        return None
    return price_interval(
        (solution.objective, solution.lower_bound), (twin.objective, twin.lower_bound)
    )


def _settled(solution: Solution, twin: Solution) -> bool:
    if twin.status != Status.CONVERGED or not (solution.objective and twin.objective):
        return False
    return solution.objective / twin.objective - 1 > -1e-5
