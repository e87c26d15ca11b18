"""`Recording`: the channels of one EEG, its patient and its labels."""

import hashlib
from collections.abc import Iterable, Sequence
from copy import copy
from datetime import date, datetime, time
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from statecls._core import raws
from statecls._core.annotations import Annotation, without_bad_stretches
from statecls._core.calibration import calibrate, with_given_unit
from statecls._core.display import PlottedByChannel
from statecls._core.pauses import StoredClock, marked_joins
from statecls._core.picking import Finder, brain_signals, listed
from statecls._core.signals import MICROVOLTS, ArraySignal, Signal, read_together
from statecls._core.states import TIME_TOLERANCE, StateSequence
from statecls._core.types import Array, Interval
from statecls._core.units import check_voltage_unit
from statecls._runtime import hooks
from statecls.errors import InputError, warn

__all__ = ["Annotation", "Recording", "recorded_annotations"]

_ARBITRARY_UNITS = "a.u."
_MAX_GAP_VALUES = 1 << 29  # 4 GB.

_HASH_BLOCK_SAMPLES = 1 << 20
"""Samples that `fingerprint` reads at a time. Changing it changes the fingerprints."""


class Recording(PlottedByChannel):
    """An EEG recording. Times are in seconds from its start.

    Use `statecls.read` to open a file, and this class to wrap samples that are in memory.

    Parameters
    ----------
    data
        The samples, as channels x samples or as one channel; or an `mne.io.Raw`. A Raw's joins
        start new segments, and the stretches that it marks as bad are read as NaN.
    sfreq
        The sampling rate in Hz. Required for an array.
    channels
        Names for an array's rows; `ch1`, `ch2`, ... by default. Rows named like ECG or markers, and
        a Raw's bad channels, are left out as by `brain_channels`.
    events
        Labels: a `StateSequence`, `(onset, duration, state)` rows in seconds, or `mne.Annotations`,
        whose words are read as by `statecls.io.read_events`.
    name
        Identifies the recording in tables.
    patient
        Identifies the patient. Without it, the recording counts as a patient of its own.
    segments
        For a recording with gaps, the `(start, end)` in seconds of each recorded stretch. The
        samples fill these one after the other.
    unit
        The unit of an array: `"nV"`, `"uV"` (the default), `"mV"`, `"V"`, or `"a.u."` if it is
        unknown. For a Raw, it corrects a wrong unit as in `statecls.read`. If the amplitude is
        impossible for EEG, a warning names the likely unit, and the unit counts as unknown.

    Attributes
    ----------
    signals
        One lazily read signal per channel in use, with its `name`, `sfreq` and `unit`.
    available
        All channels of the source in their stored order, for `pick` to choose from.
    annotations
        The file's own notes and markers, as `(onset, duration, text)`.
    stored_clock
        The pauses that the source, and MNE when it reads the source, leave out of their times.
    start_time
        The time of day of the first sample, if known.
    start_date
        Its date, if known. It serves only to put a patient's files in order, and is never written.
    read_options
        The arguments with which `read` opens its file again; None if it came from no path.
    files
        The files that the samples, labels and patient came from; the signal file first.
    notes
        The other columns of its row in a cohort table or `participants.tsv`, as text. They may
        identify the patient, and are never written to a report or logged.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls import Recording
    >>> data = np.zeros((3, 2560))
    >>> recording = Recording(data, 256, channels=["Fp1", "F7", "ECG"], name="demo")
    >>> recording
    <Recording demo: 2 ch, 256 Hz, 10 s>
    >>> recording.pick("fp1-f7").get_data(0, 2).shape
    (1, 512)
    """

    _shown = ("name", "channels", "sfreq", "duration")
    _table = "events.episodes"

    stored_clock: StoredClock = StoredClock()

    def __init__(
        self,
        data: Any,
        sfreq: float | None = None,
        *,
        channels: Sequence[str] | None = None,
        events: StateSequence | Iterable[tuple[float, float, str]] | Any = (),
        name: str | None = None,
        patient: str | None = None,
        segments: Iterable[Interval] | None = None,
        unit: str | None = None,
    ) -> None:
        shown_name = name or "The recording"
        signals = _as_signals(shown_name, data, sfreq, channels, unit)
        self.annotations: tuple[Annotation, ...] = ()
        self.start_time: time | None = None
        self.start_date: date | None = None
        self.read_options: dict[str, Any] | None = None
        self.name = name
        self.patient = patient
        self.files: tuple[Path, ...] = ()
        self.notes: dict[str, str] = {}
        if raws.is_raw(data):
            self.annotations = raws.raw_annotations(data)
            self.start_date, self.start_time = raws.raw_start(data)
            joins = marked_joins(self.annotations) if segments is None else ()
            self.stored_clock = StoredClock.of(joins, signals[0], data.first_time)
            self.stored_clock.report(shown_name)
            stored = self.stored_clock.segments(signals[0])
            signals = without_bad_stretches(shown_name, signals, stored, self.annotations)
            segments = stored if segments is None else segments
        self.available = tuple(signals)
        self.signals = self.available if _is_signal_list(data) else brain_signals(self.available)
        self.segments = _checked_segments(segments, self.signals[0])
        self.events = events

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name or 'without a name'}: {len(self.signals)} ch, "
            f"{self.sfreq:g} Hz, {self.duration:g} s>"
        )

    @property
    def channels(self) -> list[str]:
        """The names of the channels in use."""
        return [signal.name for signal in self.signals]

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz; the highest one if the channels differ."""
        return max(signal.sfreq for signal in self.signals)

    @property
    def duration(self) -> float:
        """Seconds from the start to the end, gaps included."""
        return self.segments[-1][1]

    @property
    def events(self) -> StateSequence:
        """The labels, cut to the recorded time. Models see them only through `statecls.labels`."""
        return self._events

    @events.setter
    def events(self, events: StateSequence | Iterable[tuple[float, float, str]] | Any) -> None:
        if raws.is_mne_annotations(events):
            events = hooks.read_annotations(events, self)
        given = events if isinstance(events, StateSequence) else StateSequence(events)
        for start, end, state in given:
            if end > self.duration + 1 / self.sfreq:
                warn(
                    f"{self.name or 'The recording'} ends at {self.duration:g} s, but its "
                    f"{state!r} label covers {start:g}-{end:g} s: the part outside is not used."
                )
        rows = ((start, end - start, state) for start, end, state in given)
        self._events = StateSequence(rows, self.segments)

    def pick(self, channels: str | Sequence[str]) -> Self:
        """Select channels by name, or derive bipolar ones.

        A name is matched exactly if possible. Otherwise letter case, an `EEG` prefix, a `-Ref`,
        `-LE` or `-AVG` suffix and trailing dots are ignored. T3, T4, T5 and T6 also match T7, T8,
        P7 and P8. A pair such as `fp1-f7` that is not stored is derived as `F7-Fp1` negated, or
        else as `Fp1` minus `F7`.

        Parameters
        ----------
        channels
            One name or several. Any channel in `available` can be picked.

        Returns
        -------
        Recording
            A copy with only these channels in use, in the order given. No samples are copied.
        """
        is_one = isinstance(channels, str) or not isinstance(channels, Iterable)
        names = [channels] if is_one else list(channels)
        if not names:
            raise InputError(f"No channel was named: choose from {listed(self.channels)}.")
        finder = Finder(self.name or "The recording", self.signals, self.available)
        found = [finder.find(str(name)) for name in names]
        picked = copy(self)
        picked.signals = tuple({signal.name: signal for signal in found}.values())
        return picked

    def brain_channels(self) -> Self:
        """Leave out ECG, EOG, EMG, respiration, markers, dummy channels and the like.

        They stay in `available`. A channel of uncertain type is kept. If no channel would be left,
        all are kept.

        Returns
        -------
        Recording
            A copy with only the brain channels in use. No samples are copied.
        """
        kept = copy(self)
        kept.signals = brain_signals(self.signals)
        return kept

    def get_data(self, tmin: float = 0.0, tmax: float | None = None) -> Array:
        """Read the samples of the channels in use, which must share a sampling rate.

        Parameters
        ----------
        tmin
            The start in seconds.
        tmax
            The end in seconds, exclusive. By default, the end of the recording.

        Returns
        -------
        numpy.ndarray
            Channels x samples, with NaN in gaps. Voltages are in microvolts.
        """
        if any(signal.sfreq != self.sfreq for signal in self.signals):
            raise InputError("The channels differ in sampling rate: pick ones that share a rate.")
        tmax = self.duration if tmax is None else min(tmax, self.duration)
        if not 0 <= tmin <= tmax:
            raise InputError(f"Cannot read {tmin:g}-{tmax:g} s: stay within 0-{self.duration:g} s.")
        first, last = round(tmin * self.sfreq), round(tmax * self.sfreq)
        if len(self.signals) * (last - first - self.signals[0].n_samples) > _MAX_GAP_VALUES:
            raise InputError(
                f"The gaps in {tmin:.0f}-{tmax:.0f} s would fill gigabytes with NaN: "
                "read each of the recording's segments on its own."
            )
        data = np.full((len(self.signals), last - first), np.nan)
        spans = self.sample_spans(self.signals[0])
        for (onset, _), (start, stop) in zip(self.segments, spans, strict=True):
            # Stored samples skip the gaps. Adding `shift` gives their positions in time.
            shift = round(onset * self.sfreq) - start
            start, stop = max(start, first - shift), min(stop, last - shift)
            if start < stop:
                columns = slice(start + shift - first, stop + shift - first)
                data[:, columns] = read_together(self.signals, start, stop)
        return data

    def sample_spans(self, signal: Signal) -> list[tuple[int, int]]:
        """Locate the recording's segments among the stored samples of one channel.

        Parameters
        ----------
        signal
            One of `signals` or `available`.

        Returns
        -------
        list of (int, int)
            For each segment, the index of its first sample and the index after its last.
        """
        seconds = np.cumsum([0, *(end - start for start, end in self.segments)])
        bounds = np.minimum(np.round(seconds * signal.sfreq), signal.n_samples).astype(int).tolist()
        return list(pairwise(bounds))

    def fingerprint(self) -> str:
        """Hash the samples, sampling rates and segments of the channels in use.

        Names and labels are not included, so equal data have the same hash in any file.

        Returns
        -------
        str
            The SHA-256 digest in hexadecimal.
        """
        shapes = [(float(signal.sfreq), signal.n_samples) for signal in self.signals]
        digest = hashlib.sha256(repr((self.segments, shapes)).encode())
        for start in range(0, max(n_samples for _, n_samples in shapes), _HASH_BLOCK_SAMPLES):
            for signal in self.signals:
                if start < signal.n_samples:
                    stop = min(start + _HASH_BLOCK_SAMPLES, signal.n_samples)
                    digest.update(signal.read(start, stop).tobytes())
        return digest.hexdigest()


def recorded_annotations(annotations: Any, recording: Recording | None) -> tuple[Annotation, ...]:
    """An `mne.Annotations` in the times of the `recording` that it is for, if that is known."""
    if recording is None:
        return raws.from_first_sample(annotations, None, 0.0, ())
    day, time_of_day, clock = recording.start_date, recording.start_time, recording.stored_clock
    start = None if day is None or time_of_day is None else datetime.combine(day, time_of_day)
    stored = raws.from_first_sample(annotations, start, clock.first_time, recording.annotations)
    return clock.with_pauses(stored)


def _is_signal_list(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Signal)


def _as_signals(
    name: str, data: Any, sfreq: float | None, channels: Sequence[str] | None, unit: str | None
) -> list[Signal]:
    """One `Signal` per channel of a list of signals, or in microvolts, of a Raw or an array."""
    if _is_signal_list(data):
        return list(data)
    if raws.is_raw(data):
        if channels is not None or sfreq not in (None, data.info["sfreq"]):
            raise InputError("An mne Raw has its own rate and channel names: leave those out.")
        check_voltage_unit(unit)
        signals = with_given_unit(name, raws.stated_raw_signals(data, unit), unit)
    elif unit == _ARBITRARY_UNITS:
        signals = _from_array(data, sfreq, channels, "")
    else:
        check_voltage_unit(unit)
        signals = _from_array(data, sfreq, channels, unit or MICROVOLTS)
    return calibrate(name, signals).signals


def _from_array(
    data: Any, sfreq: float | None, channels: Sequence[str] | None, unit: str
) -> list[Signal]:
    if isinstance(data, str | Path):
        raise InputError(f"Recording takes samples, not a path: use statecls.read({str(data)!r}).")
    if not isinstance(sfreq, Real) or not 0 < float(sfreq) < np.inf:
        raise InputError(f"sfreq={sfreq!r} is no sampling rate: give the samples per second.")
    rows = _checked_array(data)
    names = [f"ch{i + 1}" for i in range(len(rows))] if channels is None else channels
    names = [names] if isinstance(names, str) else names
    if len(names) != len(rows) or len(set(names)) != len(rows):
        raise InputError(f"The data has {len(rows)} channels: give as many different names.")
    return [
        ArraySignal(str(name), float(sfreq), len(row), unit, row)
        for name, row in zip(names, rows, strict=True)
    ]


def _checked_array(data: Any) -> Array:
    """`data` as channels x samples, with NaN for masked samples."""
    try:
        rows = np.atleast_2d(data)
    except ValueError:
        raise InputError("The channels differ in length: give channels x samples.") from None
    if rows.dtype.kind not in "iuf" or rows.ndim > 2 or rows.size == 0:
        raise InputError(
            f"The data has type {rows.dtype} and shape {rows.shape}: "
            "give real numbers, channels x samples."
        )
    if rows.shape[0] > rows.shape[1]:
        raise InputError(
            f"The data has {rows.shape[0]} channels of {rows.shape[1]} samples: "
            "transpose it to channels x samples."
        )
    return np.ma.filled(rows.astype(float), np.nan) if np.ma.is_masked(rows) else rows


def _checked_segments(segments: Iterable[Interval] | None, signal: Signal) -> tuple[Interval, ...]:
    """Check that the segments are in order and, together, as long as the samples."""
    recorded = signal.n_samples / signal.sfreq
    if segments is None:
        return ((0.0, recorded),)
    checked = tuple((float(start), float(end)) for start, end in segments)
    bounds = np.array([0.0, *np.ravel(checked)])
    total = sum(end - start for start, end in checked)
    if np.any(np.diff(bounds) < -TIME_TOLERANCE) or not abs(total - recorded) < 1 / signal.sfreq:
        raise InputError(
            f"The segments cover {total:g} s and the samples {recorded:g} s: "
            "give (start, end) pairs in order, apart, and as long as the samples together."
        )
    return checked
