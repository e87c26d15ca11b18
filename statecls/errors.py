"""The exceptions and warnings of statecls."""

import inspect
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE_FOLDER = str(Path(__file__).parent)

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
"""The list of messages of each open `collect_warnings` block, outermost first."""

_PATH_START = re.compile(r"""(?<![^\s'"(\[=])(?:/(?![/\s])|[A-Za-z]:[\\/]|\\\\)""")
"""The root of an absolute path: `/`, `C:\\` or the `\\\\` of a network share."""

_PATH_END = re.compile(r"""[\\/\s'")\],;:]|\.(?!\S)|$""")

_FOLDER_NAMES = re.compile(r"(?:(?:(?!\.\w{2,8}\W? |\. )[^\\/:\n])*(?<![ ('\"])[\\/])*")
"""Names that each end in a slash. They may hold spaces, but not a file's or a sentence's end."""


class InputError(ValueError):
    """A file, table or argument cannot be used. The message says why, and what to do."""


class MissingFileError(InputError, FileNotFoundError):
    """A file does not exist."""


class DataWarning(UserWarning):
    """Something about the data affects how the result should be interpreted."""


def warn(message: str, *, public: str | None = None) -> None:
    """Issue a `DataWarning` that points at the first caller outside statecls.

    If `message` quotes text that may name a patient, give a wording without it as `public`. The
    terminal shows `message`. Reports and MLflow runs get `public`, without the folders of any
    absolute path.
    """
    warning = data_warning(message, public)
    if collectors := _collectors.get():
        wording = without_folders(public or message)
        for messages in collectors:
            if wording not in messages:
                messages.append(wording)
    # Count the stack frames inside the package, so that the warning shows the user's own line.
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def data_warning(message: str, public: str | None = None) -> DataWarning:
    """A warning that carries its public wording, also when it is pickled."""
    warning = DataWarning(message)
    vars(warning)["_public"] = public
    return warning


def public_wording(warning: Warning) -> str | None:
    """The wording for reports that `warn` was given, if any."""
    return getattr(warning, "_public", None)


def without_folders(text: str) -> str:
    """`text` with each absolute path cut to its file's name, as a folder may name a patient."""
    position = 0
    while root := _PATH_START.search(text, position):
        before, after = text[: root.start()], text[root.start() :]
        end = max(_existing_length(after), len(root[0]))
        path, after = after[:end], after[end:]
        if path[-1] in "\\/":  # The rest of the path does not exist, so its form has to tell.
            name, after = "", _FOLDER_NAMES.sub("", after, count=1)
        elif os.path.isdir(path):  # noqa: PTH112
            name = "the folder" if before else "The folder"
        else:
            name = Path(path).name
        text, position = before + name + after, len(before + name) + 1
    return text


def _existing_length(text: str) -> int:
    """The length of the longest existing path with which `text` starts.

    Names may hold spaces and punctuation, so only the file system can tell where a path ends.
    """
    if text.startswith("\\"):  # Looking at a network share would contact its host.
        return 0
    length = 0
    for end in _PATH_END.finditer(text[:4096]):
        is_slash = end[0] in ("/", "\\")
        stop = end.end() if is_slash else end.start()
        if os.path.exists(text[:stop]):  # noqa: PTH110
            length = stop
        elif is_slash:
            break
    return length


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect the public wording of each warning that `warn` issues in the block, for a report.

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
