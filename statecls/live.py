"""States and burst suppression probability while the EEG is still arriving.

Work is done at fixed moments of the signal, never at a chunk's edge, so how the samples are cut
into chunks changes nothing. Research software: this is no monitor and no alarm.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION, UNSCORED, in_cycle_order
from statecls._core.types import Array
from statecls._core.windowing import INDEX, windows
from statecls.errors import DataWarning, InputError, collect_warnings, warn
from statecls.models import burst_pipeline, seizure_pipeline
from statecls.models.base import long_losses
from statecls.models.pipelines import FeatureTable, predict, split, window_of
from statecls.stats.bsp import BSPFilter

__all__ = ["LiveBSP", "LiveClassifier"]

_LEAD_IN = 30.0  # Seconds of past signal that the filters and the search for mains get.


class LiveClassifier:
    """Feed it samples; it returns each window's state at most `delay` seconds after its end.

    This is fixed-lag smoothing. Every `hop` seconds the pipeline scales and decodes the features of
    the last `history` seconds, so its baseline runs with the signal, and the windows that are
    `lag` seconds old are given out. They are never revised.

    Parameters
    ----------
    sfreq
        Samples per second.
    model
        A fitted pipeline whose first step measures the signal; by default `seizure_pipeline()`.
    channels
        The names of a chunk's rows, if the model picks channels or some are not EEG.
    lag
        Seconds of later windows that a decision waits for. Keep it above the least seizure.
    lookahead
        Seconds of later signal that the filters wait for.
    hop
        Seconds between decisions. These three are rounded up to whole windows.
    history
        Seconds of features that are kept, which bounds memory and the time per decision.

    Attributes
    ----------
    delay
        The most seconds of signal between a window's end and its state.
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
        self._steps, self._rest = split(model)
        if not self._steps:
            raise InputError("Live use needs a pipeline that starts with statecls's features.")
        check_positive("sfreq", sfreq)
        self.sfreq, self.window, self._channels = sfreq, window_of(model), channels
        self._lag, self._lookahead, self._hop, self._history, self._lead_in = (
            self._in_windows(name, seconds)
            for name, seconds in zip(
                ("lag", "lookahead", "hop", "history", "lead-in"),
                (lag, lookahead, hop, history, _LEAD_IN),
                strict=True,
            )
        )
        if self._history < self._lag + self._hop:
            raise InputError(f"history={history!r} must be longer than lag and hop together.")
        self.delay = round((self._lag + self._lookahead + self._hop - 1) * self.window, 6)
        self._chunks: list[Array] = []
        self._first_sample = self._received = 0
        self._measured = self._decided = 0
        self._features, self._silent = pd.DataFrame(), np.zeros(0, dtype=bool)
        self._said: set[str] = set()
        self._finished = False
        classes = in_cycle_order(map(str, self._classes()))
        self._columns = ["onset", "duration", "state", *(f"p_{name}" for name in classes)]
        self._nothing = pd.DataFrame(columns=self._columns, dtype=float).astype({"state": str})

    def feed(self, chunk: ArrayLike) -> pd.DataFrame:
        """Take channels x samples (or one channel) in microvolts, with NaN for lost samples.

        Returns the newly decided windows, often none: `onset`, `duration`, `state` and
        `p_<state>`.
        """
        self._take(chunk)
        decided = []
        while self._received >= self._sample(self._measured + self._hop + self._lookahead):
            self._measure(self._measured + self._hop, self._lookahead)
            decided += self._decide(self._measured - self._lag)
        return self._joined(decided)

    def finish(self) -> pd.DataFrame:
        """End the stream, and decide the whole windows that were still waiting."""
        self._finished, whole = True, self._measured
        while self._sample(whole + 1) <= self._received:
            whole += 1
        if whole > self._measured:
            self._measure(whole, 0)
        return self._joined(self._decide(whole))

    def _classes(self) -> Any:
        if not hasattr(self._rest, "classes_"):
            raise InputError("This model is not trained: fit it first, with statecls.train.")
        return self._rest.classes_ if hasattr(self._rest, "predict_proba") else ()

    def _in_windows(self, name: str, seconds: float) -> int:
        if seconds != 0 or name not in ("lag", "lookahead"):
            check_positive(name, seconds)
        return ceil(seconds / self.window - 1e-6)

    def _sample(self, window: int) -> int:
        return ceil(window * self.window * self.sfreq - 1e-6)

    def _take(self, chunk: ArrayLike) -> None:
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
        self._received += samples.shape[1]

    def _measure(self, until: int, lookahead: int) -> None:
        """Add the features of the windows up to `until`, and let go of what is no longer needed."""
        first, held = max(self._measured - self._lead_in, 0), self._chunks[0]
        if len(self._chunks) > 1:
            held = np.hstack(self._chunks)
        held = held[:, self._sample(first) - self._first_sample :]
        self._chunks, self._first_sample = [held], self._sample(first)
        needed = self._sample(until + lookahead) - self._first_sample
        # Windows need not be whole samples: one more keeps the last of them complete.
        piece = np.pad(held[:, :needed], ((0, 0), (0, 1)), mode="edge")
        recording = Recording(piece, self.sfreq, channels=self._channels, name="The stream")
        X = windows(recording, self.window).iloc[self._measured - first : until - first]
        with self._saying_once():
            table = FeatureTable.of(X).through(self._steps[:1], fit=False)
        new = table.features.set_axis(range(self._measured, until))
        kept = slice(-max(self._history, until - self._decided), None)
        self._features = pd.concat([self._features, new]).iloc[kept]
        self._silent, self._measured = np.append(self._silent, table.silent)[kept], until

    def _decide(self, until: int) -> list[pd.DataFrame]:
        if until <= self._decided:
            return []
        numbers = self._features.index.to_numpy()
        onsets = np.round(numbers * self.window, 6)
        index = pd.MultiIndex.from_product([["live"], ["live"], onsets], names=INDEX)
        features = self._features.set_axis(index)
        with self._saying_once():
            for _, step in self._steps[1:]:
                features = step.transform(features)
            states, posteriors = predict(self._rest, features)
        states = states.astype(object)
        # While the stream goes on, a loss in its newest windows may yet prove brief.
        ends = (0, -1) if self._finished else (0,)
        silent = self._silent | np.isnan(np.asarray(features, dtype=float)).all(axis=1)
        states[long_losses(silent, self.window, ends)] = UNSCORED
        table = posteriors.add_prefix("p_")
        table.loc[silent] = np.nan
        table = table.assign(onset=onsets, duration=self.window, state=states)
        due, self._decided = (numbers >= self._decided) & (numbers < until), until
        return [table.loc[due, self._columns]]

    def _joined(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, ignore_index=True) if tables else self._nothing.copy()

    @contextmanager
    def _saying_once(self) -> Iterator[None]:
        with warnings.catch_warnings(), collect_warnings() as notes:
            warnings.simplefilter("ignore", DataWarning)
            known = len(notes)
            yield
        for note in notes[known:]:
            if (gist := re.sub(r"[\d.e+-]+ times", "", note)) not in self._said:
                self._said.add(gist)
                warn(note)


class LiveBSP:
    """Feed it samples; it returns each second's burst suppression probability, `delay` later.

    A `LiveClassifier` runs `burst_pipeline()` on the median over channels, with its threshold from
    the last `history` seconds, and the causal filter of Chemali et al. 2013 follows the counts.

    Parameters
    ----------
    sfreq, channels, lag, history
        As for `LiveClassifier`.
    trial, variance
        As for `suppression_probability`, which can estimate both from an earlier recording.

    Attributes
    ----------
    delay
        The most seconds of signal between a second's end and its estimate.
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
        self._per_second, self._seconds = round(1 / self._segmenter.window), 0
        self.delay = ceil(lag) + 1.0

    def feed(self, chunk: ArrayLike) -> pd.DataFrame:
        """Take samples as `LiveClassifier.feed` does, and return the newly decided seconds.

        The columns are `onset`, the seconds `suppressed` and `scored` (free of artifact), and
        `bsp` with its 95 % interval, `bsp_low` and `bsp_high`.
        """
        return self._estimates(self._segmenter.feed(chunk))

    def finish(self) -> pd.DataFrame:
        """End the stream, and estimate the whole seconds that were still waiting."""
        return self._estimates(self._segmenter.finish())

    def _estimates(self, decided: pd.DataFrame) -> pd.DataFrame:
        count = len(decided) // self._per_second
        states = decided["state"].to_numpy()[: count * self._per_second]
        suppressed, bursting = (
            (states == state).reshape(count, self._per_second).mean(axis=1)
            for state in (SUPPRESSION, BURST)
        )
        table = {"onset": self._seconds + np.arange(count, dtype=float), "suppressed": suppressed}
        table["scored"], self._seconds = suppressed + bursting, self._seconds + count
        posterior = self._filter.update(suppressed / self._trial, table["scored"] / self._trial)
        table["bsp"] = posterior.probability
        table["bsp_low"], table["bsp_high"] = posterior.interval()
        return pd.DataFrame(table)
