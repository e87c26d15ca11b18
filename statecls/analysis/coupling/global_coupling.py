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
from statecls._core.display import PlottedOnAxes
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
from statecls.dsp.morlet.transform import (
    WAVELET,
    checked_frequencies,
    highest_frequency,
    wavelet_cycles,
)
from statecls.errors import InputError, warn
from statecls.features.channels import Channel, usable_channels

BIN_WIDTHS = {"phase": 0.5, "amp": 10.0}
"""The size in Hz of the bins in which Grigorovsky et al. 2020 compare two comodulograms."""

_EXCERPT_DURATION = 60.0  # Seconds. A long recording is sampled in excerpts of about this length.
_PADDING_CYCLES = 8.0  # Cycles of the slowest phase frequency that are read on each side of a span.


@dataclass(frozen=True, eq=False, repr=False)
class GlobalCoupling(PlottedOnAxes):
    """The comodulogram of each channel of a recording, and their median.

    Attributes
    ----------
    channels
        Each channel's comodulogram, by channel name. All have the same frequencies.
    spans
        The start and end, in seconds, of each part of the recording that was measured.
    """

    _shown = ("channels", "seconds", "median.peak")

    channels: Mapping[str, Comodulogram]
    spans: Sequence[Interval]

    @property
    def seconds(self) -> float:
        """The total duration that was measured, in seconds."""
        return sum(end - start for start, end in self.spans)

    @property
    def values(self) -> Array:
        """The modulation index, with the shape (channels, phase, amplitude)."""
        return self._stacked("values")

    @cached_property
    def median(self) -> Comodulogram:
        """The global comodulogram: in each cell, the median over the channels.

        A cell is significant if it is significant in more than half of the channels. Its preferred
        phase is the circular mean over the channels.
        """
        first = next(iter(self.channels.values()))
        values = nan_median(self.values)
        resultant = np.nansum(np.exp(1j * self._stacked("preferred_phase")), axis=0)
        p_values = None
        if first.p_values is not None:
            # The upper of the two middle values: more than half of the channels lie at or below it.
            _, p_values = middle_pair(self._stacked("p_values"))
        return replace(
            first,
            values=values,
            vector_length=nan_median(self._stacked("vector_length")),
            preferred_phase=np.where(np.isnan(values), np.nan, np.angle(resultant)),
            p_values=p_values,
        )

    def binned(self) -> pd.DataFrame:
        """Take the median of the global comodulogram in bins of 0.5 Hz by 10 Hz.

        A bin includes its lower edges. The last bin of each axis also includes its upper edge, so
        that the paper's 46 x 71 cells make 9 x 7 bins.

        Returns
        -------
        pandas.DataFrame
            A row per bin: its lower edges `phase_low` and `amp_low` in Hz, and the median `mi`.
        """
        cells, lower_edges = self.median.to_frame(), []
        for axis, width in BIN_WIDTHS.items():
            steps = (cells[f"{axis}_freq"] / width).round(9)
            last = max(np.ceil(steps.max()) - 1, np.floor(steps.min()))
            lower_edges.append((np.floor(steps).clip(upper=last) * width).rename(f"{axis}_low"))
        return cells["mi"].groupby(lower_edges).median().reset_index()

    def _stacked(self, name: str) -> Array:
        return np.array([getattr(each, name) for each in self.channels.values()])


def global_coupling(
    recording: Recording,
    span: Interval | None = None,
    *,
    longest: float | None = None,
    **options: Any,
) -> GlobalCoupling:
    """Compute the comodulogram of every channel, and their median.

    Mains interference is notched out of each channel in which it is detected.

    Parameters
    ----------
    recording
        The EEG. Channels with a lower sampling rate than most are left out, with a warning.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    longest
        The maximum duration to measure, in seconds. A longer span is sampled in evenly spaced
        excerpts of about a minute, with a warning.
    **options
        Passed to `comodulogram`, for example `phase_freqs` or `n_surrogates`.

    Returns
    -------
    GlobalCoupling
        Each channel's comodulogram, and their median.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    start, end = (0.0, recording.duration) if span is None else span
    if start < 0 or not (spans := recorded_parts(recording, (start, end))):
        raise InputError(
            f"Nothing was recorded from {start:g} to {end:g} s: give a start and a later end "
            f"within 0-{recording.duration:g} s."
        )
    if longest is not None:
        check_positive("longest", longest)
        spans = _evenly_spaced_excerpts(spans, longest)
    return GlobalCoupling(dict(channel_comodulograms(recording, spans, **options)), spans)


def wide_grid(sfreq: float) -> dict[str, Array]:
    """The paper's grid, extended to phases of 12 Hz and amplitudes of 200 Hz, if `sfreq` allows."""
    amplitudes = np.append(AMP_FREQS, np.arange(102.0, 201.0, 2))
    highest = highest_frequency(sfreq, wavelet_cycles(WAVELET))
    phases = np.append(PHASE_FREQS, np.arange(5.25, 12.1, 0.25))
    return {
        "phase_freqs": phases,
        "amp_freqs": amplitudes[amplitudes <= max(highest, AMP_FREQS[0])],
    }


def channel_comodulograms(
    recording: Recording, spans: Sequence[Interval], **options: Any
) -> Iterator[tuple[str, Comodulogram]]:
    """Yield each usable channel's name and comodulogram. No span may cross a gap."""
    phases = options.get("phase_freqs")
    slowest = checked_frequencies("phase_freqs", PHASE_FREQS if phases is None else phases)
    channels = _channels_by_rate(recording)
    for channel in track(channels, "Coupling", len(channels)):
        samples, interval = _read_spans(recording, channel, spans, _PADDING_CYCLES / slowest.min())
        given = {"mains": channel.mains, **options}
        result = comodulogram(samples, channel.signal.sfreq, interval=interval, **given)
        # The first channel fixes the grid, so that all maps have the same cells.
        options |= {"phase_freqs": result.phase_freqs, "amp_freqs": result.amp_freqs}
        yield channel.signal.name, result


def _channels_by_rate(recording: Recording) -> list[Channel]:
    """The usable channels, without those that are sampled more slowly than most.

    The slowest comes first, because the first channel fixes the frequency grid.
    """
    channels = sorted(usable_channels(recording, "auto"), key=lambda each: each.signal.sfreq)
    commonest_rate = mode(channel.signal.sfreq for channel in reversed(channels))
    if slow := [
        channel.signal.name for channel in channels if channel.signal.sfreq < commonest_rate
    ]:
        warn(f"Global coupling leaves out {listed(slow)}, sampled below {commonest_rate:g} Hz.")
    return channels[len(slow) :]


def _evenly_spaced_excerpts(spans: list[Interval], longest: float) -> list[Interval]:
    """Excerpts of `spans` that total about `longest` seconds; all of them if they are shorter."""
    total = sum(end - start for start, end in spans)
    excerpts = [
        excerpt
        for start, end in spans
        for excerpt in pairwise(
            np.linspace(start, end, max(int((end - start) / _EXCERPT_DURATION), 1) + 1)
        )
    ]
    n_excerpts = max(int(len(excerpts) * longest / total), 1)
    if n_excerpts >= len(excerpts):
        return spans
    kept = [excerpts[int((i + 0.5) * len(excerpts) / n_excerpts)] for i in range(n_excerpts)]
    warn(
        f"The comodulogram covers {sum(b - a for a, b in kept):.0f} of the {total:.0f} s, in "
        f"{n_excerpts} evenly spread stretches. To measure all of a span, give its start and "
        "its end."
    )
    return [(float(start), float(end)) for start, end in kept]


def _read_spans(
    recording: Recording, channel: Channel, spans: Sequence[Interval], padding: float
) -> tuple[Array, Interval | None]:
    """The channel's samples within `spans`, and the interval to measure in them.

    A single span is read with up to `padding` seconds of signal on each side, against edge effects.
    Several spans are joined with `padding` seconds of NaN, so that no filter mixes two of them.
    """
    signal, parts = channel.signal, []
    starts, bounds = [start for start, _ in recording.segments], recording.sample_spans(signal)
    margin = round(padding * signal.sfreq)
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
