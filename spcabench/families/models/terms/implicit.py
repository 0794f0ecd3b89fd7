"""An atom that has cones but no formula: a perspective or a support function."""

from typing import Any

import numpy as np
from scipy import sparse

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.programs.conic import ConicProgram, ConicSettings
from spcabench.families.models.terms.base import Batch, Convex, Quantities, Slopes
from spcabench.families.models.terms.cones import Block, Cones


class Implicit(Convex):
    """The least top that an epigraph allows. The multipliers of the arguments are a subgradient.

    It is positively homogeneous in all its arguments together, which must be affine.
    """

    degree = 1.0

    def __init__(self, atom: Any, outer: int) -> None:
        """``outer`` is the sign that makes the atom convex."""
        import cvxpy as cp

        inputs, top = [cp.Variable(argument.shape) for argument in atom.args], cp.Variable()
        if isinstance(atom, cp.perspective):
            scale, *own = copies = [_without_bounds(variable) for variable in atom.args]
            function = atom.f.tree_copy(dict(zip(map(id, atom.args[1:]), own, strict=True)))
            result = cp.perspective(function, scale)
            ties = [copy == plain for copy, plain in zip(copies, inputs, strict=True)]
        else:
            result, ties = atom._parent(inputs[0]), []
        self.block = Block.compile([outer * result <= top, *ties], [*inputs, top])

    def value(self, batch: Batch, a: Vector) -> Vector:
        return np.array([self._solved(a)[0]])

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return batch.by_argument(self._solved(a)[1])

    def kinked(self, batch: Batch, a: Vector) -> Mask:
        return np.ones(1, dtype=bool)

    def epigraph(self, cones: Cones, batch: Batch, a: Vector, q: Quantities, which: Mask) -> None:
        self.block.emit(cones, np.r_[q.arguments_above, q.above])

    def _solved(self, a: Vector) -> tuple[float, Vector]:
        """The value and the slopes."""
        if not np.isfinite(a).all():
            return np.inf, np.zeros(a.size)
        cones, unit = Cones(a.size + 1), np.abs(a).max() or 1.0
        fixed = cones.rows("zero", a.size)
        cones.add(fixed, np.arange(a.size), -1.0)
        cones.constant(fixed, a / unit)
        self.block.emit(cones, np.arange(a.size + 1))
        rows, quantities, values, constant, place, sizes = cones.collect()
        matrix = sparse.csc_matrix((-values, (rows, quantities)), (cones.height, cones.width))
        cost = np.eye(1, cones.width, a.size)[0]
        program = ConicProgram(cost, matrix, constant, **sizes)
        solution = Clarabel().solve(program, ConicSettings(tolerance=1e-10))
        if solution.status not in ("optimal", "inaccurate"):
            return np.inf, np.zeros(a.size)
        assert solution.x is not None and solution.dual is not None
        return unit * solution.x[a.size], -solution.dual[place[fixed]]


def _without_bounds(variable: Any) -> Any:
    """A new variable with the sign or the symmetry that cvxpy's rules may ask of it."""
    import cvxpy as cp

    if variable.ndim == 2 and variable.is_symmetric() and variable.size > 1:
        return cp.Variable(variable.shape, symmetric=True)
    nonneg = variable.is_nonneg()
    return cp.Variable(variable.shape, nonneg=nonneg, nonpos=variable.is_nonpos() and not nonneg)
