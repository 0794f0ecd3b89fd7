"""Read a cvxpy expression into a form, adding its nonlinear terms to a tape."""

import math
from collections import Counter
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.errors import InputError
from spcabench.families.models.reading import fractions, hermitian, linear, quadratics, signs, trees
from spcabench.families.models.reading.tape import Tape
from spcabench.families.models.reading.unknowns import Unknowns
from spcabench.families.models.terms.atoms import QUANTUM, Atom
from spcabench.families.models.terms.basic import Largest, Norm, Squares
from spcabench.families.models.terms.curves import CURVES, WAVES, Curve, Wave
from spcabench.families.models.terms.entropy import LogSumExp
from spcabench.families.models.terms.form import Form
from spcabench.families.models.terms.implicit import Implicit
from spcabench.families.models.terms.regional import RUNAWAYS, Reciprocal, Runaway

_OF_SIZES = ("power", "huber", "pnorm", "quad_over_lin")
"""Atoms that depend on the sizes of their first argument's entries alone."""
_OF_SYMMETRIC = ("matrixfrac", "tr_inv", *QUANTUM)


class Reader:
    """Reads expressions with the values that their parameters have now."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.tape = Tape(unknowns.size)
        self.domains: list[Any] = []
        """The cvxpy constraints under which the atoms that were read are defined."""
        self.lower, self.upper = np.full((2, unknowns.size), [[-np.inf], [np.inf]])
        """Bounds on the unknowns, as far as they are known. They give divisors their signs."""
        self.known: list[Form] = []
        """Rows that are at most zero. They too give divisors their signs."""
        self.has_partial = False
        """Whether a partial optimisation was read."""
        pairs = zip(unknowns.variables, unknowns.forms, strict=True)
        self._variables = {variable.id: form for variable, form in pairs}
        self._read = {id(each): (each, form) for each, form in unknowns.stand_ins}
        self._depth, self._dropped = 0, set[int]()

    def __call__(self, expression: Any) -> Form:
        """The expression's entries, flattened by rows."""
        if id(expression) not in self._read:
            self._depth += 1
            if self._depth > trees.SHALLOW:
                self._from_leaves(expression)
            self._read[id(expression)] = expression, self.written_out(expression)
            self._depth -= 1
        return self._read[id(expression)][1]

    def sized(self, expression: Any) -> Form:
        """The expression as an argument whose signs do not matter."""
        form = self(expression)
        if self.tape.is_affine(form) and not form.is_complex:
            return form
        return self._abs_of(expression)

    def _from_leaves(self, expression: Any) -> None:
        """Read from the leaves up.

        The forms of a long chain would fill memory. So each is dropped after its last use here,
        unless it was dropped before and needed again.
        """
        nodes = trees.post_order([expression], self._can_wait)
        uses = Counter(id(part) for node in nodes for part in trees.parts(node))
        passing = set(map(id, nodes)) - self._dropped
        for node in nodes[:-1]:
            self._read[id(node)] = node, self.written_out(node)
            for part in map(id, trees.parts(node)):
                uses[part] -= 1
                if part in passing and not uses[part]:
                    del self._read[part]
                    self._dropped.add(part)

    def _can_wait(self, node: Any) -> bool:
        """Whether reading it needs no recursion, or it is no expression."""
        return id(node) in self._read or not hasattr(node, "is_constant") or node.is_constant()

    def written_out(self, atom: Any) -> Form:
        """The form from those of the arguments, even if the expression has a stand-in."""
        import cvxpy as cp
        from cvxpy.atoms.affine.affine_atom import AffAtom

        name = _name(atom)
        if isinstance(atom, cp.Variable):
            if atom.id not in self._variables:
                raise InputError(f"it uses a second variable, {atom.name()}")
            return self._variables[atom.id]
        if atom.is_constant():
            return Form.of(constant(atom))
        if name in ("indicator", "partialproblem"):
            return self._lifted(atom)
        if not isinstance(atom, cp.atoms.atom.Atom):
            raise InputError(f"{name} is no atom of cvxpy")
        if name == "power" and atom.p.parameters():
            return self(cp.power(atom.args[0], float(constant(atom.p))))
        if (real := hermitian.as_real(atom)) is not None:
            return self(real)
        self.domains += _domain(atom)
        special = getattr(self, f"_read_{name}", None)
        if special and (form := special(atom)) is not None:
            return form
        if isinstance(atom, AffAtom) and atom.is_atom_affine():
            return linear.apply(atom, [self(argument) for argument in atom.args])
        if name in WAVES:
            return self.tape.add(Wave(name), self(atom.args[0]), atom.size)
        if name in RUNAWAYS:
            return self.tape.add(Runaway(name), self(atom.args[0]), atom.size)
        if atom.is_atom_convex() or atom.is_atom_concave():
            return self._curved(atom)
        raise InputError(f"{name} is neither convex nor concave, and no majorant is known for it")

    def _lifted(self, expression: Any) -> Form:
        """An indicator or a partial optimisation. Its constraints become its domain."""
        if not trees.is_partial(expression):
            self.domains += expression.args
            return Form.of(0.0)
        objective, *constraints = trees.parts(expression)
        self.domains, self.has_partial = self.domains + constraints, True
        return self(objective)

    def _read_perspective(self, atom: Any) -> Form:
        """Also a support function."""
        arguments = Form.stack([self(argument) for argument in atom.args])
        outer = 1 if atom.is_convex() else -1
        plain = self.tape.is_affine(arguments) and not arguments.is_complex
        if not (plain and (outer > 0 or atom.is_concave())):
            raise InputError(f"{_name(atom)} must be convex or concave, of real affine arguments")
        return self.tape.add(Implicit(atom, outer), arguments, 1).times(outer)

    _read_suppfuncatom = _read_perspective

    def _curved(self, atom: Any) -> Form:
        """A convex or concave atom, turned by signs into one that is convex and rising."""
        from cvxpy.atoms.elementwise.elementwise import Elementwise

        name, outer = _name(atom), 1 if atom.is_atom_convex() else -1
        forms, shapes, inner = [], list[tuple[int, ...] | None](), []
        for k, argument in enumerate(atom.args):
            if argument.is_constant():
                constant(argument)
                shapes.append(None)
                continue
            form, sign = self(argument), 1
            if form.is_complex or not self.tape.is_affine(form):
                if atom.is_incr(k) or atom.is_decr(k):
                    sign = outer if atom.is_incr(k) else -outer
                elif name in _OF_SIZES and k == 0 and outer == 1:
                    form = self.tape.modulus(form)
                else:
                    what = "complex" if form.is_complex else "not affine"
                    raise InputError(
                        f"the argument {argument} of {name} is {what}, and {name} is not "
                        "monotone in it; give the argument a real variable of its own, with =="
                    )
            shapes.append(shape := atom.shape if isinstance(atom, Elementwise) else argument.shape)
            forms.append(form.broadcast(argument.shape, shape).times(sign))
            inner.append(np.full(forms[-1].size, float(sign)))
        kind: Curve | Atom
        if name in CURVES:
            given = getattr(atom, "p", getattr(atom, "M", None))
            parameter = 0.0 if given is None else float(constant(given))
            one_sided = bool(atom._domain())
            kind = Curve(name, parameter, outer, sign, one_sided, type(atom).__name__)
        else:
            kind = Atom(atom, shapes, outer, np.concatenate(inner))
        return self.tape.add(kind, Form.stack(forms), atom.size).times(outer)

    def _spread(self, atom: Any) -> list[Form]:
        return [self(argument).broadcast(argument.shape, atom.shape) for argument in atom.args]

    def _abs_of(self, expression: Any) -> Form:
        if expression.is_nonneg() or expression.is_nonpos():
            return self(expression).times(1.0 if expression.is_nonneg() else -1.0)
        return self.tape.modulus(self(expression))

    def _read_addexpression(self, atom: Any) -> Form | None:
        summands = fractions.merged(atom.args) if atom.size == 1 else None
        return Form.total([self(summand) for summand in summands]) if summands else None

    def _read_abs(self, atom: Any) -> Form:
        return self._abs_of(atom.args[0])

    def _read_maximum(self, atom: Any) -> Form:
        return self.tape.across(Largest(), self._spread(atom))

    def _read_minimum(self, atom: Any) -> Form:
        return -self.tape.across(Largest(), [-form for form in self._spread(atom)])

    def _read_max(self, atom: Any) -> Form:
        return self.tape.add(Largest(), self(atom.args[0]).take(linear.groups(atom)), atom.size)

    def _read_min(self, atom: Any) -> Form:
        return -self.tape.add(Largest(), -self(atom.args[0]).take(linear.groups(atom)), atom.size)

    def _read_cummax(self, atom: Any) -> Form:
        entries = linear.numbering(atom.shape)
        lines = np.moveaxis(entries, atom.axis or 0, 0).reshape(atom.shape[atom.axis or 0], -1)
        maxima = self.tape.running_maxima(self(atom.args[0]), lines)
        return maxima.take(np.argsort(lines, axis=None))

    def _read_log_sum_exp(self, atom: Any) -> Form:
        return self.tape.add(LogSumExp(), self(atom.args[0]).take(linear.groups(atom)), atom.size)

    def _read_norm1(self, atom: Any) -> Form:
        return self._abs_of(atom.args[0]).sums(linear.groups(atom))

    def _read_norm_inf(self, atom: Any) -> Form:
        sizes = self._abs_of(atom.args[0]).take(linear.groups(atom))
        return self.tape.add(Largest(), sizes, atom.size)

    def _read_pnorm(self, atom: Any) -> Form | None:
        if atom.p != 2:
            return None
        return self.tape.add(Norm(), self.sized(atom.args[0]).take(linear.groups(atom)), atom.size)

    def _read_quad_over_lin(self, atom: Any) -> Form | None:
        if not atom.args[1].is_constant():
            return None
        entries = self.sized(atom.args[0]).take(linear.groups(atom))
        return self.tape.add(Squares(), entries, atom.size).times(1 / constant(atom.args[1]).item())

    def _read_power(self, atom: Any) -> Form | None:
        if (exponent := constant(atom.p)) == 2:
            return self.tape.add(Squares(), self.sized(atom.args[0]), atom.size)
        return self(atom.args[0]) if exponent == 1 else None

    def _read_xexp(self, atom: Any) -> Form | None:
        import cvxpy as cp

        argument = atom.args[0]
        return None if argument.is_nonneg() else self(cp.multiply(argument, cp.exp(argument)))

    def _read_entr(self, atom: Any) -> Form | None:
        if self.tape.is_affine(form := self(atom.args[0])):
            return None
        return -self.tape.relative_entropy(form, Form.of(np.ones(form.size)))

    def _read_rel_entr(self, atom: Any) -> Form:
        return self.tape.relative_entropy(*self._spread(atom))

    def _read_kl_div(self, atom: Any) -> Form:
        u, v = self._spread(atom)
        return Form.total([self.tape.relative_entropy(u, v), -u, v])

    def _read_sum(self, atom: Any) -> Form | None:
        """A sum of squares takes one cone, and not one for each entry."""
        entries = atom.args[0]
        if _name(entries) != "power" or constant(entries.p) != 2:
            return None
        return self.tape.add(
            Squares(), self.sized(entries.args[0]).take(linear.groups(atom)), atom.size
        )

    def _read_huber(self, atom: Any) -> Form | None:
        """With its argument in units of the threshold."""
        import cvxpy as cp

        if (threshold := float(constant(atom.M))) in (0, 1):
            return None
        return self(cp.huber(atom.args[0] / threshold)).times(threshold**2)

    def _read_log1p(self, atom: Any) -> Form:
        import cvxpy as cp

        return self(cp.log(1 + atom.args[0]))

    def _read_lambda_max(self, atom: Any) -> Form | None:
        if not self.tape.is_affine(form := self(atom.args[0])):
            return None
        return self.tape.largest_eigenvalue(form, atom.args[0].shape)

    def _read_quadform(self, atom: Any) -> Form:
        vector, matrix = atom.args
        if not matrix.is_constant():
            return self(vector.H @ matrix @ vector).real
        return self.tape.quadratic(self(vector), _matrix(matrix))

    def _read_multiply(self, atom: Any) -> Form:
        return self.tape.product(*self._spread(atom))

    def _read_prod(self, atom: Any) -> Form:
        return reduce(self.tape.product, map(self(atom.args[0]).take, linear.groups(atom).T))

    def _read_mulexpression(self, atom: Any) -> Form:
        left, right = atom.args
        if not (left.ndim and right.ndim):
            return self._read_multiply(atom)
        if left.is_constant():
            return linear.times_matrix(self(right), right.shape, constant(left), on_left=True)
        if right.is_constant():
            return linear.times_matrix(self(left), left.shape, constant(right), on_left=False)
        if atom.size == 1 and (form := self._quadratic(self(left), self(right))) is not None:
            return form
        first, second = linear.factors(left.shape, right.shape)
        products = self.tape.product(self(left).take(first), self(right).take(second))
        return products.sums(linear.numbering(first.shape))

    def _quadratic(self, left: Form, right: Form) -> Form | None:
        """An inner product such as x @ P @ x, whose factors share unknowns, as a quadratic form."""
        both = Form.stack([left, right])
        used = np.unique(both.columns)
        plain = self.tape.is_affine(both) and not both.is_complex
        if not (plain and np.intersect1d(left.columns, right.columns).size):
            return None
        first, second = (form.real.matrix(self.tape.unknowns)[:, used] for form in (left, right))
        fill = first.getnnz(axis=1).astype(float) @ second.getnnz(axis=1)
        if used.size > quadratics.DENSE and fill > 10 * both.data.size:
            return None
        sloped = left.times(right.constant) + right.times(left.constant)
        rest = (sloped - Form.of(left.constant * right.constant)).sums(np.arange(left.size)[None])
        squares = self.tape.quadratic(Form.unit(used), first.T @ second)
        # Products bound a large indefinite form better than Gershgorin's shift does.
        return None if used.size > quadratics.DENSE and squares.data.size > 1 else squares + rest

    def _read_divexpression(self, atom: Any) -> Form:
        import cvxpy as cp

        divisor = atom.args[1]
        if divisor.is_constant():
            above, below = self._spread(atom)
            return above.times(1 / below.constant)
        if self(divisor).is_complex:
            return self(cp.multiply(atom.args[0], cp.conj(divisor)) / cp.square(cp.abs(divisor)))
        if not (sign := self._sign(divisor)):
            inverse = self.tape.add(Reciprocal(), self(divisor), divisor.size)
            return self.tape.product(
                self._spread(atom)[0], inverse.broadcast(divisor.shape, atom.shape)
            )
        return self(cp.multiply(sign * atom.args[0], cp.inv_pos(sign * divisor)))

    def _sign(self, expression: Any, depth: int = 0) -> int:
        """1 or -1 if cvxpy or the constraints show that all entries have that sign, or else 0."""
        if expression.is_nonneg() or expression.is_nonpos():
            return 1 if expression.is_nonneg() else -1
        name, form = _name(expression), self(expression).real
        for known in ([], self.known):
            for sign in (1, -1):
                if signs.never_negative(form.times(sign), known, self.lower, self.upper):
                    return sign
        if depth > trees.SHALLOW:
            return 0
        if name in ("multiply", "mulexpression", "divexpression"):
            return math.prod(self._sign(argument, depth + 1) for argument in expression.args)
        if name in ("addexpression", "sum", "index", "promote", "negexpression"):
            found = {self._sign(argument, depth + 1) for argument in expression.args}
            return found.pop() * (-1 if name == "negexpression" else 1) if len(found) == 1 else 0
        return 0


def constant(expression: Any) -> Any:
    """The value of an expression without variables, as an array or a sparse matrix."""
    if (value := expression.value) is None:
        unset = [p.name() for p in expression.parameters() if p.value is None]
        raise InputError(f"the parameter {', '.join(unset)} has no value")
    value = value if sparse.issparse(value) else np.asarray(value)
    if np.isnan(value.data if sparse.issparse(value) else value).any():
        raise InputError("its data hold a not-a-number")
    return value


def _matrix(expression: Any) -> Any:
    """A constant square matrix, which stays sparse if it is."""
    value = constant(expression)
    if not np.isfinite(value.data if sparse.issparse(value) else value).all():
        raise InputError("its data are not finite")
    return value.reshape(expression.shape) * 1.0


def _domain(atom: Any) -> list[Any]:
    """cvxpy's, and symmetry where an atom reads just one triangle of a definite matrix."""
    if (name := _name(atom)) == "xexp":  # That is where it is convex, and not where it is defined.
        return []
    matrices = atom.args[name == "matrixfrac" :] if name in _OF_SYMMETRIC else []
    return [*atom._domain(), *(m == m.H for m in matrices if not m.is_hermitian())]


def _name(atom: Any) -> str:
    return type(atom).__name__.removesuffix("Approx").lower()
