"""States and burst suppression probability while the EEG is still arriving.

Decisions are made at fixed times in the signal, so the size of the chunks does not change the
results. This is research software, and must not be used as a monitor or an alarm.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import BURST, SUPPRESSION, UNSCORED, in_cycle_order
from statecls._core.types import Array
from statecls._core.windowing import INDEX, onsets_of, windows
from statecls._runtime.threads import single_threaded_blas
from statecls.errors import DataWarning, InputError, collect_warnings, warn
from statecls.features import ChannelPooling
from statecls.models import burst_pipeline, seizure_pipeline
from statecls.models.base import with_onset
from statecls.models.dropouts import lost_signal
from statecls.models.pipelines import FeatureTable, predict, split_stateless, window_of
from statecls.stats.bsp import BSPFilter

__all__ = ["LiveBSP", "LiveClassifier"]

_BASELINE_SECONDS = 1200.0  # Four time constants of a channel's baseline.
_REVISED_SECONDS = 300.0  # Pooled windows that later signal may still change.
_LEAD_IN = 30.0  # Seconds of past signal that are kept for the filters and for mains detection.


class LiveClassifier:
    """Classify a stream of samples, giving each window's state at most `delay` seconds late.

    This is fixed-lag smoothing. Every `hop` seconds, the pipeline scales and decodes the features
    of the last `history` seconds, so its baseline follows the signal. The windows that are at least
    `lag` seconds old are then returned, and are never revised.

    Parameters
    ----------
    sfreq
        The sampling rate, in Hz.
    model
        A fitted pipeline that starts with statecls's features. By default `seizure_pipeline()`.
    channels
        The name of each row of a chunk. They are needed if the model picks channels by name, or if
        some channels are not EEG.
    lag
        Seconds of later windows that a decision waits for. Keep it above the minimum duration of a
        seizure.
    lookahead
        Seconds of later signal that the filters wait for.
    hop
        Seconds between decisions. Like `lag` and `lookahead`, it is rounded up to whole windows.
    history
        Seconds of features that are kept. This limits the memory and the time per decision.

    Attributes
    ----------
    delay
        The maximum time, in seconds of signal, from the end of a window until its state is known.
    window
        The length of a window, in seconds.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.live import LiveClassifier
    >>> live = LiveClassifier(200, hop=10)
    >>> samples = np.random.default_rng(0).normal(0, 30, (2, 200 * 24))
    >>> live.feed(samples)["onset"].tolist()
    [0.0, 2.0]
    >>> len(live.finish())
    10
    """

    def __init__(
        self,
        sfreq: float,
        model: Any = None,
        *,
        channels: Sequence[str] | None = None,
        lag: float = 16.0,
        lookahead: float = 2.0,
        hop: float = 2.0,
        history: float = 3600.0,
    ) -> None:
        model = seizure_pipeline() if model is None else getattr(model, "best_estimator_", model)
        self._steps, self._rest = split_stateless(with_onset(model))
        if not self._steps:
            raise InputError("Live use needs a pipeline that starts with statecls's features.")
        check_positive("sfreq", sfreq)
        self.sfreq, self.window, self._channels = sfreq, window_of(model), channels
        # From here on, times are counted in windows.
        self._lag = self._in_windows("lag", lag)
        self._lookahead = self._in_windows("lookahead", lookahead)
        self._hop = self._in_windows("hop", hop)
        self._history = self._in_windows("history", history)
        self._lead_in = self._in_windows("lead-in", _LEAD_IN)
        if self._history < self._lag + self._hop:
            raise InputError(f"history={history!r} must be longer than lag and hop together.")
        self.delay = round((self._lag + self._lookahead + self._hop - 1) * self.window, 6)
        self._chunks: list[Array] = []
        self._buffer_start = 0  # The position in the stream of the first sample in `_chunks`.
        self._n_received = 0  # Samples.
        self._n_measured = 0  # Windows whose features have been computed.
        self._n_decided = 0  # Windows whose states have been returned.
        self._features, self._no_signal = pd.DataFrame(), np.zeros(0, dtype=bool)
        second_steps = [step for _, step in self._steps[1:2] if isinstance(step, ChannelPooling)]
        self._pooling: Any = second_steps[0] if second_steps else None
        self._unpooled = pd.DataFrame()  # The recent features of each channel.
        self._warned: set[str] = set()
        self._finished = False
        classes = in_cycle_order(map(str, self._classes()))
        self._columns = ["onset", "duration", "state", *(f"p_{name}" for name in classes)]
        self._empty_table = pd.DataFrame(columns=self._columns, dtype=float).astype({"state": str})

    def feed(self, chunk: ArrayLike) -> pd.DataFrame:
        """Add samples to the stream, and return the windows that can now be decided.

        Parameters
        ----------
        chunk
            The next samples in microvolts, as channels x samples or as one channel. Give NaN for
            samples that were lost.

        Returns
        -------
        DataFrame
            One row per newly decided window, and often none: `onset` and `duration` in seconds,
            `state`, and the probability `p_<state>` of each state.
        """
        self._append_chunk(chunk)
        decided = []
        while self._has_received(self._n_measured + self._hop + self._lookahead):
            with single_threaded_blas():  # Its idle threads would spin between such small products.
                self._compute_features(self._n_measured + self._hop, self._lookahead)
                decided += self._decide(self._n_measured - self._lag)
        return self._concatenate(decided)

    def finish(self) -> pd.DataFrame:
        """End the stream, and decide the complete windows that were still waiting.

        Returns
        -------
        DataFrame
            One row per remaining window, with the columns that `feed` returns.
        """
        self._finished, n_complete = True, self._n_measured
        while self._has_received(n_complete + 1):
            n_complete += 1
        if n_complete > self._n_measured:
            self._compute_features(n_complete, 0)
        return self._concatenate(self._decide(n_complete))

    def _classes(self) -> Any:
        if not hasattr(self._rest, "classes_"):
            raise InputError("This model is not trained: fit it first, with statecls.train.")
        return self._rest.classes_ if hasattr(self._rest, "predict_proba") else ()

    def _in_windows(self, name: str, seconds: float) -> int:
        if seconds != 0 or name not in ("lag", "lookahead"):
            check_positive(name, seconds)
        return ceil(seconds / self.window - 1e-6)

    def _first_sample_of(self, window: int) -> int:
        return ceil(window * self.window * self.sfreq - 1e-6)

    def _has_received(self, n_windows: int) -> bool:
        return self._n_received >= self._first_sample_of(n_windows)

    def _append_chunk(self, chunk: ArrayLike) -> None:
        if self._finished:
            raise InputError("This stream has finished: start a new one.")
        samples = np.atleast_2d(chunk)
        n_channels = len(self._chunks[0] if self._chunks else self._channels or samples)
        if samples.dtype.kind not in "iuf" or samples.ndim != 2 or len(samples) != n_channels:
            raise InputError(
                f"Got a chunk of {samples.dtype} with shape {samples.shape}: give real numbers, "
                f"{n_channels} channels x samples."
            )
        self._chunks.append(samples.astype(float))
        self._n_received += samples.shape[1]

    def _compute_features(self, until: int, lookahead: int) -> None:
        """Compute the features of the windows before number `until`, and discard old data."""
        first = max(self._n_measured - self._lead_in, 0)
        buffer = np.hstack(self._chunks) if len(self._chunks) > 1 else self._chunks[0]
        buffer = buffer[:, self._first_sample_of(first) - self._buffer_start :]
        self._chunks, self._buffer_start = [buffer], self._first_sample_of(first)
        needed = self._first_sample_of(until + lookahead) - self._buffer_start
        # A window need not be a whole number of samples. One extra sample completes the last one.
        piece = np.pad(buffer[:, :needed], ((0, 0), (0, 1)), mode="edge")
        # A short piece may be flat, so it is stated in microvolts without a check of its amplitude.
        unchecked = Recording(piece, self.sfreq, channels=self._channels, unit="a.u.").available
        signals = [replace(signal, unit=MICROVOLTS) for signal in unchecked]
        recording = Recording(signals, name="The stream").brain_channels()
        X = windows(recording, self.window).iloc[self._n_measured - first : until - first]
        with self._warn_once():
            table = FeatureTable.of(X).apply_steps(self._steps[:1], fit=False)
        new = table.features.set_axis(range(self._n_measured, until))
        kept = slice(-max(self._history, until - self._n_decided), None)
        if self._pooling is not None:
            new = self._pool(new)
        self._features = pd.concat([self._features.loc[: new.index[0] - 1], new]).iloc[kept]
        self._no_signal = np.append(self._no_signal, table.no_signal)[kept]
        self._n_measured = until

    def _pool(self, new: pd.DataFrame) -> pd.DataFrame:
        """Pool the channels of the `new` windows, and again those of the last few minutes.

        Pooling the whole history at every hop would not keep up with many channels. A baseline has
        forgotten what lies before `_BASELINE_SECONDS`, and older windows keep their pooled values.
        """
        n_baseline = max(min(self._history, ceil(_BASELINE_SECONDS / self.window)), len(new))
        self._unpooled = pd.concat([self._unpooled, new]).iloc[-n_baseline:]
        with self._warn_once():
            pooled = self._pooling.transform(self._with_window_index(self._unpooled))
        n_revised = len(new) + ceil(_REVISED_SECONDS / self.window)
        return pooled.set_axis(self._unpooled.index).iloc[-n_revised:]

    def _with_window_index(self, features: pd.DataFrame) -> pd.DataFrame:
        """A table that is indexed by window number, under the index that pipelines need."""
        onsets = np.round(features.index.to_numpy() * self.window, 6)
        return features.set_axis(
            pd.MultiIndex.from_product([["live"], ["live"], onsets], names=INDEX)
        )

    def _decide(self, until: int) -> list[pd.DataFrame]:
        """Decode the history, and return the undecided windows before number `until`, if any."""
        if until <= self._n_decided:
            return []
        numbers = self._features.index.to_numpy()
        features = self._with_window_index(self._features)
        onsets = onsets_of(features)
        with self._warn_once():
            for _, step in self._steps[1 if self._pooling is None else 2 :]:
                features = step.transform(features)
            states, posteriors = predict(self._rest, features)
        states = states.astype(object)
        no_signal = self._no_signal | np.isnan(np.asarray(features, dtype=float)).all(axis=1)
        states[lost_signal(no_signal, self.window, finished=self._finished)] = UNSCORED
        table = posteriors.add_prefix("p_")
        table.loc[no_signal] = np.nan
        table = table.assign(onset=onsets, duration=self.window, state=states)
        due = (numbers >= self._n_decided) & (numbers < until)
        self._n_decided = until
        return [table.loc[due, self._columns]]

    def _concatenate(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, ignore_index=True) if tables else self._empty_table.copy()

    @contextmanager
    def _warn_once(self) -> Iterator[None]:
        """Issue each data warning only once per stream, although every hop raises it again."""
        with warnings.catch_warnings(), collect_warnings() as notes:
            warnings.simplefilter("ignore", DataWarning)
            n_earlier = len(notes)
            yield
        for note in notes[n_earlier:]:
            # Warnings that differ only in a measured ratio count as the same.
            if (key := re.sub(r"[\d.e+-]+ times", "", note)) not in self._warned:
                self._warned.add(key)
                warn(note)


class LiveBSP:
    """Estimate the burst suppression probability (BSP) of each second in a stream of samples.

    A `LiveClassifier` runs `burst_pipeline()` on the median over the channels. The causal filter of
    Chemali et al. 2013 then turns the suppressed time in each second into a probability.

    Parameters
    ----------
    sfreq
        The sampling rate, in Hz.
    channels
        The name of each row of a chunk. They are needed if some channels are not EEG.
    trial
        The seconds of EEG that count as one independent trial.
    variance
        The variance, per second, of the random walk that the BSP's logit follows. Higher values
        follow changes faster. `suppression_probability` can estimate both `trial` and `variance`
        from an earlier recording.
    lag
        Seconds of later windows that a decision waits for, rounded up to whole seconds.
    history
        Seconds of past EEG from which the threshold of suppression is found.

    Attributes
    ----------
    delay
        The maximum time, in seconds of signal, from the end of a second until its BSP is known.

    References
    ----------
    Chemali et al. 2013. Burst suppression probability algorithms: state-space methods for
    tracking EEG burst suppression. Journal of Neural Engineering 10:056017.
    """

    def __init__(
        self,
        sfreq: float,
        *,
        channels: Sequence[str] | None = None,
        trial: float = 2.0,
        variance: float = 0.005,
        lag: float = 2.0,
        history: float = 600.0,
    ) -> None:
        check_positive("trial", trial)
        timing = {"lag": ceil(lag), "lookahead": 1.0, "hop": 1.0, "history": history}
        self._segmenter = LiveClassifier(sfreq, burst_pipeline(), channels=channels, **timing)
        self._filter, self._trial = BSPFilter(variance), trial
        self._windows_per_second, self._n_seconds = round(1 / self._segmenter.window), 0
        self.delay = ceil(lag) + 1.0

    def feed(self, chunk: ArrayLike) -> pd.DataFrame:
        """Add samples to the stream, and return the seconds that can now be estimated.

        Parameters
        ----------
        chunk
            The next samples in microvolts, as channels x samples or as one channel. Give NaN for
            samples that were lost.

        Returns
        -------
        DataFrame
            One row per newly decided second: its `onset` in seconds, the seconds `suppressed` and
            `scored` (free of artifact), and `bsp` with its 95 % limits, `bsp_low` and `bsp_high`.
        """
        return self._estimate(self._segmenter.feed(chunk))

    def finish(self) -> pd.DataFrame:
        """End the stream, and estimate the complete seconds that were still waiting.

        Returns
        -------
        DataFrame
            One row per remaining second, with the columns that `feed` returns.
        """
        return self._estimate(self._segmenter.finish())

    def _estimate(self, decided: pd.DataFrame) -> pd.DataFrame:
        count = len(decided) // self._windows_per_second
        states = decided["state"].to_numpy()[: count * self._windows_per_second]
        suppressed, bursting = (
            (states == state).reshape(count, self._windows_per_second).mean(axis=1)
            for state in (SUPPRESSION, BURST)
        )
        onsets = self._n_seconds + np.arange(count, dtype=float)
        self._n_seconds += count
        scored = suppressed + bursting
        table = {"onset": onsets, "suppressed": suppressed, "scored": scored}
        posterior = self._filter.update(suppressed / self._trial, scored / self._trial)
        table["bsp"] = posterior.probability
        table["bsp_low"], table["bsp_high"] = posterior.interval()
        return pd.DataFrame(table)
