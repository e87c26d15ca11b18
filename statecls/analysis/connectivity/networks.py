"""Directed networks at the coupled frequencies, before a seizure and in the suppression after it.

After Grigorovsky et al. 2020.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_positive
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.analysis.connectivity.nodes import model_sfreq, node_channels, read_span
from statecls.analysis.periods import GUARD, SeizurePeriods, matched_spans, warn_of_amplitude_steps
from statecls.analysis.spans import refuse_long_gaps
from statecls.dsp.directed_transfer import MEMORIES, cross_frequency_closeness, dtf, path_lengths
from statecls.errors import InputError, warn
from statecls.stats.groups import GroupComparison, compare_groups

# The frequencies, in Hz, whose coupling the paper finds increased during postictal suppression.
PHASE_FREQS = tuple(tenths / 10 for tenths in range(5, 16))
AMP_FREQS = tuple(range(30, 51))


@dataclass(frozen=True, repr=False)
class Network(Plotted):
    """The directed network between channels, by the directed transfer function (DTF).

    Attributes
    ----------
    channels
        The names of the channels, which are the nodes.
    span
        The start and end of the part that was measured, in seconds.
    phase_freqs, amp_freqs
        The slow and the fast frequencies, in Hz.
    slow, fast
        The mean DTF over time at `phase_freqs` and at `amp_freqs`: (frequencies, sources, sinks).
    closeness
        Closeness centrality, with the shape (phase frequencies, amplitude frequencies, channels).
        It is one over the sum of the shortest paths from a channel to the others, in the mean of
        the graphs at the two frequencies.
    """

    _shown = ("channels", "span")
    _table = "centrality"

    channels: tuple[str, ...]
    span: Interval
    phase_freqs: Array
    amp_freqs: Array
    slow: Array
    fast: Array
    closeness: Array

    @property
    def weights(self) -> Array:
        """The DTF averaged over all pairs of a slow and a fast frequency: (sources, sinks)."""
        return (self.slow.mean(axis=0) + self.fast.mean(axis=0)) / 2

    @property
    def edges(self) -> pd.DataFrame:
        """A row per `source` and `sink`, strongest first.

        `dtf` is the mean of `dtf_slow` and `dtf_fast`. `path_length` is the length of the shortest
        path from source to sink, where an edge is 1 / DTF long.
        """
        source, sink = np.nonzero(~np.eye(len(self.channels), dtype=bool))
        names = np.array(self.channels)
        columns = {
            "source": names[source],
            "sink": names[sink],
            "dtf": self.weights[source, sink],
            "dtf_slow": self.slow.mean(axis=0)[source, sink],
            "dtf_fast": self.fast.mean(axis=0)[source, sink],
            "path_length": path_lengths(self.weights)[source, sink],
        }
        return pd.DataFrame(columns).sort_values("dtf", ascending=False, ignore_index=True)

    @property
    def centrality(self) -> pd.DataFrame:
        """A row per `channel`: its median `closeness`, and its summed `outflow` and `inflow`."""
        off_diagonal = self.weights * ~np.eye(len(self.channels), dtype=bool)
        columns = {
            "channel": self.channels,
            "closeness": np.median(self.closeness, axis=(0, 1)),
            "outflow": off_diagonal.sum(axis=1),
            "inflow": off_diagonal.sum(axis=0),
        }
        return pd.DataFrame(columns)


@dataclass(frozen=True, repr=False)
class NetworkChange(Plotted):
    """The network before a seizure, and in the suppression after it.

    Both periods are measured on the same channels, and for the same duration.

    Attributes
    ----------
    baseline
        The network at the end of the baseline.
    postictal
        The network at the start of the suppression.
    """

    _shown = ("baseline.channels", "ratio")

    baseline: Network
    postictal: Network

    @property
    def scale(self) -> float:
        """The baseline's median, over the frequency pairs, of the channels' mean closeness."""
        return float(np.median(self.baseline.closeness.mean(axis=-1)))

    @property
    def normalised(self) -> tuple[Array, Array]:
        """The channels' mean closeness divided by `scale`, in baseline and in suppression.

        Each array has the shape (phase frequencies, amplitude frequencies).
        """
        before, after = (n.closeness.mean(axis=-1) for n in (self.baseline, self.postictal))
        return before / self.scale, after / self.scale

    @property
    def ratio(self) -> float:
        """The suppression's median normalised closeness; the paper finds it above one."""
        return float(np.median(self.normalised[1]))

    @property
    def comparison(self) -> GroupComparison:
        """The paper's test between the two `normalised` maps.

        Neither frequency pairs nor channels are independent samples: all come from one model, so
        p is far too small. To draw a conclusion, test `ratio` across patients.
        """
        before, after = self.normalised
        return compare_groups(before.ravel(), after.ravel())


def network(
    recording: Recording,
    span: Interval | None = None,
    *,
    phase_freqs: ArrayLike = PHASE_FREQS,
    amp_freqs: ArrayLike = AMP_FREQS,
    bipolar: bool = True,
    order: int = 8,
    update: float = 1e-3,
) -> Network:
    """Estimate the directed network between channels by the directed transfer function (DTF).

    The adaptive model first settles on the signal before the span, if there is any.

    Parameters
    ----------
    recording
        The EEG, with at least two channels. Flat and duplicate channels are left out.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    phase_freqs, amp_freqs
        The slow and the fast frequencies at which to evaluate the DTF, in Hz.
    bipolar
        Whether to re-reference to bipolar pairs, if the channel names allow it.
    order
        The order of the autoregressive model, in samples.
    update
        The update coefficient of the Kalman filter. Its memory is ``1 / update`` samples.

    Returns
    -------
    Network
        The strength of each edge, and the closeness of each channel.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182

    Examples
    --------
    >>> import numpy as np
    >>> from statecls import Recording
    >>> from statecls.analysis import network
    >>> data = np.random.default_rng(0).normal(size=(2, 2000))
    >>> data[1, 1:] += data[0, :-1]  # The first channel drives the second.
    >>> result = network(Recording(data, 200, channels=["A", "B"]), bipolar=False)
    >>> result.edges.loc[0, ["source", "sink"]].tolist()
    ['A', 'B']
    """
    check_positive("update", update)
    start, end = (0.0, recording.duration) if span is None else span
    if not 0 <= start < min(end, recording.duration):
        raise InputError(
            f"{start:g}-{end:g} s is not within the recording: "
            f"give a start and a later end within 0-{recording.duration:g} s."
        )
    span = (start, min(end, recording.duration))
    refuse_long_gaps(recording, span, "choose a start and an end without a long gap between them")
    nodes = node_channels(recording, [span], bipolar=bipolar)
    run_in = min(start, MEMORIES / update / model_sfreq(nodes))
    return _fit_network(nodes, span, run_in, (phase_freqs, amp_freqs), order, update)


def network_change(
    recording: Recording,
    periods: SeizurePeriods,
    *,
    phase_freqs: ArrayLike = PHASE_FREQS,
    amp_freqs: ArrayLike = AMP_FREQS,
    longest: float = 60.0,
    guard: float = GUARD,
    bipolar: bool = True,
    order: int = 8,
    update: float = 1e-3,
) -> NetworkChange:
    """Compare the network at the end of a seizure's baseline and the start of its suppression.

    Both periods are cut to the duration of the shorter one. A sudden change of amplitude within
    either gives a warning. The adaptive model settles on each period's own samples, because the
    signal before a suppression is the seizure.

    Parameters
    ----------
    recording
        The EEG, with at least two channels. Flat and duplicate channels are left out.
    periods
        The seizure's baseline and suppression, from `seizure_periods`.
    phase_freqs, amp_freqs
        The slow and the fast frequencies at which to evaluate the DTF, in Hz.
    longest
        The maximum duration to measure in each period, in seconds.
    guard
        Seconds left out at each end of both periods, which may still hold seizure activity.
    bipolar
        Whether to re-reference to bipolar pairs, if the channel names allow it.
    order
        The order of the autoregressive model, in samples.
    update
        The update coefficient of the Kalman filter. Its memory is ``1 / update`` samples.

    Returns
    -------
    NetworkChange
        Both networks, and the ratio of their closeness.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    spans = matched_spans(periods, longest, guard)
    nodes = node_channels(recording, spans, bipolar=bipolar)
    warn_of_amplitude_steps(recording, periods, spans)
    freqs = (phase_freqs, amp_freqs)
    return NetworkChange(*(_fit_network(nodes, span, 0.0, freqs, order, update) for span in spans))


def _fit_network(
    nodes: Recording,
    span: Interval,
    run_in: float,
    freqs: Sequence[ArrayLike],
    order: int,
    update: float,
) -> Network:
    """The network within `span`, after `run_in` seconds in which the model settles."""
    sfreq = model_sfreq(nodes)
    phase_freqs, amp_freqs = (_below_nyquist(given, sfreq) for given in freqs)
    flow = dtf(
        read_span(nodes, (span[0] - run_in, span[1])),
        sfreq,
        np.concatenate([phase_freqs, amp_freqs]),
        order=order,
        update=update,
        # The paper keeps every tenth set of coefficients. Beyond 66 channels, fewer save time.
        step=max(10, len(nodes.channels) ** 2 // 400),
        run_in=run_in,
        max_times=1,
    )
    slow, fast = np.split(flow.mean, [len(phase_freqs)])
    closeness = cross_frequency_closeness(slow, fast)
    return Network(tuple(nodes.channels), span, phase_freqs, amp_freqs, slow, fast, closeness)


def _below_nyquist(freqs: ArrayLike, sfreq: float) -> Array:
    given = np.array(freqs, dtype=float).ravel()
    kept = given[~(given >= sfreq / 2)]
    if not kept.size:
        raise InputError(
            f"The network is modelled at {sfreq:g} Hz: ask for frequencies below {sfreq / 2:g} Hz."
        )
    if len(kept) < len(given):
        warn(f"The network is modelled at {sfreq:g} Hz: it leaves out {sfreq / 2:g} Hz and above.")
    return kept
