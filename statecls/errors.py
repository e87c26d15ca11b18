"""The exceptions and warnings of statecls."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE_FOLDER = str(Path(__file__).parent)

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
"""The list of messages of each open `collect_warnings` block, outermost first."""


class InputError(ValueError):
    """A file, table or argument cannot be used. The message says why, and what to do."""


class MissingFileError(InputError, FileNotFoundError):
    """A file does not exist."""


class DataWarning(UserWarning):
    """Something about the data affects how the result should be interpreted."""


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside statecls."""

    for messages in _collectors.get():
        if message not in messages:
            messages.append(message)
    # Count the stack frames inside the package, so that the warning shows the user's own line.
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect the messages that `warn` issues in the block, for a report.

    The warnings are still shown. The list starts with the messages that an enclosing block has
    collected so far.
    """
    outer = _collectors.get()
    messages = list(outer[-1]) if outer else []
    token = _collectors.set((*outer, messages))
    try:
        yield messages
    finally:
        _collectors.reset(token)
