"""Expressions that get unknowns of their own, as their forms would make a sparse model dense."""

from typing import Any

from spcabench.families.models.reading import trees

_LONG = 200
"""A sum of more entries than this is not repeated more times than this."""


def chosen(nodes: list[Any], roots: list[Any]) -> list[Any]:
    """Long cumsums, and long sums that are broadcast, such as the mean in x - mean(x).

    A cumsum of curved terms counts only if all ``roots`` are convex, where a bound on it will do.
    """
    from cvxpy.atoms.affine.affine_atom import AffAtom

    running = [n for n in _named(nodes, "cumsum") if n.size and n.shape[n.axis or 0] > _LONG]
    if not (all(n.is_affine() for n in running) or all(root.is_dcp() for root in roots)):
        running = [node for node in running if node.is_affine()]
    spread = [
        n for n in _named(nodes, "Promote", "broadcast_to") if n.size > _LONG * n.args[0].size
    ]
    repeated = trees.post_order(spread, lambda node: not isinstance(node, AffAtom))
    sums = [
        node
        for node in _named(repeated, "Sum", "MulExpression")
        if min(argument.size for argument in node.args) > _LONG * node.size and node.is_affine()
    ]
    return [node for node in running + sums if not node.is_complex()]


def _named(nodes: list[Any], *names: str) -> list[Any]:
    return [node for node in nodes if type(node).__name__ in names and not node.is_constant()]
