"""What statecls raises and warns with."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_notebooks: ContextVar[tuple[list[str], ...]] = ContextVar("notebooks", default=())


class InputError(ValueError):
    """A file, table or argument cannot be used. The message names the cause and the cure."""


class MissingFileError(InputError, FileNotFoundError):
    """A path leads to no file."""


class DataWarning(UserWarning):
    """The work goes on, but something about the data changes how to read the result."""


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside statecls."""

    for notes in _notebooks.get():
        if message not in notes:
            notes.append(message)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect the warnings of the block for a report, after those of any block around it."""
    outer = _notebooks.get()
    notes = list(outer[-1]) if outer else []
    token = _notebooks.set((*outer, notes))
    try:
        yield notes
    finally:
        _notebooks.reset(token)
