"""Signals for benchmarks, and long EDF files written piece by piece."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from statecls.simulate import burst_recording, seizure_recording

SCALP = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
CHANNELS_23 = (*SCALP, "FT9", "FT10", "TP9", "TP10")
_PIECE = 600  # Seconds.
_DIGITAL = 32767


def pink_noise(size: int) -> np.ndarray:
    """Seeded 1/f noise."""
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=size))
    return np.fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum))), size)


def write_edf(
    path: Path,
    signal: Callable[[int, int], np.ndarray],
    duration: int,
    *,
    sfreq: int = 256,
    channels: Sequence[str] = SCALP,
    limit: int = 1000,
    start: datetime = datetime(1985, 1, 1),
) -> Path:
    """Write `duration` seconds in records of 1 s, clipped at `limit` microvolts.

    `signal(start, seconds)` gives channels x samples in microvolts, and is called in order.
    """
    n = len(channels)
    general = [(0, 8), ("X X X X", 80), ("Startdate X X X X", 80), (f"{start:%d.%m.%y}", 8)]
    general += [
        (f"{start:%H.%M.%S}", 8),
        (256 * (n + 1), 8),
        ("", 44),
        (duration, 8),
        (1, 8),
        (n, 4),
    ]
    shared = [("", 80), ("uV", 8), (-limit, 8), (limit, 8), (-_DIGITAL, 8), (_DIGITAL, 8)]
    shared += [("", 80), (sfreq, 8), ("", 32)]
    fields = general + [(name, 16) for name in channels] + [f for f in shared for _ in channels]
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width) for value, width in fields).encode("ascii"))
        for first in range(0, duration, _PIECE):
            samples = np.clip(signal(first, min(_PIECE, duration - first)) / limit, -1, 1)
            records = np.round(samples * _DIGITAL).astype("<i2").reshape(n, -1, sfreq)
            file.write(records.swapaxes(0, 1).tobytes())
    return path


def repeating(hour: np.ndarray, sfreq: int = 256) -> Callable[[int, int], np.ndarray]:
    """The `signal` for `write_edf` that gives one hour over and over."""
    return lambda start, seconds: hour[:, start % 3600 * sfreq :][:, : seconds * sfreq]


def seizure_day(path: Path, duration: int) -> Path:
    """23 channels with 50 Hz mains, and about six seizures an hour."""
    hour = seizure_recording(3600, n_channels=23, mains=50).get_data()
    return write_edf(path, repeating(hour), duration, channels=CHANNELS_23, limit=5000)


def calm_day(path: Path, duration: int) -> Path:
    """`seizure_day`, but after its first hour only the EEG between the seizures is repeated."""
    recording = seizure_recording(3600, n_channels=23, mains=50)
    between = np.hstack(
        [recording.get_data(*span) for span in recording.events.intervals("interictal")]
    )
    hours = [repeating(hour) for hour in (recording.get_data(), np.hstack([between, between]))]

    def signal(start: int, seconds: int) -> np.ndarray:
        return hours[start >= 3600](start, seconds)

    return write_edf(path, signal, duration, channels=CHANNELS_23, limit=5000)


def burst_day(path: Path, duration: int) -> Path:
    """23 channels of burst suppression."""
    hour = burst_recording(3600, n_channels=23).get_data()
    return write_edf(path, repeating(hour), duration, channels=CHANNELS_23)


def wide_hour(path: Path) -> Path:
    """An hour of 128 channels at 2 kHz, which repeat four simulated ones."""
    hour = seizure_recording(3600, sfreq=2000, n_channels=4).get_data().astype(np.float32)
    piece, names = repeating(hour, 2000), [f"G{i + 1}" for i in range(128)]
    settings = {"sfreq": 2000, "channels": names, "limit": 5000}
    return write_edf(path, lambda *span: np.tile(piece(*span), (32, 1)), 3600, **settings)


def consecutive_hours(folder: Path, count: int) -> Path:
    """A folder of one patient's consecutive one-hour files, of four channels each."""
    hour = repeating(seizure_recording(3600, n_channels=4).get_data())
    folder.mkdir(parents=True)
    for i in range(count):
        start = datetime(2020, 1, 1) + timedelta(hours=i)
        write_edf(folder / f"{i}.edf", hour, 3600, channels=SCALP[:4], limit=5000, start=start)
    return folder
