"""What the readers of all formats share: their options, their result and their errors."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, time
from numbers import Real
from pathlib import Path
from typing import Self

import numpy as np

from statecls._core.pauses import Pause
from statecls._core.recording import Annotation
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval
from statecls._core.units import check_voltage_unit
from statecls.errors import InputError, MissingFileError, warn

# Advice for error messages, which names both the argument and the command-line option.
GIVE_SFREQ = "give sfreq= (--sfreq)"
GIVE_VARIABLE = "give variable= (--variable)"

MAX_CHANNELS = 10_000
"""A file that claims more channels than this is damaged or transposed."""

MAX_CLAIMED_SECONDS = 100 * 86_400
"""A header that claims more than this, and more than the file holds, is damaged."""

_MAX_HEADER_BYTES = 20_000
_MAX_EXCESS = 1.25


@dataclass(frozen=True)
class ReadOptions:
    """The user's arguments for a file that does not describe itself fully."""

    sfreq: float | None = None
    variable: str | Sequence[str] | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not is_rate(self.sfreq):
            raise InputError(f"sfreq={self.sfreq!r} is no sampling rate: {GIVE_SFREQ} in Hz.")
        check_voltage_unit(self.unit)

    def resolve_sfreq(self, path: Path, stated: Sequence[float]) -> float | None:
        """The sampling rate in Hz, from `sfreq` and the rates `stated` in the file.

        None if neither gives one, and an error if they conflict.
        """
        rates = sorted(set(stated))
        listed = " and ".join(f"{rate:g}" for rate in rates)
        if self.sfreq is None:
            if len(rates) > 1:
                raise InputError(f"{path} states rates of {listed} Hz: {GIVE_SFREQ} to choose.")
            return rates[0] if rates else None
        for rate in rates or [self.sfreq]:
            if math.isclose(rate, self.sfreq, rel_tol=1e-4):
                return float(rate)
        raise InputError(
            f"{path} says that it is sampled at {listed} Hz, not {self.sfreq:g}: "
            "leave out sfreq= (--sfreq)."
        )


@dataclass(frozen=True)
class FileContents:
    """The contents of a file. Its signals are still in the units that the file names.

    A format that times its markers by the clock gives `segments`. One that times them by its
    stored samples gives `pauses` instead, and `read` moves the markers. `first_time` is the time
    that MNE gives the first sample.
    """

    signals: Sequence[Signal]
    segments: Sequence[Interval] | None = None
    annotations: Sequence[Annotation] = ()
    start_time: time | None = None
    sidecars: Sequence[Path] = ()
    start_date: date | None = None
    pauses: Sequence[Pause] = ()
    first_time: float = 0.0


@dataclass(frozen=True)
class FileState:
    """A file's size and modification time when it was opened.

    Lazy signals use it to detect that the file has changed.
    """

    path: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> Self:
        try:
            status = path.stat()
        except FileNotFoundError:
            raise removed_file_error(path) from None
        return cls(path, status.st_size, status.st_mtime_ns)

    def check(self) -> None:
        if self.of(self.path) != self:
            raise changed_file_error(self.path)


def is_rate(value: object) -> bool:
    """Whether `value` is a number that could be a sampling rate in Hz."""
    return isinstance(value, Real) and not isinstance(value, bool) and 1e-6 < float(value) < 1e9


def is_counter(values: Array) -> bool:
    """Whether `values` rise in nearly even steps, as times and sample numbers do."""
    with np.errstate(all="ignore"):
        steps = np.diff(values.astype(float))
        return len(steps) > 1 and bool(0 < steps.max() < 1.5 * steps.min())


def report_unread_bytes(path: Path, size: int, n_read: int, seconds: float) -> None:
    """Warn if a file of samples has far more bytes (`size`) than those that are read."""
    if size > _MAX_EXCESS * n_read + _MAX_HEADER_BYTES:
        warn(
            f"{path} has {size / 1e6:.3g} MB of samples, but its header accounts for only "
            f"{n_read / 1e6:.3g} MB ({seconds:g} s), and only those are read: "
            "if it should hold more, export it as EDF."
        )


def damaged_file_error(path: Path, cause: str) -> InputError:
    """The error for a file that violates its format."""
    return InputError(f"{path} is damaged ({cause}): copy or export it again.")


def removed_file_error(path: Path) -> MissingFileError:
    """The error for a file that was removed while its samples were still needed."""
    return MissingFileError(f"{path} is gone: keep it in place while in use.")


def changed_file_error(path: Path) -> InputError:
    """The error for a file that was rewritten while its samples were still needed."""
    return InputError(f"{path} has changed since it was opened: read it again.")


@contextmanager
def explain_read_errors(path: Path, format_name: str, *, quote: bool = True) -> Iterator[None]:
    """Turn any exception that another library raises on a bad file into an `InputError`.

    With `quote=False` the library's message is left out, because it may hold patient details.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        message = str(error).replace(os.fspath(path), path.name).strip().partition("\n")[0]
        message = "".join(filter(str.isprintable, message))[:160].rstrip(". ")
        cause = f" ({message})" if quote and message else ""
        raise InputError(
            f"{path} cannot be read as {format_name}{cause}: copy it again, or export it as EDF."
        ) from None
