"""Capturing warnings, to issue them later: in the parent process, or when a cache is read."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from statecls.errors import DataWarning, public_wording, warn

_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)


class _WarningRouter:
    """Sends each warning to the list of the thread that issued it.

    `warnings.catch_warnings` changes global state, so threads cannot each enter their own. They
    share one, which the first user enters and the last one leaves.
    """

    def __init__(self) -> None:
        self._lock, self._n_users, self._stack = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._stack.enter_context(warnings.catch_warnings(action="always"))
                self._original_showwarning, warnings.showwarning = warnings.showwarning, self._route
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._stack.close()

    def _route(self, message: Any, *args: Any, **kwargs: Any) -> None:
        if (held := _held.get()) is None:
            self._original_showwarning(message, *args, **kwargs)
        else:
            held.append(message)


_ROUTER = _WarningRouter()


@contextmanager
def hold_warnings() -> Iterator[list[Warning]]:
    """Collect this thread's warnings in the block, and show none."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        with _ROUTER:
            yield held
    finally:
        _held.reset(token)


def reissue(held: Iterable[Warning]) -> None:
    """Issue captured warnings, each message once. A `DataWarning` also reaches the report."""
    for text, warning in {str(warning): warning for warning in held}.items():
        if isinstance(warning, DataWarning):
            warn(text, public=public_wording(warning))
        else:
            warnings.warn(warning, stacklevel=2)
