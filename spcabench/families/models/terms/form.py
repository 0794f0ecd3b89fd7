"""Affine functions of the unknowns and of the nonlinear terms, in a form that is cheap to build."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Sparse
from spcabench.core.entries import by_rows, rows_of

_NONE = np.zeros(0, dtype=int)
_TIDY = 256
"""A sum with more coefficients than this has its repeated ones added up."""


@dataclass(frozen=True, eq=False)
class Form:
    """The vector ``constant + M @ w``, with M given by its entries, which may be complex.

    The columns w are the problem's unknowns and then the values of its terms. Arrays are
    flattened by rows.
    """

    rows: Indices
    columns: Indices
    data: np.ndarray
    constant: np.ndarray

    @classmethod
    def of(cls, value: Any) -> "Form":
        """A constant."""
        dense = value.toarray() if sparse.issparse(value) else value
        return cls(_NONE, _NONE, np.zeros(0), np.ravel(dense) + 0.0)

    @classmethod
    def unit(cls, columns: Indices) -> "Form":
        """The given columns themselves."""
        return cls(np.arange(columns.size), columns, np.ones(columns.size), np.zeros(columns.size))

    @classmethod
    def stack(cls, forms: Sequence["Form"]) -> "Form":
        """One below the other."""
        if len(forms) < 2:
            return forms[0] if forms else cls.of([])
        starts = np.cumsum([0] + [form.size for form in forms])
        return cls(
            np.concatenate([f.rows + start for f, start in zip(forms, starts, strict=False)]),
            np.concatenate([form.columns for form in forms]),
            np.concatenate([form.data for form in forms]),
            np.concatenate([form.constant for form in forms]),
        )

    @classmethod
    def total(cls, forms: Sequence["Form"]) -> "Form":
        """The sum of forms of one size."""
        result = cls(
            np.concatenate([form.rows for form in forms]),
            np.concatenate([form.columns for form in forms]),
            np.concatenate([form.data for form in forms]),
            np.sum([form.constant for form in forms], axis=0),
        )
        return (
            result.from_matrix(result.matrix(), result.constant)
            if result.data.size > _TIDY
            else result
        )

    @property
    def size(self) -> int:
        """The number of entries."""
        return self.constant.size

    @property
    def is_complex(self) -> bool:
        """Whether an entry can have an imaginary part."""
        parts = self.data, self.constant
        return any(np.iscomplexobj(part) and part.imag.any() for part in parts)

    @property
    def real(self) -> "Form":
        """The real part."""
        return Form(self.rows, self.columns, self.data.real, self.constant.real)

    @property
    def imag(self) -> "Form":
        """The imaginary part."""
        return Form(self.rows, self.columns, self.data.imag, self.constant.imag)

    def __add__(self, other: "Form") -> "Form":
        return Form.total([self, other])

    def __sub__(self, other: "Form") -> "Form":
        return Form.total([self, -other])

    def __neg__(self) -> "Form":
        return self.times(-1.0)

    def times(self, factors: Any) -> "Form":
        """Each entry times a number, or times its own factor."""
        each = factors[self.rows] if np.ndim(factors) else factors
        return Form(self.rows, self.columns, self.data * each, self.constant * factors)

    def take(self, entries: Indices) -> "Form":
        """The chosen entries, in any order and with repeats. -1 chooses a zero."""
        entries = np.ravel(entries)
        order, starts, counts = self._by_row
        chosen = counts[entries]
        rows = np.repeat(np.arange(entries.size), chosen)
        picked = order[np.arange(rows.size) + (starts[entries] - chosen.cumsum() + chosen)[rows]]
        constant = np.append(self.constant, 0.0)[entries]
        return Form(rows, self.columns[picked], self.data[picked], constant)

    def tidied(self) -> "Form":
        """The same without its zero coefficients."""
        kept = self.data != 0
        return Form(self.rows[kept], self.columns[kept], self.data[kept], self.constant)

    def broadcast(self, shape: tuple[int, ...], target: tuple[int, ...]) -> "Form":
        """The array of the given shape, repeated as NumPy would to fill ``target``."""
        if self.size == np.prod(target, dtype=int):
            return self
        return self.take(np.broadcast_to(np.arange(self.size).reshape(shape), target))

    def sums(self, groups: Indices) -> "Form":
        """For each row of ``groups``, the sum of the entries that it lists."""
        listed, (count, width) = self.take(groups), groups.shape
        constant = listed.constant.reshape(count, width).sum(axis=1)
        return Form(listed.rows // width, listed.columns, listed.data, constant)

    def mapped(self, matrix: Any) -> "Form":
        """A matrix times this vector."""
        return self.from_matrix(sparse.csr_matrix(matrix) @ self.matrix(), matrix @ self.constant)

    def matrix(self, width: int | None = None) -> Sparse:
        """M, by default with just as many columns as it needs."""
        shape = self.size, int(self.columns.max(initial=0)) + 1 if width is None else width
        matrix = by_rows(self.rows, self.columns, self.data, shape)
        matrix.eliminate_zeros()
        return matrix

    def key(self) -> bytes:
        """Equal for forms that were built alike."""
        return b"|".join(a.tobytes() for a in (self.rows, self.columns, self.data, self.constant))

    @staticmethod
    def from_matrix(matrix: Sparse, constant: np.ndarray) -> "Form":
        """The form with a given M, which is stored by rows."""
        return Form(rows_of(matrix), matrix.indices.astype(int), matrix.data, constant)

    @cached_property
    def _by_row(self) -> tuple[Indices, Indices, Indices]:
        """The coefficients sorted by row, with each row's start and count, and an empty row."""
        counts = np.bincount(self.rows, minlength=self.size + 1)
        return np.argsort(self.rows, kind="stable"), counts.cumsum() - counts, counts
