"""Nonconvex problems as people write them in cvxpy, each with a known optimum or a bound.

Every factory takes a ``size`` and a ``seed``, gives no start, and uses the public interface
alone. Reference values are in the problem's own sense, so the ``lower_bound`` of a maximization
is a value that no feasible point exceeds.
"""

from collections.abc import Callable

from spcabench import Instance
from spcabench.families.models.collection import estimation, geometry, products, signals

COLLECTION: dict[str, Callable[..., Instance]] = {
    "circle-packing": geometry.circle_packing,
    "path-planning": geometry.path_planning,
    "collision-avoidance": geometry.collision_avoidance,
    "sparse-recovery": signals.sparse_recovery,
    "phase-retrieval": signals.phase_retrieval,
    "boolean-least-squares": signals.boolean_least_squares,
    "filter-design": signals.filter_design,
    "sparse-singular-vector": estimation.sparse_singular_vector,
    "covariance-estimation": estimation.covariance_estimation,
    "trimmed-regression": estimation.trimmed_regression,
    "power-control": products.power_control,
    "bimatrix-game": products.bimatrix_game,
    "nonnegative-factors": products.nonnegative_factors,
}
