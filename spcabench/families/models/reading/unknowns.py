"""The real numbers that a problem's cvxpy variables are made of."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.core.errors import InputError
from spcabench.core.variables import holding
from spcabench.families.models.terms.form import Form


class Unknowns:
    """One unknown for each free entry: a symmetric pair has one, and a complex entry two."""

    def __init__(self, variables: Sequence[Any], stand_ins: Sequence[Any] = ()) -> None:
        self.variables, self.size = list(variables), 0
        self.forms = [self._form(variable) for variable in self.variables]
        """Each variable in terms of the unknowns."""
        self.stand_ins = [
            (each, self._new(np.arange(each.size), np.ones(each.size, dtype=bool)))
            for each in stand_ins
        ]
        """Expressions that would be dense in the variables, with unknowns of their own."""
        parts = [
            part
            for variable, form in zip(self.variables, self.forms, strict=True)
            for part in ([form.real, form.imag] if variable.is_complex() else [form])
        ]
        self._spread = Form.stack(parts).tidied()

    def entries(self, x: Vector) -> Vector:
        """All variables, each flattened by rows; a complex one as real, then imaginary parts."""
        spread = self._spread
        return np.bincount(spread.rows, spread.data * x[spread.columns], spread.size)

    def values(self, entries: Vector) -> list[np.ndarray]:
        """The value of each variable, from the result of ``entries``."""
        values, rest = [], entries
        for variable in self.variables:
            value, rest = np.split(rest, [variable.size])
            if variable.is_complex():
                imaginary, rest = np.split(rest, [variable.size])
                value = value + 1j * imaginary
            values.append(value.reshape(variable.shape).copy())
        return values

    def point(self, values: Sequence[Any]) -> Vector:
        """The unknowns for a value of each variable. ``None`` gives not-a-numbers."""
        parts = []
        for variable, value in zip(self.variables, values, strict=True):
            missing = np.full(variable.size, complex(np.nan, np.nan))
            entries = missing if value is None else Form.of(value).constant
            parts += [entries.real, entries.imag] if variable.is_complex() else [entries.real]
        spread = self._spread
        sums = np.bincount(spread.columns, spread.data * np.concatenate(parts)[spread.rows])
        x = sums / np.bincount(spread.columns)
        if not self.stand_ins:
            return x
        x = np.r_[x, np.full(self.size - x.size, np.nan)]
        if not np.isnan(entries := self.entries(x)).any():
            with holding(self.variables), np.errstate(all="ignore"):
                self.assign(entries)
                for expression, form in self.stand_ins:
                    x[form.columns] = np.nan_to_num(np.ravel(expression.value), posinf=0, neginf=0)
        return x

    def assign(self, entries: Vector) -> None:
        """Put the result of ``entries`` into the variables, even if it is outside their bounds."""
        for variable, value in zip(self.variables, self.values(entries), strict=True):
            variable.save_value(value)

    def read(self) -> Vector:
        """The point that is now in the variables."""
        with warnings.catch_warnings(action="ignore"):  # cvxpy discourages dense sparse values.
            return self.point([variable.value for variable in self.variables])

    def _form(self, variable: Any) -> Form:
        attributes = variable.attributes
        for name in ("boolean", "integer"):
            if attributes[name] is True or np.size(attributes[name] or []):
                raise InputError(
                    f"the variable {variable.name()} must be real and continuous, not {name}; for "
                    "a choice of signs, use a continuous one with square(x) == 1"
                )
        entries = np.arange(variable.size).reshape(variable.shape)
        mirror, free = entries, np.ones(variable.shape, dtype=bool)
        if any(attributes[name] for name in ("symmetric", "PSD", "NSD", "hermitian")):
            mirror = np.swapaxes(entries, -1, -2)
        if attributes["diag"]:
            free = np.eye(variable.shape[0], dtype=bool)
        elif variable.sparse_idx is not None:
            free = ~free
            free[variable.sparse_idx] = True
        shared = np.minimum(entries, mirror)
        form = Form.of(np.zeros(variable.size)) if attributes["imag"] else self._new(shared, free)
        if not variable.is_complex():
            return form
        if mirror is entries:
            return form + self._new(shared, free).times(1j)
        return form + self._new(shared, entries != mirror).times(
            1j * np.sign(mirror - entries).ravel()
        )

    def _new(self, labels: Indices, free: np.ndarray) -> Form:
        """An unknown for each distinct label among the free entries. The others are zero."""
        distinct, numbers = np.unique(labels[free], return_inverse=True)
        rows, first, self.size = np.flatnonzero(free), self.size, self.size + distinct.size
        return Form(rows, first + numbers, np.ones(rows.size), np.zeros(free.size))
