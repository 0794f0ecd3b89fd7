"""Walk cvxpy's expression trees without recursion, so that they can be of any depth."""

from collections.abc import Callable, Iterable
from typing import Any

SHALLOW = 24
"""So many levels are left to recursion."""


def post_order(roots: Iterable[Any], skip: Callable[[Any], bool] = lambda _: False) -> list[Any]:
    """Each expression and constraint once, after its parts. ``skip`` leaves out whole branches."""
    order: list[Any] = []
    seen, path = set(), [(None, iter(roots))]
    while path:
        for node in path[-1][1]:
            if id(node) not in seen and not skip(node):
                seen.add(id(node))
                path.append((node, iter(parts(node))))
                break
        else:
            order.append(path.pop()[0])
    return order[:-1]


def parts(node: Any) -> list[Any]:
    """The arguments, or the objective and the constraints of a partial optimisation."""
    if is_partial(node):
        return [node.args[0].objective.expr, *node.args[0].constraints]
    return node.args


def is_partial(node: Any) -> bool:
    """Whether it is a result of ``partial_optimize``."""
    return type(node).__name__ == "PartialProblem"


def analyse(nodes: list[Any]) -> None:
    """Have cvxpy find and cache signs and curvatures from the leaves up, where it is deep."""
    heights: dict[int, int] = {}
    for node in nodes:
        heights[id(node)] = 1 + max((heights[id(part)] for part in parts(node)), default=0)
        if heights[id(node)] > SHALLOW and hasattr(node, "is_affine"):
            for question in ("constant", "nonneg", "nonpos", "convex", "concave", "affine"):
                getattr(node, f"is_{question}")()
