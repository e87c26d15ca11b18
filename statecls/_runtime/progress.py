"""Progress of long loops. The library is silent unless a caller, such as the CLI, listens."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Listener: TypeAlias = Callable[[Iterable[Any], str, int], Iterable[Any]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def track(items: Iterable[T], description: str, total: int) -> Iterable[T]:
    """Iterate over `items`, reporting progress to the listener if there is one."""
    listener = _listener.get()
    return items if listener is None else listener(items, description, total)


@contextmanager
def report_progress_to(listener: Listener) -> Iterator[None]:
    """Route every `track` call in the block through `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
