"""Data augmentation: altered copies of the training recordings, called variants.

They show the classifier which differences it must ignore. A variant keeps its recording's patient
and source, so it is never trained on when those are held out. The numbers in this module were
chosen on the development data.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy import signal

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL
from statecls._core.types import Array
from statecls._runtime.held_warnings import hold_warnings
from statecls.errors import InputError
from statecls.montages import apply_montage
from statecls.simulate.artifacts import LASTING_ARTIFACTS, lasting_artifact

_SPEEDS = (0.85, 1.3, 1.8)  # Playback speeds: slower and faster rhythms than the cohort has.
_BASELINE_SECONDS = 60.0  # The EEG before a seizure that a variant includes.
_MIN_BASELINE_SECONDS = 15.0  # A seizure with less baseline before it gets no variants.
_PIECE_SECONDS = 50.0  # The length of the seizure-free pieces that are spliced together.
_CLIP_SPACING = 300.0  # A long seizure-free recording gives one clip for this many seconds.
_N_ARTIFACTS = 12  # Variants with artifact, for each seizure.
_N_RHYTHMS = 3  # Variants with a steady rhythm, for each seizure.
_ONSET_MARGIN = 4  # Seconds before a labelled onset that may already belong to the seizure.
_MIN_BIPOLAR_CHANNELS = 8


def training_variants(recordings: Sequence[Recording], seed: int = 0) -> Iterator[Recording]:
    """Yield labelled copies of `recordings` with other speeds, montages, joins and artifacts."""
    rng = np.random.default_rng(seed)
    baselines = defaultdict(list)
    for recording in recordings:
        if recording.events.intervals(ICTAL):
            for onset, end in recording.events.intervals(ICTAL):
                start = _baseline_start(recording, onset)
                if start <= onset - _MIN_BASELINE_SECONDS:
                    yield from _seizure_variants(rng, recording, start, onset, end)
                    key = (recording.patient, recording.sfreq, *recording.channels)
                    baseline = recording.get_data(start, onset - _ONSET_MARGIN)
                    baselines[key].append((recording, baseline))
        else:
            yield from _seizure_free_variants(rng, recording)
    # Some sources splice a baseline onto each seizure. Splicing two baselines together teaches the
    # classifier that a splice alone is not a seizure.
    for clips in baselines.values():
        pairs = list(permutations(clips, 2))
        for i in rng.permutation(len(pairs))[: 4 * len(clips)]:
            (recording, first), (_, second) = pairs[i]
            yield _join_parts(recording, [(INTERICTAL, first), (INTERICTAL, second)])


def _seizure_variants(
    rng: np.random.Generator, recording: Recording, start: float, onset: float, end: float
) -> Iterator[Recording]:
    """Yield the variants of the seizure from `onset` to `end`, with its baseline from `start`."""
    before, seizure = recording.get_data(start, onset), recording.get_data(onset, end)

    def clip(before: Array, seizure: Array, speed: float = 1.0) -> Recording:
        # Most recordings end with their seizure. Appending baseline shows the network how a seizure
        # ends, and attenuating that baseline imitates a suppression.
        centre = before.mean(axis=1, keepdims=True)
        gain = rng.choice([1, rng.uniform(0.1, 0.5)])
        after = centre + gain * (before[:, : before.shape[1] // 2] - centre)
        parts = [(INTERICTAL, before), (ICTAL, seizure), (INTERICTAL, after)]
        return _join_parts(recording, parts, speed)

    # The seizure at other speeds.
    for speed in _SPEEDS:
        yield clip(before, seizure, speed)

    # The seizure in only one or two of the channels whose slope and amplitude rise the most.
    rise = np.diff(seizure).std(axis=1) / np.maximum(np.diff(before).std(axis=1), 1e-30)
    rise *= seizure.std(axis=1) / np.maximum(before.std(axis=1), 1e-30)
    involved, strongest = np.argsort(-rise)[: max(len(rise) // 3, 1)], np.argsort(-rise)[:2]
    for count in (1, 2)[: len(involved)]:
        channels = rng.choice(involved, count, replace=False)
        yield clip(before[channels], seizure[channels])

    # The seizure through an amplifier that clips.
    centre = np.median(seizure, axis=1, keepdims=True)
    limit = np.percentile(np.abs(seizure - centre), rng.uniform(60, 90), axis=1, keepdims=True)
    limit = np.maximum(limit, 2 * before.std(axis=1, keepdims=True))
    yield clip(before, np.clip(seizure, centre - limit, centre + limit))

    # The seizure in a bipolar montage.
    if bipolar := _bipolar(recording):
        yield clip(bipolar.get_data(start, onset), bipolar.get_data(onset, end))

    # The baseline alone, with artifact.
    quiet = before[:, : -round(_ONSET_MARGIN * recording.sfreq)]
    for _ in range(_N_ARTIFACTS):
        channels = rng.permutation(len(quiet))[: rng.choice([1, 2, 4, 8])]
        yield _with_artifact(rng, recording, quiet[channels], quiet[channels, ::-1])

    # A focal seizure: the two strongest channels among many that show only baseline.
    yield _among_quiet_channels(rng, recording, clip(before[strongest], seizure[strongest]), quiet)

    # A steady rhythm, made from one cycle of the seizure.
    for _ in range(_N_RHYTHMS):
        background = _tilt_spectrum(rng, quiet, recording.sfreq)
        n_samples = background.shape[1] // rng.integers(2, 5)
        rhythm = _steady_rhythm(rng, seizure[involved], recording.sfreq, n_samples)
        # Half of these rhythms replace the background, as low-voltage fast activity does.
        steady = rng.choice([1, 0.3]) * background[:, : rhythm.shape[1]]
        steady[involved] += rng.uniform(1.5, 6) * np.median(background.std(axis=1)) * rhythm
        yield clip(background, steady)


def _among_quiet_channels(
    rng: np.random.Generator, recording: Recording, focus: Recording, quiet: Array
) -> Recording:
    """Add 6 to 18 channels to `focus`, each a `quiet` baseline looped forwards and backwards.

    A single channel is returned as it is.
    """
    data, loops = focus.get_data(), np.hstack([quiet, quiet[:, ::-1]])
    others = [
        np.resize(np.roll(rng.choice(loops), rng.integers(loops.shape[1])), data.shape[1])
        for _ in range(rng.integers(6, 19) * (len(data) > 1))
    ]
    wider = _join_parts(recording, [(INTERICTAL, np.vstack([data, *others]))])
    wider.events = focus.events
    return wider


def _steady_rhythm(rng: np.random.Generator, seizure: Array, sfreq: float, n: int) -> Array:
    """Repeat one short piece of a seizure at a drifting rate, for `n` samples with an SD of 1.

    This rhythm is steadier than any seizure in the cohort. Without it, the only steady rhythms in
    training would be those of failing electrodes.
    """
    rate = 2 * 10 ** rng.random()  # 2 to 20 Hz.
    length = round(sfreq / rate)
    start = rng.integers(seizure.shape[1] - length)
    harmonics = np.arange(1, rng.choice([2, int(rng.integers(2, int(30 / rate) + 2))]))
    cycle = np.fft.rfft(signal.detrend(seizure[:, start : start + length]))[:, harmonics]
    rates = rate * np.geomspace(1, rng.uniform(0.45, 1.1), n)
    phase = 2 * np.pi * np.cumsum(rates) / sfreq
    rhythm = np.real(cycle @ np.exp(1j * np.outer(harmonics, phase)))
    return rhythm / np.maximum(rhythm.std(axis=1, keepdims=True), 1e-30)


def _seizure_free_variants(rng: np.random.Generator, recording: Recording) -> Iterator[Recording]:
    """Yield pairs of spliced pieces, some with artifact or a higher gain in the second piece."""
    for first, last in recording.events.intervals(INTERICTAL):
        if last - first < 2 * _PIECE_SECONDS:
            continue
        for _ in range(max(round((last - first) / _CLIP_SPACING), 2)):
            # Of four nearby pieces, the one with the lowest amplitude and then the highest.
            start = rng.uniform(first, last - 2 * _PIECE_SECONDS)
            starts = rng.uniform(start, min(last - _PIECE_SECONDS, start + 15 * _PIECE_SECONDS), 4)
            pieces = [recording.get_data(t, t + _PIECE_SECONDS) for t in starts]
            before, *_, after = sorted(pieces, key=lambda piece: np.median(piece.std(axis=1)))
            if len(before) > 2 and rng.random() < 0.5:
                channels = rng.choice(len(before), 2, replace=False)
                before, after = before[channels], after[channels]
            if (draw := rng.random()) < 0.3:
                yield _with_artifact(rng, recording, before, after)
                continue
            if draw < 0.65:  # A mere rise in amplitude, as on waking, is not a seizure either.
                centre = after.mean(axis=1, keepdims=True)
                after = centre + rng.uniform(1.2, 2.5) * (after - centre)
            yield _join_parts(recording, [(INTERICTAL, before), (INTERICTAL, after)])


def _with_artifact(
    rng: np.random.Generator, recording: Recording, before: Array, after: Array
) -> Recording:
    """Join `before` and `after`, and add a random kind of artifact to the start of `after`."""
    # Cautery and movement vary the most, so they are drawn twice as often. Electrode pops need
    # three channels: in fewer, they cannot be told from a seizure of irregular spikes.
    kinds = [*LASTING_ARTIFACTS, "cautery", "movement"]
    kind = rng.choice([kind for kind in kinds if kind != "electrode" or len(after) > 2])
    eeg = np.hstack([before[:, -after.shape[1] * 2 // 3 :], after])
    if kind != "alpha":
        eeg = _tilt_spectrum(rng, eeg, recording.sfreq)
    affected = slice(-after.shape[1], -round(rng.uniform(0.05, 0.6) * after.shape[1]))
    eeg[:, affected] = lasting_artifact(rng, eeg[:, affected], recording.sfreq, kind)
    return _join_parts(recording, [(INTERICTAL, eeg)])


def _tilt_spectrum(rng: np.random.Generator, eeg: Array, sfreq: float) -> Array:
    """Make the spectrum steeper or flatter, which changes how far an added signal lifts a band."""
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / sfreq)
    tilt = np.hypot(freqs, 2) ** rng.uniform(-0.5, 0.9) * (freqs > 0.3)
    return np.fft.irfft(np.fft.rfft(eeg) * tilt, eeg.shape[1])


def _join_parts(source: Recording, parts: list[tuple[str, Array]], speed: float = 1.0) -> Recording:
    """Build a labelled recording from `(state, samples)` parts, with the patient of `source`."""
    sfreq = source.sfreq * speed
    lengths = np.array([samples.shape[1] for _, samples in parts]) / sfreq
    events = zip(np.cumsum(lengths) - lengths, lengths, (state for state, _ in parts), strict=True)
    data = np.hstack([samples for _, samples in parts])
    copy = Recording(data, sfreq, events=events, name=source.name, patient=source.patient)
    copy.notes = source.notes
    return copy


def _baseline_start(recording: Recording, onset: float) -> float:
    """The start of the interictal time just before `onset`, at most a minute earlier."""
    intervals = recording.events.intervals(INTERICTAL)
    starts = (start for start, end in intervals if start < onset and onset - 2 <= end)
    return max(next(starts, onset), onset - _BASELINE_SECONDS)


def _bipolar(recording: Recording) -> Recording | None:
    if len(recording.signals) < _MIN_BIPOLAR_CHANNELS:
        return None
    try:
        with hold_warnings():  # It does not matter here which pairs the montage lacks.
            return apply_montage(recording, "bipolar")
    except InputError:  # The channel names do not show which electrodes are neighbours.
        return None
