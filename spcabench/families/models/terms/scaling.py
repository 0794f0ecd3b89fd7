"""How the results of each kind of term change when its arguments change their unit."""

from typing import NamedTuple

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.families.models.terms.atoms import Atom, Margin
from spcabench.families.models.terms.base import Batch
from spcabench.families.models.terms.basic import Eigenvalue, Product
from spcabench.families.models.terms.curves import Curve


class Law(NamedTuple):
    """The arguments fall into *sets*, each of which can be multiplied by a factor of its own.

    A result is then multiplied by its sets' factors, each to a power.
    """

    sets: Indices
    """For each argument, its set."""
    powers: list[tuple[Indices, Vector | float]]
    """Each pair gives one set for every result, and its power."""
    logarithmic: bool = False
    """Whether the results instead gain the logarithm of that product."""
    means: tuple[Indices, Vector | float] | None = None
    """For a cone, a second set for each argument, and its share in a geometric mean of the two.

    The arguments whose two sets are the same give the sizes. A cone's margin has no power.
    """


def law_of(batch: Batch) -> Law | None:
    """The batch's law. ``None`` is for a function such as exp, whose argument has no unit."""
    kind, results = batch.kind, np.arange(batch.results.size)
    if isinstance(kind, Product):
        return Law(np.arange(2 * results.size), [(2 * results, 1.0), (2 * results + 1, 1.0)])
    if isinstance(kind, Curve) and kind.name == "log":
        return Law(results, [(results, kind.outer)], logarithmic=True)
    if isinstance(kind, Eigenvalue) and kind.cone:
        return _of_matrices(results.size, kind.order)._replace(powers=[])
    if isinstance(kind, Atom) and type(kind.atom).__name__ == "log_det":
        law = _of_matrices(1, kind.inputs[0].shape[0])
        return law._replace(powers=[(k, kind.outer) for k, _ in law.powers], logarithmic=True)
    if isinstance(kind, Margin) and kind.share is not None:
        first = 2 * batch.group + np.tile([0, 1, 0], results.size)
        return Law(
            first,
            [],
            means=(2 * batch.group + np.tile([0, 1, 1], results.size), 1 - kind.share[batch.group]),
        )
    if isinstance(kind, Atom):
        return _of_atom(kind, batch)
    return None if kind.degree is None else Law(batch.group, [(results, kind.degree)])


def _of_matrices(count: int, order: int) -> Law:
    """A set for each row, which its column shares."""
    matrix, row, column = np.indices((count, order, order)).reshape(3, -1)
    lines = [(order * np.arange(count) + k, 1.0) for k in range(order)]
    return Law(order * matrix + row, list(lines), means=(order * matrix + column, 0.5))


def _of_atom(kind: Atom, batch: Batch) -> Law | None:
    """The finest law that the atom's values obey, among a few that are tried."""
    sizes, count = [variable.size for variable in kind.inputs], batch.results.size
    entries, first = np.arange(sum(sizes)), np.zeros(count, dtype=int)
    point = kind.inner * np.concatenate([_inside(variable.shape) for variable in kind.inputs])
    by_input = np.repeat(np.arange(len(sizes)), sizes)
    with np.errstate(all="ignore"):
        here = kind.value(batch, point)
        for sets, members in (
            (entries, entries[:, None] if count == 1 and entries.size <= 50 else None),
            (entries % count, np.arange(count)[None] if set(sizes) == {count} else None),
            (by_input, np.arange(len(sizes))[:, None] + first),
            (0 * entries, first[None]),
        ):
            if members is None:
                continue
            doubled = [kind.value(batch, point * (1 + np.isin(sets, each))) for each in members]
            factors = 10.0 ** (4 * np.cos(np.arange(sets.max() + 1) * 2.0))
            far, near = (kind.value(batch, point * factors[sets] ** sign) for sign in (1, -1))
            for logarithmic in (False, True):
                change = np.subtract if logarithmic else lambda new, old: np.log(new / old)
                powers = change(np.array(doubled), here) / np.log(2)
                expected = (powers * np.log(factors[members])).sum(axis=0)
                if np.allclose([change(far, here), -change(near, here)], expected, 1e-7, 1e-7):
                    return Law(sets, list(zip(members, powers.round(12), strict=True)), logarithmic)
    return None


def _inside(shape: tuple[int, ...]) -> Vector:
    """An irregular point that is positive and, as a square matrix, positive definite."""
    entries = 1.5 + np.cos(np.arange(1.0, np.prod(shape) + 1) ** 2).reshape(shape)
    if len(shape) == 2 and shape[0] == shape[1]:
        entries = entries + entries.T + 5 * shape[0] * np.eye(shape[0])
    return np.ravel(entries)
