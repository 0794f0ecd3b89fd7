"""A user's cvxpy variables, which solvers and checks use as scratch space."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any


@contextlib.contextmanager
def holding(variables: Sequence[Any]) -> Iterator[None]:
    """Give the variables their present values back afterwards."""
    values = [variable._value for variable in variables]
    try:
        yield
    finally:
        for variable, value in zip(variables, values, strict=True):
            variable._value = value
