"""Members that earlier releases gave every problem and every majorant.

Programs written against those releases may still call them. The package never does: it asks for
the capability, and the type checker, which is not shown these members, holds it to that.
"""

import pkgutil
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from spcabench.core.errors import Unsupported


class ReleasedProblem:
    """What a problem answers when it lacks a capability."""

    if not TYPE_CHECKING:
        homogeneous = False
        majorants = ("paper",)
        lacking = MappingProxyType({})
        majorants_proven = False

        def majorant(self, at, name="paper", delta=1e-3):
            raise Unsupported("this problem has no majorant")

        def check_iterate(self, x):
            return self.check(x)

        def fresh(self):
            return self

        def deliver(self, answer):
            return None

        def lifted(self, casadi, start):
            return None

        def rounded(self, at):
            return None

        def obstacles(self, at):
            return ""

        def metrics(self, x):
            return {}

        def sparse_form(self):
            return None

        def dense_entries(self):
            return self.lower.size**2


class ReleasedMajorant:
    """What a majorant answers when it lacks a capability."""

    if not TYPE_CHECKING:

        def in_volumes(self, rows=None, memory_limit=None):
            raise Unsupported("this majorant has no form in volumes")

        def curvature(self, multipliers):
            raise Unsupported("this majorant has no diagonal Hessian")

        def minimiser(self):
            raise Unsupported("this problem's subproblem has no closed-form solution")


def is_inherited(kind: type, name: str) -> bool:
    """Whether a class has a member only from here, or not at all."""
    member = getattr(kind, name, None)
    return any(member is getattr(base, name, None) for base in (ReleasedProblem, ReleasedMajorant))


def released_moves(problem: Any) -> Any:
    """The moves that a subclass asks for with ``homogeneous = True``, or else ``None``."""
    if not problem.homogeneous:
        return None
    return pkgutil.resolve_name("spcabench.strategies.rays:RayMoves")(problem)
