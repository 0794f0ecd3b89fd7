"""A whole problem as a list of rows that must not be positive."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.core.status import ROUNDING
from spcabench.families.models.reading.linear import numbering
from spcabench.families.models.reading.reader import Reader, constant
from spcabench.families.models.reading.unknowns import Unknowns
from spcabench.families.models.terms.atoms import Margin, exponential_cone, power_cone
from spcabench.families.models.terms.basic import Norm
from spcabench.families.models.terms.form import Form


@dataclass(frozen=True)
class Rows:
    """The entries of one constraint. Each must be zero if ``equal``, and else at most zero."""

    place: str
    form: Form
    equal: bool = False
    domain: bool = False
    """Whether it only says where a variable or an atom is defined."""


class Statement:
    """Reads a problem piece by piece. Rows in a single unknown become its bounds."""

    def __init__(self, variables: Sequence[Any]) -> None:
        self.unknowns = Unknowns(variables)
        self.read = Reader(self.unknowns)
        self.objective = Form.of(0.0)
        self.rows: list[Rows] = []
        self.constraints: list[tuple[str, Any]] = []
        """Each of the user's own constraints and domains that was read, with its place."""
        self._domains: set[tuple[bool, bytes]] = set()
        for variable in variables:
            for constraint in variable.domain:
                self.add(constraint, f"the attributes of {variable.name()}", domain=True)

    def add_all(self, constraints: Sequence[Any]) -> None:
        """Add the linear constraints first, as the others may depend on the bounds."""
        import cvxpy as cp

        for k, constraint in enumerate(constraints):
            if not isinstance(constraint, cp.Constraint):
                raise InputError(f"constraints[{k}] is not a cvxpy constraint")
        linear = [all(side.is_affine() for side in each.args) for each in constraints]
        for k in sorted(range(len(constraints)), key=lambda k: not linear[k]):
            self.add(constraints[k], f"constraints[{k}]")

    def add(self, constraint: Any, place: str, domain: bool = False) -> None:
        """Add a cvxpy constraint."""
        with self.reading(place):
            form, equal = self._excess(constraint)
            if form.is_complex:
                form = Form.stack([form.real, form.imag])
            if domain:
                if (key := (equal, form.key())) in self._domains:
                    return
                self._domains.add(key)
            self.constraints.append((place, constraint))
            self.rows.append(Rows(place, self._less_bounds(form.real, equal), equal, domain))

    def minimise(self, expression: Any) -> None:
        """Set the objective."""
        with self.reading("the objective"):
            self.objective = self.read(expression)
            if not np.isfinite(np.r_[self.objective.data, self.objective.constant]).all():
                raise InputError("its data are not finite")

    def ensure_consistent(self) -> None:
        """Refuse bounds, or linear equalities, that contradict each other."""
        from scipy.sparse.linalg import lsqr

        lower, upper = self.read.lower, self.read.upper
        if (lower > upper + ROUNDING).any():
            raise InputError("the bounds and equalities on one variable contradict each other")
        equalities = Form.stack([rows.form for rows in self.rows if rows.equal])
        if equalities.size > 1:
            matrix, wanted = equalities.matrix(lower.size), -equalities.constant
            _, reason, _, residual, *_ = lsqr(matrix, wanted, atol=1e-12, btol=1e-12, iter_lim=200)
            if reason in (0, 2) and residual > 1e-6 * max(np.abs(wanted).max(), 1.0):
                raise InputError("the equality constraints contradict each other")

    def close(self) -> tuple[Vector, Vector]:
        """The bounds. One that contradicts another becomes a constraint, which cannot be met."""
        lower, upper = self.read.lower, self.read.upper
        if (crossed := np.flatnonzero(lower > upper + ROUNDING)).size:
            form = Form.unit(crossed) - Form.of(upper[crossed])
            self.rows.append(Rows("the bounds on one variable, which cross", form))
        return lower, np.maximum(lower, upper)

    @contextlib.contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Name the place in any refusal, and afterwards add the domains of what was read."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        found, self.read.domains = self.read.domains, []
        for constraint in found:
            if not _always_holds(constraint):
                self.add(constraint, f"a domain in {place.removeprefix('a domain in ')}", True)

    def _excess(self, constraint: Any) -> tuple[Form, bool]:
        from cvxpy import constraints as kinds

        read, tape = self.read, self.read.tape
        if isinstance(constraint, kinds.Equality | kinds.Zero):
            return read(constraint.expr), True
        if isinstance(constraint, kinds.Inequality | kinds.NonPos):
            return read(constraint.expr), False
        if isinstance(constraint, kinds.NonNeg):
            return -read(constraint.expr), False
        if isinstance(constraint, kinds.SOC):
            limit, vectors = constraint.args
            entries = read.sized(vectors).take(by_cone(numbering(vectors.shape), constraint))
            return tape.add(Norm(), entries, limit.size) - read(limit), False
        if not all(side.is_affine() for side in constraint.args):
            raise InputError(
                f"a {type(constraint).__name__} constraint must be affine; give its argument a "
                "variable of its own, with =="
            )
        if isinstance(constraint, kinds.PSD):
            return tape.largest_eigenvalue(-read(constraint.expr), constraint.expr.shape), False
        starts = np.cumsum([0] + [side.size for side in constraint.args])
        labels = [s + numbering(a.shape) for a, s in zip(constraint.args, starts, strict=False)]
        margin, points = cone_points(constraint, labels)
        entries = Form.stack([read(side) for side in constraint.args]).take(points)
        return tape.add(margin, entries, len(points)), False

    def _less_bounds(self, form: Form, equal: bool) -> Form:
        """Tighten the bounds, and return the rows that are neither bounds nor always true."""
        if not np.isfinite(form.data).all() or np.isnan(form.constant).any():
            raise InputError("its data are not finite")
        if form.data.size != form.size or (form.rows != np.arange(form.size)).any():
            if not self.read.tape.is_affine(form):
                return form.take(np.flatnonzero(form.constant > -np.inf))
            form = Form.from_matrix(form.matrix(), form.constant)
        counts = np.bincount(form.rows, minlength=form.size)
        single = (counts[form.rows] == 1) & (form.columns < self.unknowns.size) & (form.data != 0)
        index, slope = form.columns[single], form.data[single]
        edge: Vector = -form.constant[form.rows[single]] / slope + 0.0
        lower, upper = self.read.lower, self.read.upper
        np.maximum.at(lower, index[equal | (slope < 0)], edge[equal | (slope < 0)])
        np.minimum.at(upper, index[equal | (slope > 0)], edge[equal | (slope > 0)])
        excess = np.abs(form.constant) if equal else form.constant
        kept = ((counts > 0) | (excess > 1e-12)) & (excess > -np.inf)
        kept[form.rows[single]] = False
        return form.take(np.flatnonzero(kept))


def by_cone(array: np.ndarray, constraint: Any) -> np.ndarray:
    """An argument of a constraint that holds several cones along an axis, with a row for each."""
    return array.reshape(1, -1) if array.ndim < 2 else array if constraint.axis else array.T


def cone_points(constraint: Any, arguments: list[np.ndarray]) -> tuple[Margin, np.ndarray]:
    """The cone of an exponential or power constraint, and its arguments with a row for each."""
    from cvxpy import constraints as kinds

    if isinstance(constraint, kinds.PowConeND):
        weights = by_cone(constant(constraint.alpha), constraint)
        return power_cone(weights), np.c_[by_cone(arguments[0], constraint), np.ravel(arguments[1])]
    if not isinstance(constraint, kinds.ExpCone | kinds.PowCone3D):
        raise InputError(f"{type(constraint).__name__} constraints are not supported")
    points = np.stack([np.ravel(argument) for argument in arguments], axis=1)
    if isinstance(constraint, kinds.ExpCone):
        return exponential_cone(), points
    share = np.ravel(constant(constraint.alpha))
    return power_cone(np.c_[share, 1 - share]), points


def _always_holds(domain: Any) -> bool:
    return type(domain).__name__ == "Inequality" and domain.expr.is_nonpos()
