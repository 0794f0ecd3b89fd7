"""A cone program as a cvxpy problem, and the way back from cvxpy's multipliers.

Cones of one size go in as one vectorised constraint, which is cvxpy's fastest form.
"""

from typing import Any

import numpy as np
from scipy import sparse

from spcabench.backends.rows import cone_rows, triangles
from spcabench.core.arrays import Indices, Vector
from spcabench.core.programs.conic import ConicProgram


class CvxpyModel:
    """The cvxpy ``problem`` in the variable ``x``."""

    def __init__(self, cp: Any, program: ConicProgram) -> None:
        self._cp, self._offset, self._matrix = cp, program.offset, program.matrix.tocsr()
        self.x = cp.Variable(program.cost.size)
        self._vectors: list[tuple[Any, list[Indices]]] = []
        """Each constraint, with the program's rows behind each of its arguments."""
        self._matrices: list[tuple[Any, Indices, Any]] = []
        """Each semidefinite constraint, its rows, and the map from those to the full matrix."""
        rows = cone_rows(program)
        self._add(lambda slack: -slack == 0, rows["zero"])
        self._add(lambda slack: slack >= 0, rows["nonnegative"])
        sizes = np.array(program.second_order, dtype=int)
        heads = rows["second_order"][np.cumsum(sizes) - sizes]
        for size in np.unique(sizes):
            head = heads[sizes == size]
            if size == 1:
                self._add(lambda slack: slack >= 0, head)
            else:
                self._add(cp.SOC, head, head + np.arange(1, size)[:, None])
        self._add(cp.ExpCone, *rows["exponential"].reshape(-1, 3).T)
        powers = np.array(program.power)
        self._add(lambda *abc: cp.PowCone3D(*abc, powers), *rows["power"].reshape(-1, 3).T)
        for triangle in triangles(program):
            self._add_matrix(*triangle)
        constraints = [entry[0] for entry in (*self._vectors, *self._matrices)]
        self.problem = cp.Problem(cp.Minimize(program.cost @ self.x), constraints)

    def dual(self) -> Vector | None:
        """The multiplier of each row of the program, if the solver gave them all."""
        dual = np.empty(self._offset.size)
        for constraint, blocks in self._vectors:
            for variable, rows in zip(constraint.dual_variables, blocks, strict=True):
                if variable.value is None:
                    return None
                dual[rows] = np.reshape(variable.value, rows.shape)
        for constraint, rows, unfold in self._matrices:
            if constraint.dual_value is None:
                return None
            dual[rows] = unfold.T @ np.ravel(constraint.dual_value)
        return dual

    def _slack(self, rows: Indices) -> Any:
        flat = rows.ravel(order="F")
        slack = self._offset[flat] - self._matrix[flat] @ self.x
        return slack if rows.ndim == 1 else self._cp.reshape(slack, rows.shape, order="F")

    def _add(self, cone: Any, *blocks: Indices) -> None:
        if blocks[0].size:
            self._vectors.append((cone(*map(self._slack, blocks)), list(blocks)))

    def _add_matrix(self, rows: Indices, i: Indices, j: Indices) -> None:
        order, entry = i[-1] + 1, np.arange(rows.size)
        weights = np.tile(np.where(i == j, 0.5, np.sqrt(0.5)), 2)  # The diagonal is listed twice.
        places = np.r_[i * order + j, j * order + i], np.tile(entry, 2)
        unfold = sparse.csc_matrix((weights, places), shape=(order * order, rows.size))
        full = self._cp.reshape(unfold @ self._slack(rows), (order, order), order="F")
        self._matrices.append((full >> 0, rows, unfold))
