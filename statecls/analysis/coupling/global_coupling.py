"""Global coupling: the median over a recording's channels of their comodulograms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls._runtime.progress import track
from statecls.analysis.coupling.comodulogram import (
    AMP_FREQS,
    PHASE_FREQS,
    Comodulogram,
    comodulogram,
)
from statecls.analysis.spans import recorded_parts
from statecls.dsp.arrays import middle_pair, nan_median
from statecls.dsp.morlet import transform as morlet
from statecls.errors import InputError, warn
from statecls.features.channels import Channel, usable_channels

_PIECE = 60.0  # Seconds of each stretch by which a long recording is sampled.
_REACH = 8.0  # Cycles of the slowest phase frequency that its filter sees on either side.
_BIN_WIDTHS = {"phase": 0.5, "amp": 10.0}


@dataclass(frozen=True, eq=False)
class GlobalCoupling:
    """The comodulogram of each of the `channels`, over the same `spans`."""

    channels: Mapping[str, Comodulogram]
    spans: Sequence[Interval]

    @property
    def seconds(self) -> float:
        """The time that was measured."""
        return sum(end - start for start, end in self.spans)

    @property
    def values(self) -> Array:
        """The modulation index: channel x phase x amplitude."""
        return self._stacked("values")

    @cached_property
    def median(self) -> Comodulogram:
        """The global map. A cell is significant if it is so in more than half of the channels.

        Its preferred phase is the channels' circular mean.
        """
        first, angles = next(iter(self.channels.values())), self._stacked("preferred_phase")
        values, direction = nan_median(self.values), np.nansum(np.exp(1j * angles), axis=0)
        return replace(
            first,
            values=values,
            vector_length=nan_median(self._stacked("vector_length")),
            preferred_phase=np.where(np.isnan(values), np.nan, np.angle(direction)),
            p_values=None if first.p_values is None else middle_pair(self._stacked("p_values"))[1],
        )

    def binned(self) -> pd.DataFrame:
        """The global map's median `mi` in bins of 0.5 x 10 Hz, from `phase_low` and `amp_low`.

        A bin holds its lower edges, and the last one its upper edge too: the paper's 46 x 71
        cells make 9 x 7 bins.
        """
        cells, lows = self.median.to_frame(), []
        for axis, width in _BIN_WIDTHS.items():
            steps = (cells[f"{axis}_freq"] / width).round(9)
            last = max(np.ceil(steps.max()) - 1, np.floor(steps.min()))
            lows.append((np.floor(steps).clip(upper=last) * width).rename(f"{axis}_low"))
        return cells["mi"].groupby(lows).median().reset_index()

    def _stacked(self, name: str) -> Array:
        return np.array([getattr(each, name) for each in self.channels.values()])


def global_coupling(
    recording: Recording,
    span: Interval | None = None,
    *,
    longest: float | None = None,
    **options: Any,
) -> GlobalCoupling:
    """Every channel's comodulogram and their median (Grigorovsky et al. 2020).

    `span` is a start and an end in seconds, by default the whole recording. If it holds more than
    `longest` seconds, minutes spread evenly over it stand for it, with a warning. `options` are
    those of `comodulogram`. Mains hum is notched out where it is found.
    """
    start, end = (0.0, recording.duration) if span is None else span
    if start < 0 or not (spans := recorded_parts(recording, (start, end))):
        raise InputError(
            f"Nothing was recorded from {start:g} to {end:g} s: give a start and a later end "
            f"within 0-{recording.duration:g} s."
        )
    if longest is not None:
        check_positive("longest", longest)
        spans = _sampled(spans, longest)
    return GlobalCoupling(dict(channel_maps(recording, spans, **options)), spans)


def wide_grid(sfreq: float) -> dict[str, Array]:
    """The paper's frequencies, carried on to 12 Hz and to 200 Hz as far as the rate allows."""
    amplitudes = np.append(AMP_FREQS, np.arange(102.0, 201.0, 2))
    highest = morlet.highest_frequency(sfreq, morlet.wavelet_cycles(morlet.WAVELET))
    phases = np.append(PHASE_FREQS, np.arange(5.25, 12.1, 0.25))
    return {
        "phase_freqs": phases,
        "amp_freqs": amplitudes[amplitudes <= max(highest, AMP_FREQS[0])],
    }


def channel_maps(
    recording: Recording, spans: Sequence[Interval], **options: Any
) -> Iterator[tuple[str, Comodulogram]]:
    """Each usable channel's name and map, on one grid. Every span lies within a segment."""
    phases = options.get("phase_freqs")
    slowest = morlet.checked_frequencies("phase_freqs", PHASE_FREQS if phases is None else phases)
    channels = _channels(recording)
    for channel in track(channels, "Coupling", len(channels)):
        samples, interval = _read(recording, channel, spans, _REACH / slowest.min())
        given = {"mains": channel.mains, **options}
        result = comodulogram(samples, channel.signal.sfreq, interval=interval, **given)
        options |= {"phase_freqs": result.phase_freqs, "amp_freqs": result.amp_freqs}
        yield channel.signal.name, result


def _channels(recording: Recording) -> list[Channel]:
    """Slowest first, as that one sets the grid; without those slower than most."""
    channels = sorted(usable_channels(recording, "auto"), key=lambda each: each.signal.sfreq)
    usual = mode(channel.signal.sfreq for channel in reversed(channels))
    if slow := [channel.signal.name for channel in channels if channel.signal.sfreq < usual]:
        warn(f"Global coupling leaves out {listed(slow)}, sampled below {usual:g} Hz.")
    return channels[len(slow) :]


def _sampled(spans: list[Interval], longest: float) -> list[Interval]:
    total = sum(end - start for start, end in spans)
    pieces = [
        piece
        for start, end in spans
        for piece in pairwise(np.linspace(start, end, max(int((end - start) / _PIECE), 1) + 1))
    ]
    wanted = max(int(len(pieces) * longest / total), 1)
    if wanted >= len(pieces):
        return spans
    kept = [pieces[int((i + 0.5) * len(pieces) / wanted)] for i in range(wanted)]
    warn(
        f"The comodulogram is of {sum(b - a for a, b in kept):.0f} of the {total:.0f} s, in "
        f"{wanted} evenly spread stretches. To measure all of a span, give its start and its end."
    )
    return [(float(start), float(end)) for start, end in kept]


def _read(
    recording: Recording, channel: Channel, spans: Sequence[Interval], reach: float
) -> tuple[Array, Interval | None]:
    """The samples, and the interval to measure in them.

    One span comes with what its segment has around it. Several are set further apart, by NaN,
    than a filter reaches.
    """
    signal, parts = channel.signal, []
    starts, bounds = [start for start, _ in recording.segments], recording.sample_spans(signal)
    margin = round(reach * signal.sfreq)
    for start, end in spans:
        segment = int(np.searchsorted(starts, (start + end) / 2)) - 1
        low, high = bounds[segment]
        first = max(low + round((start - starts[segment]) * signal.sfreq), low)
        last = min(first + int(np.ceil((end - start) * signal.sfreq - 1e-6)), high)
        if len(spans) == 1:
            low, high = max(first - margin, low), min(last + margin, high)
            interval = ((first - low) / signal.sfreq, (last - low) / signal.sfreq)
            return signal.read(low, high), interval
        parts += [signal.read(first, last), np.full(margin, np.nan)]
    return np.concatenate(parts[:-1]), None
