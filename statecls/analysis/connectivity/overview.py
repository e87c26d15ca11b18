"""`analyse_connectivity`: every number that `statecls connectivity` gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.types import Interval, PathLike
from statecls.analysis.connectivity.flow import InformationFlow, information_flow
from statecls.analysis.connectivity.network_tables import change_tables, network_tables
from statecls.analysis.connectivity.networks import Network, NetworkChange, network, network_change
from statecls.analysis.connectivity.nodes import check_channels
from statecls.analysis.coupling.vector_coupling import VectorCoupling, vector_coupling
from statecls.analysis.inputs import as_model, as_recording, seizure_source
from statecls.analysis.periods import seizure_periods, states_of
from statecls.analysis.spectra.coherence import coherence_by_state
from statecls.analysis.spectra.power import BandMeasures
from statecls.errors import InputError, collect_warnings, warn
from statecls.features.flow import Names, scalp_groups

MEASURE_TABLES = {
    "dtf": ("networks", "centrality", "edges"),
    "coherence": ("coherence", "coherence_states"),
    "coupling": ("vector_coupling",),
    "flow": ("flow",),
}
"""The measures, in the order of the report, and the tables that each gives."""

# Unless both a start and an end are given, these limits keep each measure to about a minute.
_MAX_SEIZURES = 10
_MAX_DURATION = 300.0  # Seconds, for the DTF and for vector coupling.
_MANY_CHANNELS, _MAX_DURATION_MANY_CHANNELS = 32, 60.0
_MAX_COHERENCE_SECONDS = 64 * 1800.0  # Summed over the channels.
_MAX_FLOW_EPOCHS = 1500  # Summed over the pairs of a front and a back channel.
_FLOW_EPOCH = 10.0  # Seconds.


@dataclass(frozen=True, eq=False, repr=False)
class ConnectivityAnalysis(Plotted):
    """How the channels of one recording relate. A measure that was not computed is None.

    Attributes
    ----------
    recording
        The recording that was analysed.
    network
        The directed network of one span. It is None if seizures were compared instead.
    network_changes
        The directed network before and after each seizure that could be compared.
    seizure_source
        Where the seizures come from: `"labels"`, `"default classifier"`, `"given model"`, or the
        name of the model file. None if seizures were not looked for.
    coherence
        The mean coherence between channels.
    coupling
        The mean vector length within each channel.
    flow
        The information flow between the front and the back channels.
    default_groups
        Which of the groups `"front"` and `"back"` were left to be chosen by the channels' names.
    model_file
        The file that the model was loaded from, if any.
    warnings
        The warnings that the analysis gave.
    """

    _shown = ("recording.name", "recording.channels", "network_changes", "coherence.bands")

    recording: Recording
    network: Network | None = None
    network_changes: tuple[NetworkChange, ...] = ()
    seizure_source: str | None = None
    coherence: BandMeasures | None = None
    coupling: VectorCoupling | None = None
    flow: InformationFlow | None = None
    default_groups: tuple[str, ...] = ()
    model_file: Path | None = None
    warnings: tuple[str, ...] = ()

    @property
    def median_ratio(self) -> float:
        """The median over seizures of closeness in suppression over baseline; NaN without any."""
        ratios = [change.ratio for change in self.network_changes]
        return float(np.median(ratios)) if ratios else np.nan

    @property
    def band_means(self) -> dict[str, pd.DataFrame]:
        """The means over all epochs in each band, for `coherence`, `coupling` and `flow`."""
        means = {}
        if self.coherence is not None:
            by_band = self.coherence.epochs.groupby("band", sort=False)
            means["coherence"] = by_band["coherence"].mean().reset_index()
        if self.coupling is not None:
            means["coupling"] = self.coupling.summary.drop(columns="vector_length")
        if self.flow is not None:
            means["flow"] = self.flow.summary.drop(columns="difference")
        return means

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls connectivity` writes.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, without `.tsv`, for the measures that were computed: `networks`,
            `centrality` and `edges`; `coherence` and `coherence_states`; `vector_coupling`; `flow`.
        """
        tables: dict[str, pd.DataFrame] = {}
        if self.network_changes:
            tables |= change_tables(self.network_changes)
        elif self.network is not None:
            tables |= network_tables(self.network)
        if self.coherence is not None:
            tables["coherence"] = self.coherence.epochs
            tables["coherence_states"] = self.coherence.by_state
        if self.coupling is not None:
            tables["vector_coupling"] = self.coupling.epochs
        if self.flow is not None:
            tables["flow"] = self.flow.epochs
        return tables


def analyse_connectivity(
    recording: Recording | PathLike,
    *,
    measures: str | Sequence[str] | None = None,
    model: Any = None,
    start: float | None = None,
    end: float | None = None,
    as_recorded: bool = False,
    front: Names = None,
    back: Names = None,
    **reading: Any,
) -> ConnectivityAnalysis:
    """Measure the directed network, coherence, vector coupling and information flow.

    This computes everything that `statecls connectivity` reports, and draws nothing. The network
    is compared between baseline and suppression at up to ten seizures. If no seizure can be
    compared, or `start` or `end` is given, it is estimated for one span instead.

    Parameters
    ----------
    recording
        A recording, or the path of its file.
    measures
        One or more of `"dtf"`, `"coherence"`, `"coupling"` and `"flow"`. By default all four; any
        of the last three that the recording does not allow is then left out, with a warning.
    model
        A fitted pipeline or a model file, to find the seizures. By default the labels are used, or
        the default classifier if there are none.
    start, end
        The part to analyse, in seconds. Unless both are given, a long recording is shortened, with
        a warning.
    as_recorded
        Whether the network uses the channels as they are, and not bipolar pairs. Reading a file
        with a `montage` implies this.
    front, back
        The names of the channels between which information flow is measured. By default the
        frontal and the parieto-occipital channels of the 10-20 system.
    **reading
        Passed to `statecls.read` if `recording` is a path, for example `channel` or `events`.

    Returns
    -------
    ConnectivityAnalysis
        The result of each measure.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182

    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110

    Examples
    --------
    >>> from statecls.analysis import analyse_connectivity
    >>> from statecls.simulate import arousal_recording
    >>> list(analyse_connectivity(arousal_recording(5), measures="coherence").tables())
    ['coherence', 'coherence_states']
    """
    has_groups = bool(front or back)
    chosen = chosen_measures(measures, has_groups)
    # A measure that was asked for must succeed. The others may be left out.
    required = chosen if measures else ["dtf", "flow"] if has_groups else ["dtf"]
    with collect_warnings() as warnings:
        eeg = as_recording(recording, reading)
        if chosen != ["coupling"]:
            check_channels(eeg)
        front, back = (eeg.pick(group).channels if group else None for group in (front, back))
        model, model_file = as_model(model)
        bipolar = not as_recorded and reading.get("montage") is None
        compute: dict[str, Callable[[], Any]] = {
            "dtf": lambda: _directed_networks(eeg, model, start, end, bipolar),
            "coherence": lambda: _coherence(eeg, start, end),
            "coupling": lambda: vector_coupling(eeg, _span(eeg, start, end, "vector coupling")),
            "flow": lambda: _flow(eeg, start, end, front, back),
        }
        results = _run_measures({name: compute[name] for name in chosen}, required)
    single_network, changes = results.get("dtf", (None, ()))
    sought_seizures = "dtf" in chosen and start is None and end is None
    return ConnectivityAnalysis(
        recording=eeg,
        network=single_network,
        network_changes=changes,
        seizure_source=seizure_source(eeg, model, model_file) if sought_seizures else None,
        coherence=results.get("coherence"),
        coupling=results.get("coupling"),
        flow=results.get("flow"),
        default_groups=tuple(
            name for name, given in [("front", front), ("back", back)] if not given
        ),
        model_file=model_file,
        warnings=tuple(warnings),
    )


def chosen_measures(measures: str | Sequence[str] | None, has_groups: bool) -> list[str]:
    """Check the measures, and put them in the order of the report; by default all of them."""
    asked = [measures] if isinstance(measures, str) else list(measures or MEASURE_TABLES)
    for name in asked:
        check_choice("measures", name, MEASURE_TABLES)
    if has_groups and "flow" not in asked:
        raise InputError("--front and --back are for information flow: add --measure flow.")
    return [name for name in MEASURE_TABLES if name in asked]


def _run_measures(compute: dict[str, Callable[[], Any]], required: list[str]) -> dict[str, Any]:
    """Run each measure. One that fails is left out with a warning, unless it is `required`."""
    order, results = list(compute), {}
    if "flow" in required:
        # Flow goes first, so that a mistake in its groups is reported before the slow DTF.
        order.sort(key=lambda name: name != "flow")
    for name in order:
        try:
            results[name] = compute[name]()
        except InputError as error:
            if name in required:
                raise
            warn(f"The measure '{name}' is left out. {error}")
    return results


def _directed_networks(
    recording: Recording, model: Any, start: float | None, end: float | None, bipolar: bool
) -> tuple[Network | None, tuple[NetworkChange, ...]]:
    """The network's change at each seizure if there is any to compare, or else one network."""
    if start is None and end is None and (changes := _seizure_changes(recording, model, bipolar)):
        return None, tuple(changes)
    return network(recording, _span(recording, start, end, "the DTF"), bipolar=bipolar), ()


def _seizure_changes(recording: Recording, model: Any, bipolar: bool) -> list[NetworkChange]:
    """The network's change at each seizure that has a baseline and a suppression."""
    try:
        states = states_of(recording, model)
    except InputError as error:
        if model is not None:
            raise
        warn(f"Seizures were not looked for. {error}")
        return []
    changes: list[NetworkChange] = []
    for periods in seizure_periods(states):
        if len(changes) == _MAX_SEIZURES:
            warn(f"Only {_MAX_SEIZURES} seizures are compared: list later ones in --events.")
            break
        if periods.baseline is None or periods.postictal is None:
            missing = "baseline" if periods.baseline is None else "suppression"
            warn(f"The seizure at {periods.ictal[0]:g} s is not compared: it has no {missing}.")
            continue
        try:
            changes.append(network_change(recording, periods, bipolar=bipolar))
        except InputError as error:
            warn(f"The seizure at {periods.ictal[0]:g} s is not compared. {error}")
    return changes


def _coherence(recording: Recording, start: float | None, end: float | None) -> BandMeasures:
    longest: float = _MAX_COHERENCE_SECONDS // len(recording.signals)
    if sum(last - first for first, last in recording.segments) <= longest:
        longest = recording.duration  # Gaps cost nothing here.
    return coherence_by_state(recording, span=_span(recording, start, end, "coherence", longest))


def _flow(
    recording: Recording, start: float | None, end: float | None, front: Names, back: Names
) -> InformationFlow:
    frontal, posterior = scalp_groups(recording)
    front, back = front or frontal, back or posterior
    if not front or not back:
        raise InputError(
            "The channels' names give no frontal and parieto-occipital groups for information "
            "flow: name them with --front and --back."
        )
    n_epochs = max(_MAX_FLOW_EPOCHS // (len(front) * len(back)), 1)
    span = _span(recording, start, end, "information flow", n_epochs * _FLOW_EPOCH)
    return information_flow(recording, front, back, span, epoch=_FLOW_EPOCH)


def _span(
    recording: Recording,
    start: float | None,
    end: float | None,
    measure: str,
    longest: float | None = None,
) -> Interval:
    """The span to analyse. It is cut to `longest` seconds, unless both of its ends are given."""
    if not longest:
        has_many = len(recording.signals) > _MANY_CHANNELS
        longest = _MAX_DURATION_MANY_CHANNELS if has_many else _MAX_DURATION
    first = start or 0.0
    last = recording.duration if end is None else end
    if min(last, recording.duration) - first <= longest or None not in (start, end):
        return first, last
    if start is None and end is None:  # Take the middle of the longest segment without a gap.
        onset, offset = max(recording.segments, key=lambda span: span[1] - span[0])
        first = max(onset, (onset + offset - longest) // 2)
    elif start is None:
        first = min(last, recording.duration) - longest
    last = min(first + longest, recording.duration)
    warn(
        f"Only {first:g}-{last:g} s is analysed for {measure}: choose with both --start and --end."
    )
    return first, last
