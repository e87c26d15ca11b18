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

from statecls._core.recording import Annotation
from statecls._core.signals import MICROVOLTS, Signal
from statecls._core.types import Array, Interval
from statecls.errors import InputError, MissingFileError
from statecls.io.signals.channels import to_microvolts

# Advice for error messages, which names both the argument and the command-line option.
GIVE_SFREQ = "give sfreq= (--sfreq)"
GIVE_UNIT = "give unit= (--unit)"
GIVE_VARIABLE = "give variable= (--variable)"

MAX_CHANNELS = 10_000
"""A file that claims more channels than this is damaged or transposed."""


@dataclass(frozen=True)
class ReadOptions:
    """The user's arguments for a file that does not describe itself fully."""

    sfreq: float | None = None
    variable: str | Sequence[str] | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not is_rate(self.sfreq):
            raise InputError(f"sfreq={self.sfreq!r} is no sampling rate: {GIVE_SFREQ} in Hz.")
        if self.unit is not None and to_microvolts(str(self.unit))[1] != MICROVOLTS:
            raise InputError(f"unit={self.unit!r} is no voltage: {GIVE_UNIT} as nV, uV, mV or V.")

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
    """The contents of a file. Its signals are still in the units that the file names."""

    signals: Sequence[Signal]
    segments: Sequence[Interval] | None = None
    annotations: Sequence[Annotation] = ()
    start_time: time | None = None
    sidecars: Sequence[Path] = ()
    start_date: date | None = None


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
