"""Handling SIGTERM like Ctrl-C, so that runs are closed and temporary files are removed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(SystemExit):
    """The process was asked to end. Uncaught, it exits with 143 and no traceback."""


@contextmanager
def sigterm_as_exception() -> Iterator[None]:
    """Raise `Terminated` on SIGTERM in the block, unless the program handles that signal itself."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, _raise_terminated)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay Ctrl-C or SIGTERM until the block ends. A second signal takes effect at once."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    signal_numbers = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
    handlers = {n: handler for n in signal_numbers if callable(handler := signal.getsignal(n))}
    pending: list[int] = []

    def release() -> None:
        """Restore the original handlers, and deliver the first delayed signal."""
        while handlers:
            signal.signal(*handlers.popitem())
        if pending:
            number, pending[:] = pending[0], []
            signal.raise_signal(number)

    def defer(number: int, _: object) -> None:
        pending.append(number)
        if len(pending) > 1:
            release()

    try:
        for number in handlers:
            signal.signal(number, defer)
        yield
    finally:
        release()


def _raise_terminated(number: int, _: object) -> None:
    # Ignore a second SIGTERM, which would interrupt the clean-up.
    signal.signal(number, signal.SIG_IGN)
    # By the shell's convention, the exit status after a signal is 128 plus its number.
    raise Terminated(128 + number)
