"""Holding warnings back, to issue them in another process or on another day."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from statecls.errors import DataWarning, warn

_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)


class _Switchboard:
    """Threads cannot each have a `catch_warnings`, so all share one that sorts by context."""

    def __init__(self) -> None:
        self._lock, self._users, self._stack = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._stack.enter_context(warnings.catch_warnings(action="always"))
                self._show, warnings.showwarning = warnings.showwarning, self._sort
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._stack.close()

    def _sort(self, message: Any, *args: Any, **kwargs: Any) -> None:
        if (held := _held.get()) is None:
            self._show(message, *args, **kwargs)
        else:
            held.append(message)


_SWITCHBOARD = _Switchboard()


@contextmanager
def hold_warnings() -> Iterator[list[Warning]]:
    """Collect this thread's warnings in the block, and show none."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        with _SWITCHBOARD:
            yield held
    finally:
        _held.reset(token)


def reissue(held: Iterable[Warning]) -> None:
    """Issue held warnings, each text once. Those about the data also reach the report."""
    for text, warning in {str(warning): warning for warning in held}.items():
        if isinstance(warning, DataWarning):
            warn(text)
        else:
            warnings.warn(warning, stacklevel=2)
