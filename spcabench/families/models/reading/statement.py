"""A whole problem as a list of rows that must not be positive."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Vector
from spcabench.core.errors import InputError
from spcabench.core.status import ROUNDING
from spcabench.families.models.reading import trees
from spcabench.families.models.reading.linear import numbering, steps
from spcabench.families.models.reading.reader import Reader, constant
from spcabench.families.models.reading.unknowns import Unknowns
from spcabench.families.models.terms.atoms import Margin, entropy_cone, exponential_cone, power_cone
from spcabench.families.models.terms.basic import Norm
from spcabench.families.models.terms.form import Form
from spcabench.families.models.terms.regional import Reciprocal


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

    def __init__(self, variables: Sequence[Any], stand_ins: Sequence[Any] = ()) -> None:
        """``stand_ins`` are expressions that get unknowns of their own."""
        self.unknowns = Unknowns(variables, stand_ins)
        self.read = Reader(self.unknowns)
        self.objective = Form.of(0.0)
        self.rows: list[Rows] = []
        self.constraints: list[tuple[str, Any]] = []
        """Each of the user's own constraints and domains that was read, with its place."""
        self._domains: set[tuple[bool, bytes]] = set()
        for variable in variables:
            for constraint in variable.domain:
                self.add(constraint, f"the attributes of {variable.name()}", domain=True)
        for expression, form in self.unknowns.stand_ins:
            with self.reading(place := f"a long {type(expression).__name__}"):
                if type(expression).__name__ == "cumsum":
                    excess = self.read(expression.args[0]) - steps(expression, form)
                else:
                    excess = self.read.written_out(expression) - form
                excess = excess if expression.is_convex() else -excess
                self.rows.append(Rows(place, excess.real, expression.is_affine()))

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
            self._ensure_bounding(constraint, constraint.is_dcp)
            if form.is_complex:
                form = Form.stack([form.real, form.imag])
            if domain:
                if (key := (equal, form.key())) in self._domains:
                    return
                self._domains.add(key)
            self.constraints.append((place, constraint))
            form = self._less_bounds(form.real, equal, constraint)
            self.rows.append(Rows(place, form, equal, domain))
            self.read.known += [form, -form][: 1 + equal] if form.size else []

    def minimise(self, expression: Any) -> None:
        """Set the objective."""
        with self.reading("the objective"):
            self.objective = self.read(expression)
            self._ensure_bounding(expression, expression.is_convex)
            if not np.isfinite(np.r_[self.objective.data, self.objective.constant]).all():
                raise InputError("its data are not finite")

    def ensure_consistent(self) -> None:
        """Refuse bounds, or linear equalities, that contradict each other."""
        from scipy.sparse.linalg import lsqr

        if self._crossed().size:
            raise InputError("the bounds and equalities on one variable contradict each other")
        equalities = Form.stack([rows.form for rows in self.rows if rows.equal])
        if equalities.size > 1:
            matrix, wanted = equalities.matrix(self.unknowns.size), -equalities.constant
            for _ in range(20):  # Balance the rows and the columns, so that no units matter.
                rows, columns = (
                    np.sqrt(abs(matrix).max(axis=axis).toarray().ravel()) for axis in (1, 0)
                )
                rows[rows == 0], columns[columns == 0] = 1.0, 1.0
                matrix = sparse.diags(1 / rows) @ matrix @ sparse.diags(1 / columns)
                wanted = wanted / rows
            wanted = wanted / (np.abs(wanted).max() or 1.0)
            _, reason, _, residual, *_ = lsqr(matrix, wanted, atol=1e-12, btol=1e-12, iter_lim=200)
            if reason in (0, 2) and residual > 1e-6:
                raise InputError("the equality constraints contradict each other")

    def close(self) -> tuple[Vector, Vector]:
        """The bounds. One that contradicts another becomes a constraint, which cannot be met."""
        lower, upper = self.read.lower, self.read.upper
        if (crossed := self._crossed()).size:
            form = Form.unit(crossed) - Form.of(upper[crossed])
            self.rows.append(Rows("the bounds on one variable, which cross", form))
        return lower, np.maximum(lower, upper)

    def positive_divisors(self) -> "Statement | None":
        """The domains and the linear rows, with each divisor of unknown sign positive, if any."""
        divisors = [t.arguments for t in self.read.tape.terms if isinstance(t.kind, Reciprocal)]
        if not divisors:
            return None
        other = copy.copy(self)
        other.objective = Form.of(0.0)
        other.rows = [r for r in self.rows if r.domain or self.read.tape.is_affine(r.form)]
        other.rows.append(Rows("a divisor", -Form.stack(divisors), domain=True))
        return other

    @contextlib.contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Name the place in any refusal, and afterwards add the domains of what was read."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        except RecursionError:
            raise InputError(
                f"{place}: it is nested too deeply for cvxpy; raise sys.setrecursionlimit, or "
                "give some steps variables of their own, with =="
            ) from None
        found, self.read.domains = self.read.domains, []
        for constraint in found:
            if not _always_holds(constraint):
                self.add(constraint, f"a domain in {place.removeprefix('a domain in ')}", True)

    def _crossed(self) -> Indices:
        """The unknowns whose bounds contradict each other by more than rounding."""
        lower, upper = self.read.lower, self.read.upper
        crossed = np.flatnonzero(lower > upper)
        return crossed[~np.isclose(lower[crossed], upper[crossed], ROUNDING, 0.0)]

    def _ensure_bounding(self, item: Any, is_convex: Callable[[], bool]) -> None:
        """A partial optimisation is read as its objective, which bounds it on one side only."""
        partial = self.read.has_partial and any(map(trees.is_partial, trees.post_order([item])))
        if partial and not is_convex():
            raise InputError("partial_optimize can be used only where cvxpy's convex rules hold")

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
            return tape.largest_eigenvalue(
                -read(constraint.expr), constraint.expr.shape, True
            ), False
        starts = np.cumsum([0] + [side.size for side in constraint.args])
        labels = [s + numbering(a.shape) for a, s in zip(constraint.args, starts, strict=False)]
        margin, points = cone_points(constraint, labels)
        entries = Form.stack([read(side) for side in constraint.args]).take(points)
        return tape.add(margin, entries, len(points)), False

    def _less_bounds(self, form: Form, equal: bool, constraint: Any) -> Form:
        """Tighten the bounds, and return the rows that are neither bounds nor always true."""
        if not np.isfinite(form.data).all() or np.isnan(form.constant).any():
            raise InputError("its data are not finite")
        if form.data.size != form.size or (form.rows != np.arange(form.size)).any():
            if not self.read.tape.is_affine(form):
                return form.take(np.flatnonzero(form.constant > -np.inf))
            form = Form.from_matrix(form.matrix(), form.constant)
        counts = np.bincount(form.rows[form.data != 0], minlength=form.size)
        single = (counts[form.rows] == 1) & (form.columns < self.unknowns.size) & (form.data != 0)
        index, slope = form.columns[single], form.data[single]
        edge: Vector = -form.constant[form.rows[single]] / slope + 0.0
        lower, upper = self.read.lower, self.read.upper
        np.maximum.at(lower, index[equal | (slope < 0)], edge[equal | (slope < 0)])
        np.minimum.at(upper, index[equal | (slope > 0)], edge[equal | (slope > 0)])
        excess = np.abs(form.constant) if equal else form.constant
        kept = ((counts > 0) | (excess > 0)) & (excess > -np.inf)
        if (doubtful := kept & (counts == 0)).any() and _is_comparison(constraint):
            side, shape = constraint.args[0], constraint.shape
            size = np.resize(
                np.abs(self.read(side).broadcast(side.shape, shape).constant), kept.size
            )
            kept[doubtful] = (excess > 1e-12 * size)[doubtful] | np.isinf(excess[doubtful])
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
    if not isinstance(constraint, kinds.ExpCone | kinds.RelEntrConeQuad | kinds.PowCone3D):
        raise InputError(f"{type(constraint).__name__} constraints are not supported")
    points = np.stack([np.ravel(argument) for argument in arguments], axis=1)
    if isinstance(constraint, kinds.RelEntrConeQuad):  # Exactly, and not by quadrature.
        return entropy_cone(), points
    if isinstance(constraint, kinds.ExpCone):
        return exponential_cone(), points
    share = np.ravel(constant(constraint.alpha))
    return power_cone(np.c_[share, 1 - share]), points


def _is_comparison(constraint: Any) -> bool:
    return type(constraint).__name__ in ("Equality", "Inequality")


def _always_holds(domain: Any) -> bool:
    return type(domain).__name__ == "Inequality" and domain.expr.is_nonpos()
