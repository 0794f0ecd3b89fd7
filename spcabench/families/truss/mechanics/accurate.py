"""Sparse products with about twice the digits of a double, from doubles alone.

Long double would be simpler, but it is a plain double on Windows and Apple silicon.
"""

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Sparse


def exact_difference(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    """``a - b`` as its rounded value and the rounding error (Knuth's two-sum)."""
    rounded = a - b
    part = rounded - a
    return rounded, (a - (rounded - part)) - (b + part)


def _halves(a: Matrix) -> tuple[Matrix, Matrix]:
    """Split into two numbers of 26 bits, whose products are exact (Dekker)."""
    spread = a * 134217729.0
    high = spread - (spread - a)
    return high, a - high


class AccurateMatrix:
    """The sparse matrix ``high + low``, where ``low`` holds the rounding errors of ``high``."""

    def __init__(self, high: Sparse, low: Sparse) -> None:
        entries = sparse.coo_array(high)
        entries.eliminate_zeros()
        self._low = sparse.csr_array(low) if low.count_nonzero() else None
        self._rows, self._columns = entries.row, entries.col
        self._values = entries.data[:, None]
        self._halves = _halves(self._values)
        ones = (np.ones(entries.nnz), (entries.row, np.arange(entries.nnz)))
        self._sum_rows = sparse.csr_array(ones, shape=(high.shape[0], entries.nnz))

    def times(self, vectors: Matrix, plus: Matrix | float = 0.0) -> Matrix:
        """``matrix @ vectors + plus``, accurate even where the terms cancel."""
        factors = vectors[self._columns]
        products = self._values * factors
        (a, b), (c, d) = self._halves, _halves(factors)
        errors = ((a * c - products) + a * d + b * c) + b * d
        # Rounded to a common grid for each row, the leading parts add up without error.
        grid = np.ldexp(4.0, np.frexp(self._sum_rows @ np.abs(products))[1])[self._rows]
        leading = (grid + products) - grid
        rest = self._sum_rows @ ((products - leading) + errors)
        if self._low is not None:
            rest += self._low @ vectors
        return (self._sum_rows @ leading + plus) + rest
