"""Directed networks at the coupled frequencies, before a seizure and in the suppression after it.

After Grigorovsky et al. 2020.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.analysis.connectivity.nodes import node_channels, read_span, working_rate
from statecls.analysis.periods import GUARD, SeizurePeriods, matched_spans, warn_of_steps
from statecls.dsp.directed_transfer import MEMORIES, cross_frequency_closeness, dtf, path_lengths
from statecls.errors import InputError, warn
from statecls.stats.groups import GroupComparison, compare_groups

PHASE_FREQS = tuple(tenths / 10 for tenths in range(5, 16))
AMP_FREQS = tuple(range(30, 51))


@dataclass(frozen=True)
class Network:
    """The directed network of one stretch of a recording.

    Attributes
    ----------
    slow, fast
        The DTF's mean over time at `phase_freqs` and at `amp_freqs`: frequency x source x sink.
    closeness
        Phase frequency x amplitude frequency x channel: one over the sum of the shortest paths
        from that channel, in the mean of the two frequencies' graphs.
    """

    channels: tuple[str, ...]
    span: Interval
    phase_freqs: Array
    amp_freqs: Array
    slow: Array
    fast: Array
    closeness: Array

    @property
    def weights(self) -> Array:
        """Source x sink: the cross-frequency DTF, averaged over all pairs of frequencies."""
        return (self.slow.mean(axis=0) + self.fast.mean(axis=0)) / 2

    @property
    def edges(self) -> pd.DataFrame:
        """Each `source` and `sink`, strongest first: the DTF, its halves, the shortest path."""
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
        """Each `channel`: its median `closeness`, and the DTF summed to and from the others."""
        between = self.weights * ~np.eye(len(self.channels), dtype=bool)
        columns = {
            "channel": self.channels,
            "closeness": np.median(self.closeness, axis=(0, 1)),
            "outflow": between.sum(axis=1),
            "inflow": between.sum(axis=0),
        }
        return pd.DataFrame(columns)


@dataclass(frozen=True)
class NetworkChange:
    """The networks of a baseline and of a suppression, on the same channels and at equal length."""

    baseline: Network
    postictal: Network

    @property
    def scale(self) -> float:
        """The baseline's median, over the frequency pairs, of the channels' mean closeness."""
        return float(np.median(self.baseline.closeness.mean(axis=-1)))

    @property
    def normalised(self) -> tuple[Array, Array]:
        """Baseline and suppression, phase x amplitude: mean closeness over `scale`."""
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
    """The directed network from `span[0]` to `span[1]` seconds, or of the whole recording.

    Channels are made `bipolar` where their names allow it; flat and duplicate ones are left out.
    The filter runs in on what precedes the span. `order` and `update` are those of `dtf`.
    """
    check_positive("update", update)
    start, end = (0.0, recording.duration) if span is None else span
    if not 0 <= start < min(end, recording.duration):
        raise InputError(
            f"{start:g}-{end:g} s is no stretch of the recording: "
            f"give a start and a later end within 0-{recording.duration:g} s."
        )
    span = (start, min(end, recording.duration))
    nodes = node_channels(recording, [span], bipolar=bipolar)
    run_in = min(start, MEMORIES / update / working_rate(nodes))
    return _network(nodes, span, run_in, (phase_freqs, amp_freqs), order, update)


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
    """The network at the end of a seizure's baseline against that at the start of its suppression.

    Both last as long as the shorter period, and at most `longest` seconds. `guard` seconds are left
    out at each end of both, and a step in amplitude within either is warned of. The filter settles
    on each period's own samples, since what precedes a suppression is the seizure. The other
    parameters are those of `network`.
    """
    spans = matched_spans(periods, longest, guard)
    nodes = node_channels(recording, spans, bipolar=bipolar)
    warn_of_steps(recording, periods, spans)
    freqs = (phase_freqs, amp_freqs)
    return NetworkChange(*(_network(nodes, span, 0.0, freqs, order, update) for span in spans))


def _network(
    nodes: Recording,
    span: Interval,
    run_in: float,
    freqs: Sequence[ArrayLike],
    order: int,
    update: float,
) -> Network:
    sfreq = working_rate(nodes)
    phase_freqs, amp_freqs = (_below_nyquist(given, sfreq) for given in freqs)
    flow = dtf(
        read_span(nodes, (span[0] - run_in, span[1])),
        sfreq,
        np.concatenate([phase_freqs, amp_freqs]),
        order=order,
        update=update,
        step=max(10, len(nodes.channels) ** 2 // 400),  # Sparser beyond 66 channels, for time.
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
