"""The list of a problem's nonlinear terms, and the ways to add one."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices
from spcabench.families.models.reading import quadratics
from spcabench.families.models.reading.linear import numbering
from spcabench.families.models.terms.base import Kind
from spcabench.families.models.terms.basic import Eigenvalue, Largest, Norm, Product, Squares
from spcabench.families.models.terms.entropy import RelativeEntropy
from spcabench.families.models.terms.form import Form


class Term(NamedTuple):
    """A kind applied to arguments. Its results are the columns from ``first`` on."""

    kind: Kind
    arguments: Form
    counts: Indices
    first: int


class Tape:
    """Terms in an order in which each uses only the unknowns and earlier terms."""

    def __init__(self, unknowns: int) -> None:
        self.unknowns = self.width = unknowns
        self.terms: list[Term] = []
        self._seen: dict[tuple[Kind, int, bytes], Form] = {}

    def add(self, kind: Kind, arguments: Form, size: int) -> Form:
        """The ``size`` results of a term. One that is there already is not added again."""
        arguments = arguments.real
        if (key := (kind, size, arguments.key())) not in self._seen:
            counts = np.full(size, arguments.size // size)
            self.terms.append(Term(kind, arguments, counts, self.width))
            self._seen[key] = Form.unit(self.width + np.arange(size))
            self.width += size
        return self._seen[key]

    def is_affine(self, form: Form) -> bool:
        """Whether a form holds no term."""
        return not (form.columns >= self.unknowns).any()

    def across(self, kind: Kind, forms: list[Form]) -> Form:
        """A kind applied, entry by entry, to forms of one size."""
        size = forms[0].size
        return self.add(kind, Form.stack(forms).take(numbering((len(forms), size)).T), size)

    def running_maxima(self, form: Form, lines: Indices) -> Form:
        """Those down each column of ``lines``, which lists entries, in about two terms an entry."""
        if (length := len(lines)) == 1:
            return form.take(lines)
        half, places = length // 2, numbering(lines.shape)
        pairs = self.across(Largest(), [form.take(lines[: 2 * half : 2]), form.take(lines[1::2])])
        odd = self.running_maxima(pairs, places[:half])
        parts = [form.take(lines[0]), odd]
        if length > 2:
            before = odd.take(places[: (length - 1) // 2])
            parts.append(self.across(Largest(), [before, form.take(lines[2::2])]))
        return Form.stack(parts).take(
            np.argsort(np.r_[places[:1], places[1::2], places[2::2]], None)
        )

    def modulus(self, form: Form) -> Form:
        """The absolute value of each entry."""
        if form.is_complex:
            return self.across(Norm(), [self.even(form.real), self.even(form.imag)])
        return self.across(Largest(absolute=True), [form, -form])

    def even(self, form: Form) -> Form:
        """A real form that a function of sizes alone can take: affine, or never negative."""
        return form if self.is_affine(form) and not form.is_complex else self.modulus(form)

    def product(self, left: Form, right: Form) -> Form:
        """The product of two forms, entry by entry."""
        if left.is_complex or right.is_complex:
            real = self.product(left.real, right.real) - self.product(left.imag, right.imag)
            imaginary = self.product(left.real, right.imag) + self.product(left.imag, right.real)
            return real + imaginary.times(1j)
        moves = [np.bincount(f.rows, f.data != 0, f.size) > 0 for f in (left, right)]
        if not (both := moves[0] & moves[1]).all():  # A constant factor needs no majorant.
            plain = left.times(right.constant * ~moves[1]) + right.times(
                left.constant * (moves[1] & ~both)
            )
            if not (kept := np.flatnonzero(both)).size:
                return plain.tidied()
            products = self.product(left.take(kept), right.take(kept))
            return plain.tidied() + products.take(np.where(both, both.cumsum() - 1, -1))
        if left.key() == right.key():
            return self.add(Squares(), self.even(left), left.size)
        return self.across(Product(), [left, right])

    def quadratic(self, form: Form, matrix: Any) -> Form:
        """x* M x, as one sum of squares less another. M may be sparse."""
        if form.is_complex:
            blocks = [[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]
            matrix = sparse.bmat(blocks) if sparse.issparse(matrix) else np.block(blocks)
            form = Form.stack([form.real, form.imag])
        parts = [
            self.add(Squares(), self.even(form.mapped(root)), 1).times(sign)
            for sign, root in quadratics.roots(matrix.real).items()
            if root.shape[0]
        ]
        return Form.total([Form.of(0.0), *parts])

    def relative_entropy(self, u: Form, v: Form) -> Form:
        """u log(u / v), entry by entry."""
        if self.is_affine(u):
            return self.across(RelativeEntropy(), [u, -v])
        envelopes = [self.across(RelativeEntropy(side), [u.times(side), -v]) for side in (1, -1)]
        return Form.total([*envelopes, v.times(1 / np.e)])

    def largest_eigenvalue(self, form: Form, shape: tuple[int, ...], cone: bool = False) -> Form:
        """That of the symmetric, or Hermitian, part of each matrix."""
        order = shape[-1]
        entries = numbering(shape).reshape(-1, order, order)
        mirrored = form.take(entries.swapaxes(1, 2))
        whole = (form.real + mirrored.real).times(0.5)
        if form.is_complex:
            skew = (form.imag - mirrored.imag).times(0.5)
            blocks = [[entries, entries + form.size], [entries + 2 * form.size, entries]]
            whole, order = Form.stack([whole, -skew, skew]).take(np.block(blocks)), 2 * order
        return self.add(Eigenvalue(order, cone), whole, len(entries))
