"""Recordings in MAT, NPY and NPZ files: finding the samples, their time axis and their rate."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from statecls._core.signals import OTHER, Signal
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.labchart_mat import is_labchart_mat, read_labchart_mat
from statecls.io.signals.source import (
    GIVE_SFREQ,
    GIVE_VARIABLE,
    MAX_CHANNELS,
    FileContents,
    ReadOptions,
    is_counter,
    is_rate,
)
from statecls.io.signals.spike2_mat import read_spike2_mat, spike2_waveforms
from statecls.io.signals.timestamps import Timing, fit_timing, is_time_name, seconds_per_unit
from statecls.io.signals.variables import Numbers, Variables, VariableSignal, load_variables

# The usual names of the variables that hold the rate, channel names, units and samples.
RATE_NAMES = re.compile(r"fs|sfreq|sr|srate|fsample|rate|sampl(e|ing)_?(rate|freq(uency)?)(_hz)?")
_NAMES = re.compile(r"(ch|chan|channel|electrode)?_?(names?|labels?)|channels?|chans|electrodes")
UNIT_NAMES = re.compile(r"(chan)?units?")
_SAMPLES = re.compile(r"data|eeg|ieeg|ecog|lfp|signals?|trial")

_MIN_SAMPLES = 100
"""If there are longer arrays, one with fewer values than this is a setting, not a signal."""

_MIN_ASPECT_RATIO = 10
"""The longer axis of a matrix is taken as time if it is this many times the other."""

_MAX_TRIAL_SECONDS = 10
"""Many unnamed rows that are no longer than this may be trials rather than channels."""

_VALUES_INSPECTED = 1000
"""The number of values that are read to tell a time axis from a signal."""

_MAX_LISTED = 12


def read_arrays(path: Path, suffix: str, options: ReadOptions) -> FileContents:
    """Read the variables that `options` names, or else the one that looks like the samples."""
    variables = load_variables(path, suffix)
    arrays = {k: v for k, v in variables.items() if not isinstance(v, list) and v.shape}
    if export := _read_export(path, variables, arrays, options):
        return export
    names = _choose_arrays(path, arrays, options.variable)
    axes = {name: _time_axis(path, name, arrays[name].shape, variables) for name in names}
    lengths = {arrays[name].shape[axis] for name, axis in axes.items()}
    if len(lengths) > 1:
        raise InputError(f"In {path}, {', '.join(names)} differ in length: {GIVE_VARIABLE} again.")
    n_samples = lengths.pop()
    timing = _find_timing(path, names, n_samples, variables, options)

    channels = [
        (label, unit, arrays[name], axis, position)
        for name, axis in axes.items()
        for position, (label, unit) in enumerate(
            _names_and_units(path, name, axis, variables, timing.sfreq, alone=len(names) == 1)
        )
    ]
    labels = distinct_names([label for label, *_ in channels])
    signals: list[Signal] = [
        VariableSignal(label, timing.sfreq, n_samples, unit, values, axis, position)
        for label, (_, unit, values, axis, position) in zip(labels, channels, strict=True)
    ]
    counters = [is_counter(signal.read(0, _VALUES_INSPECTED)) for signal in signals[:2]]
    if counters == [True, False]:
        warn(f"In {path}, {signals[0].name} rises evenly, like a time or an index: left out.")
        signals[0] = replace(signals[0], kind=OTHER)
    return FileContents(signals, timing.segments)


def _read_export(
    path: Path, variables: Variables, arrays: dict[str, Numbers], options: ReadOptions
) -> FileContents | None:
    """Read a LabChart or Spike2 export. None for any other file, or if other arrays are named."""
    waveforms = spike2_waveforms(variables)
    if not waveforms and not is_labchart_mat(variables):
        return None
    # A Spike2 waveform may be named by its struct, or by the array in it.
    structs = {struct: arrays[f"{struct}.values"] for struct in waveforms}
    named = options.variable and _choose_arrays(path, arrays | structs, options.variable)
    if not waveforms:
        return read_labchart_mat(path, variables) if not named or named == ["data"] else None
    chosen = [name.removesuffix(".values") for name in named or waveforms]
    return read_spike2_mat(path, variables, chosen) if set(chosen) <= set(waveforms) else None


def _field(name: str) -> str:
    """The last part of a variable's name, in lower case: `trial` for `data.Trial{2}`."""
    return name.rpartition(".")[2].partition("{")[0].casefold()


def _related(name: str, others: Iterable[str]) -> list[str]:
    """Those of `others` that describe the variable `name`.

    They are the ones in its struct or, failing that, in the nearest enclosing struct that has any.
    In a cell array they must have the same index.
    """

    def parent(path: str) -> str:
        """The struct that a variable belongs to. A header struct counts as its parent."""
        return re.sub(r"(?:(?:chanlocs|hdr|header|info|params)\.)?[^.]*$", "", path)

    parents = {other: parent(other) for other in others if name.startswith(parent(other))}
    deepest = max(map(len, parents.values()), default=0)
    nearest = [other for other, prefix in parents.items() if len(prefix) == deepest]
    cell = name.rpartition(".")[2].partition("{")[2]
    return [other for other in nearest if other.rpartition(".")[2].partition("{")[2] in ("", cell)]


def _shape_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def _choose_arrays(
    path: Path, arrays: dict[str, Numbers], wanted: str | Sequence[str] | None
) -> list[str]:
    """The names of the arrays to read: those `wanted`, or else the one plausible array."""
    if not arrays:
        raise InputError(f"{path} holds no array of real numbers: name a file of samples.")
    by_size = sorted(arrays, key=lambda name: -max(arrays[name].shape))
    choices = ", ".join(
        f"{name} ({_shape_text(arrays[name].shape)})" for name in by_size[:_MAX_LISTED]
    )
    choices += ", ..." * (len(arrays) > _MAX_LISTED)
    if wanted is not None:
        typed = wanted if isinstance(wanted, list | tuple) else [wanted]
        words = [word.strip() for item in typed for word in str(item).split(",")] or [""]
        return list(dict.fromkeys(_find_array(path, word, arrays, choices) for word in words))
    # Rule out time axes and short arrays. If several remain, the name decides.
    plausible = [name for name in arrays if not is_time_name(_field(name))]
    plausible = [name for name in plausible if max(arrays[name].shape) >= _MIN_SAMPLES] or plausible
    plausible = [name for name in plausible if not _is_time_vector(arrays[name])] or plausible
    if len(plausible) > 1:
        longest = max(arrays[by_size[0]].shape)
        named = [name for name in plausible if _SAMPLES.fullmatch(_field(name))]
        plausible = named if all(longest in arrays[name].shape for name in named) else []
    if len(plausible) != 1:
        raise InputError(f"{path} holds {choices}: {GIVE_VARIABLE} to say which are the samples.")
    return plausible


def _find_array(path: Path, word: str, arrays: dict[str, Numbers], choices: str) -> str:
    """The array that `word` names, exactly or else by its last part in any letter case."""
    loose = [name for name in arrays if word.casefold() in (name.casefold(), _field(name))]
    if word not in arrays and len(loose) != 1:
        raise InputError(f"{path} has no array {word!r}: {GIVE_VARIABLE} from {choices}.")
    return word if word in arrays else loose[0]


def _is_time_vector(values: Numbers) -> bool:
    return len(values.shape) == 1 and is_counter(values[(slice(_VALUES_INSPECTED),)])


def _string_lists(name: str, variables: Variables, field: re.Pattern[str]) -> list[list[str]]:
    """The lists of strings that describe `name`, and whose own name matches `field`."""
    lists = {
        k: v for k, v in variables.items() if isinstance(v, list) and field.fullmatch(_field(k))
    }
    return [lists[other] for other in _related(name, lists)]


def _channel_name_lists(name: str, variables: Variables) -> list[list[str]]:
    """Lists that may name the channels. A plain `name` is skipped: it may be the patient's."""
    safe = {k: v for k, v in variables.items() if _field(k) not in ("name", "names") or "chan" in k}
    return _string_lists(name, safe, _NAMES)


def _time_vectors(name: str, variables: Variables) -> dict[str, Numbers]:
    """The vectors that are named like times and describe `name`."""
    vectors = {
        other: value
        for other, value in variables.items()
        if is_time_name(_field(other)) and not isinstance(value, list) and len(value.shape) == 1
    }
    return {other: vectors[other] for other in _related(name, vectors) if other != name}


def _time_axis(path: Path, name: str, shape: tuple[int, ...], variables: Variables) -> int:
    """The axis of time: the one that the channel names leave, or else the much longer one."""
    if len(shape) == 1:
        return 0
    if len(shape) == 2:
        counts = {len(labels) for labels in _channel_name_lists(name, variables)}
        named = [axis for axis in (0, 1) if shape[1 - axis] in counts]
        axis = named[0] if len(named) == 1 else int(np.argmax(shape))
        is_clear = len(named) == 1 or shape[axis] >= _MIN_ASPECT_RATIO * shape[1 - axis]
        if is_clear and shape[1 - axis] <= MAX_CHANNELS:
            return axis
    raise InputError(
        f"In {path}, {name} is {_shape_text(shape)}, which may be trials rather than channels of "
        "one recording: save a longer channels × samples array, or add the names as 'channels'."
    )


def _find_timing(
    path: Path, names: list[str], n_samples: int, variables: Variables, options: ReadOptions
) -> Timing:
    """The sampling rate and segments, from a time vector, a rate variable or `options`."""
    rates = {
        other: float(value[()])
        for other, value in variables.items()
        if RATE_NAMES.fullmatch(_field(other)) and not isinstance(value, list) and not value.shape
    }
    stated = [rates[other] for name in names for other in _related(name, rates)]
    sfreq = options.resolve_sfreq(path, [rate for rate in stated if is_rate(rate)])
    for other, times in _time_vectors(names[0], variables).items():
        if times.shape == (n_samples,):
            return fit_timing(path, times[(slice(None),)], seconds_per_unit(_field(other)), sfreq)
    if sfreq is None:
        raise InputError(f"{path} states no sampling rate: {GIVE_SFREQ}.")
    return Timing(sfreq, None)


def _names_and_units(
    path: Path, name: str, axis: int, variables: Variables, sfreq: float, *, alone: bool
) -> list[tuple[str, str]]:
    """The name and unit of each channel of a variable. `alone` if no other variable is read."""
    shape = getattr(variables[name], "shape", ())
    count = shape[1 - axis] if len(shape) == 2 else 1
    labels = next(
        (found for found in _channel_name_lists(name, variables) if len(found) == count), None
    )
    if labels is None and count >= _MIN_ASPECT_RATIO and shape[axis] <= _MAX_TRIAL_SECONDS * sfreq:
        warn(f"In {path}, {name} is read as {count} channels: if they are trials, that is wrong.")
    if count == 1 and not (alone and labels):
        labels = [""] if alone and name == "data" else [name]
    elif labels is None:
        labels = ["" if alone else f"{name}{number + 1}" for number in range(count)]
    units = next(
        (u for u in _string_lists(name, variables, UNIT_NAMES) if len(u) in (1, count)), [""]
    )
    return list(zip(labels, units * (count // len(units)), strict=True))
