"""Ctrl-C around native code, which may swallow the exception or turn it into another."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType


@contextlib.contextmanager
def interruptible(patient: bool = False) -> Iterator[threading.Event]:
    """End the block with ``KeyboardInterrupt`` after Ctrl-C, whatever the block made of it.

    If ``patient``, the first Ctrl-C only sets the event, so that a solver can be asked to stop.
    """
    pressed, previous = threading.Event(), signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield pressed
        return

    def handle(number: int, frame: FrameType | None) -> None:
        again = pressed.is_set()
        try:
            previous(number, frame)  # A program's own handler may choose not to interrupt.
        except KeyboardInterrupt:
            pressed.set()
            if again or not patient:
                raise

    signal.signal(signal.SIGINT, handle)
    try:
        yield pressed
    except Exception:
        if not pressed.is_set():
            raise
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed.is_set():
        raise KeyboardInterrupt
