"""What the terminal shows: results on stdout; progress, warnings and errors on stderr."""

import io
import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from statecls._runtime.progress import report_progress_to
from statecls.errors import DataWarning, collect_warnings

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def attached() -> Iterator[None]:
    """Within the block, show progress bars, and print each distinct warning once on one line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {_one_line(str(message))}", file=sys.stderr)

    with warnings.catch_warnings(), report_progress_to(_ProgressBars()), collect_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show
        with _escaping_output():
            yield


@contextmanager
def _escaping_output() -> Iterator[None]:
    """Print a character that stdout's encoding lacks as an escape code, as stderr does."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    before = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        stream.reconfigure(errors=before)


def error(message: str) -> None:
    """Print an error as one line."""
    print(f"Error: {_one_line(message)}", file=sys.stderr)


def say(message: str) -> None:
    """Print a line of the result."""
    print(_one_line(message))


def table(rows: "pd.DataFrame", digits: int = 2, most: int | None = 30) -> None:
    """Print the first `most` rows of a table. Cells are never read as rich's markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, values in rows.items():
        side: Any = "right" if values.dtype.kind in "iuf" else "left"
        shown.add_column(Text(str(name).replace("_", " ")), justify=side, overflow="fold")
    for row in rows.iloc[:most].itertuples(index=False):
        shown.add_row(*(Text(_format_cell(value, digits)) for value in row))
    # Output to a file or a pipe gets a wide table, so that its cells are not folded.
    Console(width=None if sys.stdout.isatty() else 200).print(shown)
    if shown.row_count < len(rows):
        say(f"And {len(rows) - shown.row_count} more.")


class _ProgressBars:
    """One bar per running loop, removed when the loop ends. Shown only in a terminal."""

    def __init__(self) -> None:
        self._progress: Any = None

    def __call__(self, items: Iterable[Any], description: str, total: int) -> Iterator[Any]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        if not sys.stderr.isatty():
            yield from items
            return
        if self._progress is None:
            self._progress = Progress(console=Console(stderr=True), transient=True)
            self._progress.start()
        progress = self._progress
        task = progress.add_task(escape(_one_line(description)), total=total)
        try:
            for item in items:
                yield item
                progress.advance(task)
        finally:
            progress.remove_task(task)
            if not progress.tasks:
                progress.stop()
                self._progress = None


def _format_cell(value: Any, digits: int) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return "-"
        rounds_to_zero = 0 < abs(value) < 10**-digits / 2
        return f"{value:.1g}" if rounds_to_zero else f"{value:.{digits}f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _one_line(str(value))


def _one_line(text: str) -> str:
    """Replace line breaks and terminal control codes, which text from a user's file may hold."""
    return "".join(c if c.isprintable() else " " for c in text).strip()
