"""Whether muscle or heart activity contaminates the EEG (Borjigin et al. 2013, Fig. S1)."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import signal, stats

from statecls._core.checks import MAX_SHUFFLES, Bands, check_integer
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.analysis.spans import epoch_onsets
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.mains import harmonics, without_lines
from statecls.errors import InputError
from statecls.features.epochs import alike_channels, fitting_bands

_NAME_PATTERNS = {"EMG": re.compile(r"EMG|CHIN", re.I), "ECG": re.compile(r"E[CK]G", re.I)}
_EPOCH_DURATION = 2.0  # Seconds.
_MAX_BRIDGED_GAP = 60.0  # Seconds.


def reference_channels(
    recording: Recording, emg: str | None = None, ecg: str | None = None
) -> dict[str, str]:
    """The names of the EMG and ECG channels, under the keys "EMG" and "ECG", as far as they exist.

    `emg` and `ecg` name them; by default each is the first channel with a name of that kind.
    """
    found = {}
    for (kind, pattern), given in zip(_NAME_PATTERNS.items(), (emg, ecg), strict=True):
        named = [each.name for each in recording.available if pattern.search(each.name)]
        if names := named if given is None else recording.pick(given).channels:
            found[kind] = names[0]
    return found


def contamination(
    recording: Recording,
    span: Interval | None = None,
    *,
    emg: str | None = None,
    ecg: str | None = None,
    bands: Bands | None = None,
) -> pd.DataFrame:
    """Spearman's correlation among EEG, EMG and ECG, in each band and epoch of 2 s.

    Parameters
    ----------
    recording
        Its channels in use are the EEG. Mains at 50 and 60 Hz is removed from all signals.
    span
        Start and end in seconds; by default the whole recording. It is read into memory.
    emg, ecg
        Channel names; by default the first available channel that is named like each.
    bands
        The name of each band, with its edges in Hz. By default the paper's eight, as far as the
        sampling rates of each pair allow.

    Returns
    -------
    pandas.DataFrame
        `pair`, `channel` (the first of the pair), `band`, `onset` in seconds, and `r`. An epoch in
        which either signal is missing or flat has no row.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    references = reference_channels(recording, emg, ecg)
    eeg = [name for name in recording.channels if name not in references.values()]
    if not references or not eeg:
        raise InputError(
            f"{recording.name or 'The recording'} needs EEG, and an EMG or ECG channel beside it: "
            "name one with emg= or ecg=."
        )
    groups = {"EEG": alike_channels(recording.pick(eeg))}
    groups |= {kind: recording.pick(name) for kind, name in references.items()}
    onsets, tables = epoch_onsets(recording, span, _EPOCH_DURATION), []
    for (first, a), (second, b) in combinations(groups.items(), 2):
        sfreq = min(a.sfreq, b.sfreq)
        kept = fitting_bands(bands, sfreq)
        ranks = (_ranks_by_run(group, onsets, sfreq, kept) for group in (a, b))
        index = pd.MultiIndex.from_product([a.channels, onsets], names=["channel", "onset"])
        for band, x, y in zip(kept, *ranks, strict=True):
            # Spearman's r is the mean product of the standardised ranks.
            table = pd.DataFrame({"r": (x * y).mean(axis=-1).ravel()}, index).reset_index()
            tables.append(table.assign(pair=f"{first}–{second}", band=band))
    columns = ["pair", "channel", "band", "onset", "r"]
    return pd.concat(tables)[columns].dropna().reset_index(drop=True)


def contamination_test(epochs: pd.DataFrame, *, n_flips: int = 999, seed: int = 0) -> pd.DataFrame:
    """Test each pair of signals and band for correlation, across subjects.

    The null hypothesis is that no subject's signals are correlated. A channel's r is the mean over
    its epochs. Its sign depends on the polarity of the leads, so the absolute r is averaged over
    channels, and then over subjects. The null distribution comes from flipping the sign of whole
    epochs, in all channels together. This allows for dependent samples, and for signals whose
    amplitudes rise together.

    Parameters
    ----------
    epochs
        The table from `contamination`. The joined tables of several recordings need the columns
        `patient` and `recording`.
    n_flips
        The number of random patterns of signs.
    seed
        The seed of those patterns.

    Returns
    -------
    pandas.DataFrame
        A row per `pair` and `band`: the number of subjects `n`, their mean absolute correlation `r`
        and its `sd`, the mean absolute correlation expected by `chance`, and `p`.
    """
    check_integer("n_flips", n_flips, 1, MAX_SHUFFLES)
    check_integer("seed", seed, 0)
    epochs = epochs.assign(**{key: "" for key in ("patient", "recording") if key not in epochs})
    rng, rows = np.random.default_rng(seed), []
    for key, band_epochs in epochs.groupby(["pair", "band"], sort=False):
        by_subject = []
        for _, subject in band_epochs.groupby("patient", sort=False):
            wide = subject.pivot(index=["recording", "onset"], columns="channel", values="r")
            signs = rng.choice([-1.0, 1.0], (1 + n_flips, len(wide)))
            signs[0] = 1  # The first pattern is the observed one.
            by_subject.append(
                np.abs(signs @ (wide / wide.count()).fillna(0).to_numpy()).mean(axis=1)
            )
        means, sd = (
            np.mean(by_subject, axis=0),
            pd.Series([values[0] for values in by_subject]).std(),
        )
        p = np.mean(means >= means[0] - 1e-12)
        rows.append((*key, len(by_subject), means[0], sd, means[1:].mean(), p))
    return pd.DataFrame(rows, columns=["pair", "band", "n", "r", "sd", "chance", "p"])


def _ranks_by_run(
    recording: Recording, onsets: Array, sfreq: float, bands: Bands
) -> Iterator[Array]:
    """Like `_standardised_ranks`, but without reading through long gaps."""
    runs = np.split(onsets, np.flatnonzero(np.diff(onsets) > _MAX_BRIDGED_GAP) + 1)
    ranks = [_standardised_ranks(recording, run, sfreq, bands) for run in runs]
    return (np.concatenate(of_band, axis=1) for of_band in zip(*ranks, strict=True))


def _standardised_ranks(
    recording: Recording, onsets: Array, sfreq: float, bands: Bands
) -> Iterator[Array]:
    """Yield each band's ranks (channels, epochs, samples) as z-scores; NaN without signal."""
    raw = recording.get_data(onsets[0], onsets[-1] + _EPOCH_DURATION)
    with np.errstate(invalid="ignore"):
        peak_to_peak = np.ptp(_cut_epochs(raw, onsets, recording.sfreq), axis=-1, keepdims=True)
    has_signal = np.isfinite(peak_to_peak) & (peak_to_peak > 0)
    data = np.array([interpolate_nans(row) for row in raw])
    if recording.sfreq != sfreq:
        up, down = Fraction(sfreq / recording.sfreq).limit_denominator(10_000).as_integer_ratio()
        data = signal.resample_poly(data, up, down, axis=-1, padtype="mean")
    lines = harmonics((50, 60), 0.49 * sfreq)
    for low, high in bands.values():
        top = min(high, 0.02 * low + 0.98 * sfreq / 2)  # A filter's edge must lie below Nyquist.
        edges, kind = ((low, top), "bandpass") if low > 0 else (top, "lowpass")
        sos = signal.butter(4, edges, kind, fs=sfreq, output="sos")
        epochs = _cut_epochs(signal.sosfiltfilt(sos, data), onsets, sfreq)
        ranks = stats.rankdata(without_lines(epochs.astype(np.float32), sfreq, lines), axis=-1)
        ranks -= ranks.mean(axis=-1, keepdims=True)
        sd = ranks.std(axis=-1, keepdims=True)
        yield ranks / np.where(has_signal & (sd > 0), sd, np.nan)


def _cut_epochs(data: Array, onsets: Array, sfreq: float) -> Array:
    starts = np.round((onsets - onsets[0]) * sfreq).astype(int)
    return data.take(
        starts[:, None] + np.arange(int(_EPOCH_DURATION * sfreq)), axis=-1, mode="clip"
    )
