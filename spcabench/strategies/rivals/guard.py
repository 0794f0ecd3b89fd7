"""Carry errors and Ctrl-C past a native solver that calls back into Python."""

import contextlib
from collections.abc import Callable, Iterator
from threading import Event
from typing import Any

from spcabench.core.system.interrupts import interruptible


class Guard:
    """Holds back what goes wrong in a callback, where a solver would swallow or rename it."""

    def __init__(self, pressed: Event) -> None:
        self._pressed = pressed
        self.error: BaseException | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's result, or ``None`` once the solver should stop."""
        if self.error is None and not self._pressed.is_set():
            try:
                return function(*arguments)
            except BaseException as error:
                self.error = error
        return None


@contextlib.contextmanager
def guarded() -> Iterator[Guard]:
    """Run a solver with a guard, and afterwards raise what the guard held back."""
    with interruptible(patient=True) as pressed:
        guard = Guard(pressed)
        try:
            yield guard
        finally:
            if guard.error is not None:
                raise guard.error
