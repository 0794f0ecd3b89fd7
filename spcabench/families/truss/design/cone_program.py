"""The truss subproblem as a second-order cone program.

For the paper's majorant this is (P''_Bk) after a linear change of variables: volumes are
relative changes d = x / y - 1, and bar forces are deviations from those of the design y.
"""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.programs.assembly import Assembly
from spcabench.core.programs.conic import ConicProgram
from spcabench.core.programs.subproblem import Embedding, Subproblem
from spcabench.families.truss.design.terms import Terms
from spcabench.families.truss.mechanics.sides import EULER


class _Selection:
    """The bounds that a set of constraints needs.

    A *check* is a load case with a response. A *pair* is a load vector with a response. A *bound*
    is a pair with a side, and becomes one linear row.
    """

    def __init__(self, majorant: Terms, rows: Indices | None) -> None:
        model = majorant.model
        wanted: Mask = np.full(majorant.at.constraints.size, rows is None)
        if rows is not None:
            wanted[rows] = True
        wanted = model.sides.placed(wanted)
        self.checks: Mask = np.array(wanted.any(axis=1))
        mains = model.mains
        self.case_of = np.searchsorted(mains, np.arange(majorant.loads), side="right") - 1
        self.is_main = np.zeros(majorant.loads, dtype=bool)
        self.is_main[mains] = True
        self.pairs = self.checks[self.case_of].T
        bounds: Mask = np.zeros((model.sides.shape[1], *self.pairs.shape), dtype=bool)
        bounds[:EULER] = self.pairs
        bounds[:, :, mains] = wanted.transpose(1, 2, 0)
        bounds[0] |= self.pairs & majorant.unsigned
        bounds[1] &= ~majorant.unsigned
        self.bounds = bounds
        self.vectors = np.concatenate([self.pairs.any(axis=0), self.pairs.any(axis=1)])


def size(majorant: Terms, rows: Indices | None) -> tuple[int, int]:
    """The program's nonzeros, and the bytes for it and for its factorisation."""
    chosen, model = _Selection(majorant, rows), majorant.model
    pairs, vectors = int(chosen.pairs.sum()), int(chosen.vectors.sum())
    bars, geometry = model.group.size, model.geometry
    nonzeros = pairs * (model.variables + 8)
    fill = nonzeros + model.variables**2
    if majorant.separable:
        nonzeros += (vectors + 12) * model.variables
        fill = 2 * (nonzeros + model.variables**2)
    else:
        nonzeros += vectors * (geometry.columns.nnz + 7 * bars)
        fill += vectors * (geometry.size * model.variables // 2 + 30 * bars)
    return nonzeros, 250 * nonzeros + 24 * fill


def build(majorant: Terms, rows: Indices | None) -> Subproblem:
    """Assemble the program for the constraints ``rows``, or for all."""
    return _Builder(majorant, _Selection(majorant, rows)).subproblem()


class _Builder:
    def __init__(self, majorant: Terms, chosen: _Selection) -> None:
        self.majorant, self.model, self.chosen = majorant, majorant.model, chosen
        self.assembly = assembly = Assembly()
        self.unit = self.model.sides.units.min(axis=0)  # Each response is measured in its limit.
        self.change = assembly.variables(self.model.variables)
        self.gap = np.full(chosen.vectors.size, -1)
        self.gap[chosen.vectors] = assembly.variables(int(chosen.vectors.sum()))
        self.linear = np.full(chosen.pairs.shape, -1)
        self.linear[chosen.pairs] = assembly.variables(int(chosen.pairs.sum()))
        # Each gap is measured so that its largest coefficient in any bound is one.
        scaled = chosen.bounds / self.unit[:, None]
        sign_of = self.model.sides.sign_of
        by_load = (scaled * majorant.load_weight[sign_of]).max(axis=(0, 1))
        by_response = (scaled * majorant.response_weight[sign_of]).max(axis=(0, 2))
        self.gap_scale = np.concatenate([by_load, by_response]) + 1e-300

    def subproblem(self) -> Subproblem:
        majorant, assembly, change = self.majorant, self.assembly, self.change
        used = self.chosen.vectors
        units = majorant.units[used] * np.sqrt(self.gap_scale[used])[:, None]
        definitions = assembly.equalities(len(units))
        assembly.add(definitions, self.gap[used], -1.0)
        if majorant.separable:
            self._separable(units, definitions)
        else:
            self._compliance(units, definitions)
        y = majorant.at.x
        cost = self.model.cost * y / majorant.at.objective
        program = assembly.program(change, cost)
        return Subproblem(
            program, lambda z: y * (1.0 + z[change]), lambda: self._embedding(program)
        )

    def _embedding(self, program: ConicProgram) -> Embedding:
        at, sides = self.majorant.at, self.model.sides
        rows, case, side, response = self._main_rows
        numbers = np.full(sides.shape, -1)
        numbers.reshape(-1)[sides.rows] = np.arange(sides.rows.size)
        places, shape = (
            (rows, numbers[case, side, response]),
            (program.offset.size, sides.rows.size),
        )
        right_sides = sparse.csc_matrix(((sides.units / self.unit)[side, response], places), shape)
        variables = sparse.diags(at.x, 0, (at.x.size, program.cost.size), "csr")
        return Embedding(program, at.x, variables, at.objective, right_sides)

    def _separable(self, units: np.ndarray, definitions: Indices) -> None:
        """One cone a variable, phi t >= d^2, serves every constraint."""
        assembly, change = self.assembly, self.change
        phi, shift = assembly.variables(2, change.size)
        assembly.add(definitions[:, None], phi, self._by_variable(units**2))
        rows = assembly.equalities(change.size)
        assembly.add(rows, np.array([shift, change, phi]), np.array([[-1.0], [1.0], [-0.5]]))
        self._limits(shift)
        cones = self._rotated_cones(change, phi)
        assembly.add(cones[:, 2], change, 2.0)

    def _compliance(self, units: np.ndarray, definitions: Indices) -> None:
        """Proposition 1: a gap is the least sum of (stress - a d)^2 / t over self-stresses.

        For a load that holds the self-weight, the stresses carry the weight that d adds.
        """
        assembly, geometry = self.assembly, self.model.geometry
        stress, energy = assembly.variables(2, *units.shape)
        assembly.add(definitions[:, None], energy, 1.0)
        entries = geometry.columns
        dof = np.repeat(np.arange(geometry.size), np.diff(entries.indptr))
        values = entries.data * np.sqrt(self.majorant.volumes)[entries.indices]
        sizes = np.sqrt(np.bincount(dof, values**2))
        equilibrium = assembly.equalities(len(units), geometry.size)
        assembly.add(equilibrium[:, dof], stress[:, entries.indices], values / sizes[dof])
        if self.model.weights is not None:
            self._add_weight(equilibrium, sizes)
        self._limits(self.change)
        change = self.change[self.model.group]
        cones = self._rotated_cones(change, energy)
        assembly.add(cones[..., 2], stress, 2.0)
        assembly.add(cones[..., 2], change, -2.0 * units)

    def _add_weight(self, equilibrium: Indices, sizes: Vector) -> None:
        majorant, used = self.majorant, self.chosen.vectors
        assert self.model.weights is not None
        carried = (majorant.carried * np.sqrt(self.gap_scale))[used]
        weights, heavy = self.model.weights.tocoo(), np.flatnonzero(carried)
        forces = weights.data * majorant.volumes[weights.col] / sizes[weights.row]
        change = self.change[self.model.group[weights.col]]
        self.assembly.add(
            equilibrium[heavy][:, weights.row], change, -carried[heavy, None] * forces
        )

    def _rotated_cones(self, change: Indices, other: Indices) -> Indices:
        """Cones (1 + d) other >= (last row / 2)^2, whose last row the caller fills."""
        cones = self.assembly.cones(*other.shape, 3)
        self.assembly.constant(cones[..., :2], 1.0)
        self.assembly.add(cones[..., :2], change[:, None], 1.0)
        self.assembly.add(cones[..., :2], other[..., None], [1.0, -1.0])
        return cones

    def _limits(self, shift: Indices) -> None:
        """The linear models, the bounds on the volumes and the responses, and the norms."""
        majorant, assembly, chosen = self.majorant, self.assembly, self.chosen
        response, load = np.nonzero(chosen.pairs)
        slopes = majorant.slopes(response, load)
        rows = assembly.equalities(response.size)
        assembly.add(rows[:, None], shift, self._by_variable(slopes) / self.unit[response, None])
        assembly.add(rows, self.linear[chosen.pairs], 1.0)
        assembly.constant(rows, -majorant.at.responses[chosen.pairs] / self.unit[response])
        self._box()
        self._cap_bounds()

    def _cap_bounds(self) -> None:
        """A perturbation's bound is capped by r of (P''_B), and the main load's by limit - |r|."""
        majorant, assembly, chosen, model = self.majorant, self.assembly, self.chosen, self.model
        norms = [
            assembly.variables(len(sets), int(checks.sum()))
            for sets, checks in zip(model.sets, chosen.checks, strict=True)
        ]
        perturbed = chosen.pairs & ~chosen.is_main
        cap = np.full(perturbed.shape, -1)
        cap[perturbed] = assembly.variables(int(perturbed.sum()))

        side, response, load = np.nonzero(chosen.bounds)
        signed = model.sides.sign_of[side], response, load
        rows, unit = assembly.inequalities(side.size), self.unit[response]
        assembly.add(rows, self.linear[response, load], -majorant.signs[signed])
        for vector, weights in (
            (load, majorant.load_weight),
            (majorant.loads + response, majorant.response_weight),
        ):
            assembly.add(rows, self.gap[vector], -weights[signed] / unit / self.gap_scale[vector])
        main = chosen.is_main[load]
        self._main_rows = rows[main], chosen.case_of[load[main]], side[main], response[main]
        assembly.add(rows[~main], cap[response, load][~main], 1.0)
        limits = model.sides.units * model.sides.allowance(majorant.volumes) / self.unit
        assembly.constant(rows[main], limits[side, response][main])
        euler = response[side == EULER]
        own = self.change[model.group[model.stressed[euler]]]
        assembly.add(rows[side == EULER], own, limits[-1, euler])
        for k, checks in enumerate(chosen.checks):
            capped = load == model.mains[k]
            assembly.add(rows[capped], norms[k][:, np.cumsum(checks)[response[capped]] - 1], -1.0)
            for norm, columns in zip(norms[k], model.sets[k], strict=True):
                members = np.column_stack([norm, cap[checks, columns]])
                assembly.add(assembly.cones(*members.shape), members, 1.0)

    def _box(self) -> None:
        majorant, assembly, y = self.majorant, self.assembly, self.majorant.at.x
        rows = assembly.inequalities(y.size)
        assembly.add(rows, self.change, 1.0)
        assembly.constant(rows, 1.0 - majorant.lower / y)
        capped = np.isfinite(majorant.upper)
        used: Vector = y[capped] / majorant.upper[capped]
        rows = assembly.inequalities(used.size)
        assembly.add(rows, self.change[capped], -used)
        assembly.constant(rows, 1.0 - used)

    def _by_variable(self, values: np.ndarray) -> np.ndarray:
        """Add up the columns of the bars of each group, which share one t."""
        return (self.model.members @ values.T).T if self.model.grouped else values
