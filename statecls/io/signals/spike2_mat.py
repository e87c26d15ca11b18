"""Spike2's MATLAB export, which has a struct per channel.

A waveform has the fields `title`, `interval`, `start`, `units` and `values`. An event or marker
channel has `times`, and perhaps `codes` or `text`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from statecls._core.recording import Annotation
from statecls.io.signals.source import FileContents, explain_read_errors
from statecls.io.signals.timestamps import fit_timing
from statecls.io.signals.tracks import Stretch, Track, align, rate_from_interval, whole_track
from statecls.io.signals.variables import Variables, VariableSignal, numbers_in, strings_in


def spike2_waveforms(variables: Variables) -> list[str]:
    """The names of the structs that are waveforms. Those with `codes` hold spike shapes."""
    structs = (name.removesuffix(".values") for name in variables if name.endswith(".values"))
    return [
        struct
        for struct in structs
        if {f"{struct}.interval", f"{struct}.title"} <= variables.keys()
        and f"{struct}.codes" not in variables
        and len(getattr(variables[f"{struct}.values"], "shape", ())) == 1
    ]


def read_spike2_mat(path: Path, variables: Variables, waveforms: Sequence[str]) -> FileContents:
    """Read these waveforms, each at its own rate, and all events as annotations."""
    with explain_read_errors(path, "a Spike2 export"):
        tracks = [_track(path, variables, struct) for struct in waveforms]
        return align(path, tracks, _events(variables), clock_zero=_file_start(variables))


def marker_text(title: str, code: int) -> str:
    """The text of a Spike2 marker. On the keyboard channel, the code is the key that was typed."""
    is_key = title.casefold() == "keyboard" and 32 < code < 127
    return f"{title} {chr(code) if is_key else code}"


def _first(variables: Variables, name: str, default: float) -> float:
    return float([*numbers_in(variables, name)[:1], default][0])


def _title(variables: Variables, struct: str) -> str:
    return "".join(strings_in(variables, f"{struct}.title")) or struct


def _track(path: Path, variables: Variables, struct: str) -> Track:
    values = variables[f"{struct}.values"]
    assert not isinstance(values, list)
    sfreq = rate_from_interval(_first(variables, f"{struct}.interval", 0))
    unit = "".join(strings_in(variables, f"{struct}.units"))
    # Floating-point values are already scaled; 16-bit integers are the converter's own.
    is_raw = np.dtype(values.dtype) == np.int16
    gain = _first(variables, f"{struct}.scale", 1) if is_raw else 1.0
    offset = _first(variables, f"{struct}.offset", 0) if is_raw else 0.0
    described = (_title(variables, struct), sfreq, values.shape[0], unit)
    signal = VariableSignal(*described, values, 0, 0, gain, offset)
    times = numbers_in(variables, f"{struct}.times")
    if times.shape != values.shape:
        return whole_track(signal, _first(variables, f"{struct}.start", 0))
    segments = fit_timing(path, times, 1.0, sfreq).segments or [(0.0, len(times) / sfreq)]
    return Track(signal, [Stretch(times[0] + a, round((b - a) * sfreq)) for a, b in segments])


def _events(variables: Variables) -> Iterator[Annotation]:
    for name in variables:
        struct = name.removesuffix(".times")
        if struct == name or f"{struct}.title" not in variables or f"{struct}.values" in variables:
            continue
        title, times = _title(variables, struct), numbers_in(variables, name)
        texts, codes = (
            strings_in(variables, f"{struct}.text"),
            numbers_in(variables, f"{struct}.codes"),
        )
        if len(texts) != len(times):
            # A marker has four codes, of which the first is the usual one.
            firsts = codes.reshape(len(times), -1)[:, 0] if codes.size else codes
            texts = [marker_text(title, int(code)) for code in firsts] or [title] * len(times)
        for time, text in zip(times, texts, strict=True):
            yield Annotation(float(time), 0.0, text or title)


def _file_start(variables: Variables) -> datetime | None:
    """When sampling started, from a MATLAB date vector."""
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = map(float, numbers_in(variables, "file.start"))
        midnight = datetime(int(year), int(month), int(day))
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    return None
