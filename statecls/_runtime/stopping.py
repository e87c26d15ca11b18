"""SIGTERM as an exception, so that runs are closed and scratch files removed, as on Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(SystemExit):
    """The process was asked to end. Uncaught, it exits with 143 and no traceback."""


@contextmanager
def sigterm_as_exception() -> Iterator[None]:
    """Raise `Terminated` on SIGTERM in the block, unless the program handles that signal itself."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C or SIGTERM back until the block ends. A second one gets through at once."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[int] = []

    def release() -> None:
        while handlers:
            signal.signal(*handlers.popitem())
        if held:
            number, held[:] = held[0], []
            signal.raise_signal(number)

    def hold(number: int, _: object) -> None:
        held.append(number)
        if len(held) > 1:
            release()

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        release()


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second one must not cut the clearing up short.
    raise Terminated(128 + number)
