"""Recordings in MAT, NPY and NPZ files: which variable, which way round, and at what rate."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statecls._core.signals import OTHER, Signal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.source import (
    GIVE_SFREQ,
    GIVE_VARIABLE,
    MOST_CHANNELS,
    Given,
    Source,
    is_counter,
    is_rate,
)
from statecls.io.signals.timestamps import Timing, names_time, seconds_in, timing
from statecls.io.signals.variables import Numbers, Variables, load_variables

_RATE = re.compile(r"fs|sfreq|sr|srate|fsample|rate|sampl(e|ing)_?(rate|freq(uency)?)(_hz)?")
_NAMES = re.compile(r"(ch|chan|channel|electrode)?_?(names?|labels?)|channels?|chans|electrodes")
_UNIT = re.compile(r"(chan)?units?")
_SAMPLES = re.compile(r"data|eeg|ieeg|ecog|lfp|signals?|trial")

_SHORT = 100
"""Values. Beside longer arrays, a shorter one is a setting or a layout."""

_LEAST_ASPECT = 10
"""Samples per channel, as a multiple of the channels, from which the longer axis is time."""

_LONGEST_TRIAL = 10
"""Seconds."""

_INSPECTED = 1000
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class VariableSignal(Signal):
    """A vector, or one row or column of a matrix whose `time_axis` is the other."""

    values: Numbers
    time_axis: int
    position: int

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        index: list[int | slice] = [self.position] * len(self.values.shape)
        index[self.time_axis] = slice(start, stop)
        return np.array(self.values[tuple(index)], dtype=float)


def read_arrays(path: Path, suffix: str, given: Given) -> Source:
    """The samples of the one plausible variable, or of those `given`."""
    variables = load_variables(path, suffix)
    arrays = {k: v for k, v in variables.items() if not isinstance(v, list) and v.shape}
    names = _choose(path, arrays, given.variable)
    axes = {name: _time_axis(path, name, arrays[name].shape, variables) for name in names}
    lengths = {arrays[name].shape[axis] for name, axis in axes.items()}
    if len(lengths) > 1:
        raise InputError(f"In {path}, {', '.join(names)} differ in length: {GIVE_VARIABLE} anew.")
    n_samples = lengths.pop()
    found = _timing(path, names, n_samples, variables, given)

    channels = [
        (label, unit, arrays[name], axis, position)
        for name, axis in axes.items()
        for position, (label, unit) in enumerate(
            _describe(path, name, axis, variables, found.sfreq, alone=len(names) == 1)
        )
    ]
    labels = distinct_names([label for label, *_ in channels])
    signals: list[Signal] = [
        VariableSignal(label, found.sfreq, n_samples, unit, values, axis, position)
        for label, (_, unit, values, axis, position) in zip(labels, channels, strict=True)
    ]
    counters = [is_counter(signal.read(0, _INSPECTED)) for signal in signals[:2]]
    if counters == [True, False]:
        warn(f"In {path}, {signals[0].name} rises evenly, like a time or an index: left out.")
        signals[0] = replace(signals[0], kind=OTHER)
    return Source(signals, found.segments)


def _field(name: str) -> str:
    """`trial` for `data.Trial{2}`."""
    return name.rpartition(".")[2].partition("{")[0].casefold()


def _near(name: str, others: Iterable[str]) -> list[str]:
    """Those of `others` that describe `name`: in its struct, or else in the nearest around it."""

    def home(path: str) -> str:
        return re.sub(r"(?:(?:chanlocs|hdr|header|info|params)\.)?[^.]*$", "", path)

    homes = {other: home(other) for other in others if name.startswith(home(other))}
    deepest = max(map(len, homes.values()), default=0)
    nearest = [other for other, prefix in homes.items() if len(prefix) == deepest]
    cell = name.rpartition(".")[2].partition("{")[2]
    return [other for other in nearest if other.rpartition(".")[2].partition("{")[2] in ("", cell)]


def _shape(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def _choose(
    path: Path, arrays: dict[str, Numbers], wanted: str | Sequence[str] | None
) -> list[str]:
    if not arrays:
        raise InputError(f"{path} holds no array of real numbers: name a file of samples.")
    by_size = sorted(arrays, key=lambda name: -max(arrays[name].shape))
    listed = ", ".join(f"{name} ({_shape(arrays[name].shape)})" for name in by_size[:_MOST_LISTED])
    listed += ", ..." * (len(arrays) > _MOST_LISTED)
    if wanted is not None:
        typed = wanted if isinstance(wanted, list | tuple) else [wanted]
        words = [word.strip() for item in typed for word in str(item).split(",")] or [""]
        return list(dict.fromkeys(_find(path, word, arrays, listed) for word in words))
    plausible = [name for name in arrays if not names_time(_field(name))]
    plausible = [name for name in plausible if max(arrays[name].shape) >= _SHORT] or plausible
    plausible = [name for name in plausible if not _is_axis(arrays[name])] or plausible
    if len(plausible) > 1:
        longest = max(arrays[by_size[0]].shape)
        named = [name for name in plausible if _SAMPLES.fullmatch(_field(name))]
        plausible = named if all(longest in arrays[name].shape for name in named) else []
    if len(plausible) != 1:
        raise InputError(f"{path} holds {listed}: {GIVE_VARIABLE} to say which are the samples.")
    return plausible


def _find(path: Path, word: str, arrays: dict[str, Numbers], listed: str) -> str:
    loose = [name for name in arrays if word.casefold() in (name.casefold(), _field(name))]
    if word not in arrays and len(loose) != 1:
        raise InputError(f"{path} has no array {word!r}: {GIVE_VARIABLE} from {listed}.")
    return word if word in arrays else loose[0]


def _is_axis(values: Numbers) -> bool:
    return len(values.shape) == 1 and is_counter(values[(slice(_INSPECTED),)])


def _words(name: str, variables: Variables, field: re.Pattern[str]) -> list[list[str]]:
    lists = {
        k: v for k, v in variables.items() if isinstance(v, list) and field.fullmatch(_field(k))
    }
    return [lists[other] for other in _near(name, lists)]


def _labels(name: str, variables: Variables) -> list[list[str]]:
    """Lists that may name the channels. A lone `name` may be the patient's."""
    safe = {k: v for k, v in variables.items() if _field(k) not in ("name", "names") or "chan" in k}
    return _words(name, safe, _NAMES)


def _clocks(name: str, variables: Variables) -> dict[str, Numbers]:
    vectors = {
        other: value
        for other, value in variables.items()
        if names_time(_field(other)) and not isinstance(value, list) and len(value.shape) == 1
    }
    return {other: vectors[other] for other in _near(name, vectors) if other != name}


def _time_axis(path: Path, name: str, shape: tuple[int, ...], variables: Variables) -> int:
    if len(shape) == 1:
        return 0
    if len(shape) == 2:
        counts = {len(labels) for labels in _labels(name, variables)}
        named = [axis for axis in (0, 1) if shape[1 - axis] in counts]
        axis = named[0] if len(named) == 1 else int(np.argmax(shape))
        is_clear = len(named) == 1 or shape[axis] >= _LEAST_ASPECT * shape[1 - axis]
        if is_clear and shape[1 - axis] <= MOST_CHANNELS:
            return axis
    raise InputError(
        f"In {path}, {name} is {_shape(shape)}, which may be trials rather than channels of one "
        "recording: save a longer channels × samples array, or add the names as 'channels'."
    )


def _timing(
    path: Path, names: list[str], n_samples: int, variables: Variables, given: Given
) -> Timing:
    rates = {
        other: float(value[()])
        for other, value in variables.items()
        if _RATE.fullmatch(_field(other)) and not isinstance(value, list) and not value.shape
    }
    stated = [rates[other] for name in names for other in _near(name, rates)]
    sfreq = given.rate(path, [rate for rate in stated if is_rate(rate)])
    for other, clock in _clocks(names[0], variables).items():
        if clock.shape == (n_samples,):
            return timing(path, clock[(slice(None),)], seconds_in(_field(other)), sfreq)
    if sfreq is None:
        raise InputError(f"{path} states no sampling rate: {GIVE_SFREQ}.")
    return Timing(sfreq, None)


def _describe(
    path: Path, name: str, axis: int, variables: Variables, sfreq: float, *, alone: bool
) -> list[tuple[str, str]]:
    """The name and unit of each channel of a variable."""
    shape = getattr(variables[name], "shape", ())
    count = shape[1 - axis] if len(shape) == 2 else 1
    labels = next((found for found in _labels(name, variables) if len(found) == count), None)
    if labels is None and count >= _LEAST_ASPECT and shape[axis] <= _LONGEST_TRIAL * sfreq:
        warn(f"In {path}, {name} is read as {count} channels: if they are trials, that is wrong.")
    if count == 1 and not (alone and labels):
        labels = [""] if alone and name == "data" else [name]
    elif labels is None:
        labels = ["" if alone else f"{name}{number + 1}" for number in range(count)]
    units = next((u for u in _words(name, variables, _UNIT) if len(u) in (1, count)), [""])
    return list(zip(labels, units * (count // len(units)), strict=True))
