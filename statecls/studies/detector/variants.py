"""Altered copies of training recordings, which show a classifier what it must ignore.

A copy keeps its recording's patient and source, so it is never trained on when they are held out.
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
_LEAD_IN = 60.0  # Seconds of baseline in a copy.
_SHORTEST_LEAD_IN = 15.0
_PIECE = 50.0  # Seconds of seizure-free EEG that are joined to another such piece.
_CLIP_SPACING = 300.0  # A long seizure-free recording gives one clip for this many seconds.
_N_ARTIFACTS, _N_LOOPS = 12, 3  # For each seizure: copies with artifact, and with a steady rhythm.
_MANY_CHANNELS = 8


def training_variants(recordings: Sequence[Recording], seed: int = 0) -> Iterator[Recording]:
    """Yield labelled copies of `recordings` with other speeds, montages, joins and artifacts."""
    rng = np.random.default_rng(seed)
    lead_ins = defaultdict(list)
    for recording in recordings:
        if recording.events.intervals(ICTAL):
            for onset, end in recording.events.intervals(ICTAL):
                if (start := _lead_in_start(recording, onset)) <= onset - _SHORTEST_LEAD_IN:
                    yield from _seizure_variants(rng, recording, start, onset, end)
                    key = (recording.patient, recording.sfreq, *recording.channels)
                    lead_ins[key].append((recording, recording.get_data(start, onset - 4)))
        else:
            yield from _seizure_free_variants(rng, recording)
    # Some sources splice a baseline onto each seizure. A splice alone must not pass for one.
    for clips in lead_ins.values():
        pairs = list(permutations(clips, 2))
        for i in rng.permutation(len(pairs))[: 4 * len(clips)]:
            (recording, first), (_, second) = pairs[i]
            yield _copy(recording, [(INTERICTAL, first), (INTERICTAL, second)])


def _seizure_variants(
    rng: np.random.Generator, recording: Recording, start: float, onset: float, end: float
) -> Iterator[Recording]:
    before, seizure = recording.get_data(start, onset), recording.get_data(onset, end)

    def clip(before: Array, seizure: Array, speed: float = 1.0) -> Recording:
        # Most clips end with their seizure. Baseline after it shows the network an offset, and
        # an attenuated one stands for suppression.
        centre = before.mean(axis=1, keepdims=True)
        gain = rng.choice([1, rng.uniform(0.1, 0.5)])
        after = centre + gain * (before[:, : before.shape[1] // 2] - centre)
        parts = [(INTERICTAL, before), (ICTAL, seizure), (INTERICTAL, after)]
        return _copy(recording, parts, speed)

    for speed in _SPEEDS:
        yield clip(before, seizure, speed)
    rise = np.diff(seizure).std(axis=1) / np.maximum(np.diff(before).std(axis=1), 1e-30)
    rise *= seizure.std(axis=1) / np.maximum(before.std(axis=1), 1e-30)
    involved, strongest = np.argsort(-rise)[: max(len(rise) // 3, 1)], np.argsort(-rise)[:2]
    for count in (1, 2)[: len(involved)]:
        few = rng.choice(involved, count, replace=False)
        yield clip(before[few], seizure[few])
    centre = np.median(seizure, axis=1, keepdims=True)
    limit = np.percentile(np.abs(seizure - centre), rng.uniform(60, 90), axis=1, keepdims=True)
    limit = np.maximum(limit, 2 * before.std(axis=1, keepdims=True))
    yield clip(before, np.clip(seizure, centre - limit, centre + limit))
    if bipolar := _bipolar(recording):
        yield clip(bipolar.get_data(start, onset), bipolar.get_data(onset, end))
    quiet = before[:, : -round(4 * recording.sfreq)]
    for _ in range(_N_ARTIFACTS):
        few = rng.permutation(len(quiet))[: rng.choice([1, 2, 4, 8])]
        yield _with_artifact(rng, recording, quiet[few], quiet[few, ::-1])
    yield _among_quiet_channels(rng, recording, clip(before[strongest], seizure[strongest]), quiet)
    for _ in range(_N_LOOPS):
        calm = _tilted(rng, quiet, recording.sfreq)
        rhythm = _looped(
            rng, seizure[involved], recording.sfreq, calm.shape[1] // rng.integers(2, 5)
        )
        # Half of these rhythms replace the background, as low-voltage fast activity does.
        steady = rng.choice([1, 0.3]) * calm[:, : rhythm.shape[1]]
        steady[involved] += rng.uniform(1.5, 6) * np.median(calm.std(axis=1)) * rhythm
        yield clip(calm, steady)


def _among_quiet_channels(
    rng: np.random.Generator, recording: Recording, focus: Recording, quiet: Array
) -> Recording:
    """`focus` with 6 to 18 more channels, each a baseline from `quiet` played to and fro."""
    data, loops = focus.get_data(), np.hstack([quiet, quiet[:, ::-1]])
    others = [
        np.resize(np.roll(rng.choice(loops), rng.integers(loops.shape[1])), data.shape[1])
        for _ in range(rng.integers(6, 19) * (len(data) > 1))
    ]
    wider = _copy(recording, [(INTERICTAL, np.vstack([data, *others]))])
    wider.events = focus.events
    return wider


def _looped(rng: np.random.Generator, seizure: Array, sfreq: float, n: int) -> Array:
    """A moment of a seizure, repeated at a drifting rate: a steadier rhythm than the cohort has.

    Without it, the only steady rhythms in training would be those of failing electrodes.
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
    for first, last in recording.events.intervals(INTERICTAL):
        if last - first < 2 * _PIECE:
            continue
        for _ in range(max(round((last - first) / _CLIP_SPACING), 2)):
            # The calmest of a few nearby pieces, and then the most restless.
            start = rng.uniform(first, last - 2 * _PIECE)
            starts = rng.uniform(start, min(last - _PIECE, start + 15 * _PIECE), 4)
            pieces = [recording.get_data(t, t + _PIECE) for t in starts]
            before, *_, after = sorted(pieces, key=lambda piece: np.median(piece.std(axis=1)))
            if len(before) > 2 and rng.random() < 0.5:
                few = rng.choice(len(before), 2, replace=False)
                before, after = before[few], after[few]
            if (draw := rng.random()) < 0.3:
                yield _with_artifact(rng, recording, before, after)
                continue
            if draw < 0.65:  # Larger EEG of the same kind, as on waking, is no seizure either.
                centre = after.mean(axis=1, keepdims=True)
                after = centre + rng.uniform(1.2, 2.5) * (after - centre)
            yield _copy(recording, [(INTERICTAL, before), (INTERICTAL, after)])


def _with_artifact(
    rng: np.random.Generator, recording: Recording, before: Array, after: Array
) -> Recording:
    # Cautery and movement vary the most. In one or two channels, a popping electrode cannot be
    # told from a seizure of irregular spikes.
    kinds = [*LASTING_ARTIFACTS, "cautery", "movement"]
    kind = rng.choice([kind for kind in kinds if kind != "electrode" or len(after) > 2])
    eeg = np.hstack([before[:, -after.shape[1] * 2 // 3 :], after])
    if kind != "alpha":
        eeg = _tilted(rng, eeg, recording.sfreq)
    spoilt = slice(-after.shape[1], -round(rng.uniform(0.05, 0.6) * after.shape[1]))
    eeg[:, spoilt] = lasting_artifact(rng, eeg[:, spoilt], recording.sfreq, kind)
    return _copy(recording, [(INTERICTAL, eeg)])


def _tilted(rng: np.random.Generator, eeg: Array, sfreq: float) -> Array:
    """With a steeper or flatter spectrum, which decides how far an added signal lifts a band."""
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / sfreq)
    tilt = np.hypot(freqs, 2) ** rng.uniform(-0.5, 0.9) * (freqs > 0.3)
    return np.fft.irfft(np.fft.rfft(eeg) * tilt, eeg.shape[1])


def _copy(source: Recording, parts: list[tuple[str, Array]], speed: float = 1.0) -> Recording:
    sfreq = source.sfreq * speed
    lengths = np.array([samples.shape[1] for _, samples in parts]) / sfreq
    events = zip(np.cumsum(lengths) - lengths, lengths, (state for state, _ in parts), strict=True)
    data = np.hstack([samples for _, samples in parts])
    copy = Recording(data, sfreq, events=events, name=source.name, patient=source.patient)
    copy.notes = source.notes
    return copy


def _lead_in_start(recording: Recording, onset: float) -> float:
    calm = (a for a, b in recording.events.intervals(INTERICTAL) if a < onset and onset - 2 <= b)
    return max(next(calm, onset), onset - _LEAD_IN)


def _bipolar(recording: Recording) -> Recording | None:
    if len(recording.signals) < _MANY_CHANNELS:
        return None
    try:
        with hold_warnings():  # It does not matter here which pairs the montage lacks.
            return apply_montage(recording, "bipolar")
    except InputError:  # The channels' names give no neighbours.
        return None
