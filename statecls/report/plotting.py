"""The figure behind each result's `plot` method. `statecls._core.display` loads this by name."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls import analysis
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import StateSequence
from statecls._core.types import Interval
from statecls.errors import InputError
from statecls.evaluation.validation import Evaluation
from statecls.models.decoding import Decoding
from statecls.report.bursts import cohort as burst_cohort
from statecls.report.bursts import covariates, maps, spectra, timeline
from statecls.report.common.style import message_figure
from statecls.report.common.timelines import checked_span, plot_recording, plot_sequences
from statecls.report.connectivity.flow import plot_information_flow, plot_vector_coupling
from statecls.report.connectivity.network_figure import plot_network
from statecls.report.coupling.cohort import plot_patient_markers
from statecls.report.coupling.comodulogram import plot_comodulogram
from statecls.report.coupling.seizures import plot_coupling_change, plot_ictal_dynamics
from statecls.report.infraslow.bursts import plot_locking
from statecls.report.infraslow.epochs import plot_infraslow
from statecls.report.seizures import trace
from statecls.report.seizures.score_figures import kappa_figure, recording_name
from statecls.report.spectra.figures import plot_spectrogram
from statecls.report.spectra.power import plot_bands

_Channels = str | Sequence[str] | None


def plot_result(result: object, **options: Any) -> Figure:
    """Draw `result`, with the options of its `plot` method."""
    figure = next(PLOTS[kind] for kind in type(result).__mro__ if kind in PLOTS)(result, **options)
    if options.get("ax") is not None:
        _show_once_in_a_notebook(figure)
    return figure


def _show_once_in_a_notebook(figure: Figure) -> None:
    """Keep a pyplot figure from showing both as the cell's value and at the end of the cell."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot and figure.canvas.manager and "inline" in pyplot.get_backend():
        figure._ipython_display_ = partial(_close_on_display, figure)  # type: ignore[attr-defined]


def _close_on_display(figure: Figure) -> None:
    """Close the figure in pyplot now, as the inline backend would at the end of the cell."""
    sys.modules["matplotlib.pyplot"].close(figure)
    raise NotImplementedError  # This asks IPython to go on with its usual display.


def _plot_decoding(
    decoding: Decoding, span: Interval | None, channels: _Channels, ax: Axes | None
) -> Figure:
    span = checked_span(span, decoding.recording.duration)
    shown = None if channels is None else decoding.recording.pick(channels)
    return trace.trace_figure(decoding, trace.palette_of([decoding]), span, shown, ax)


def _plot_cohort(result: analysis.CohortDecoding, span: Interval | None, ax: Axes | None) -> Figure:
    names = [recording_name(decoding.patient, decoding.name) for decoding in result.decodings]
    return plot_sequences(dict(zip(names, result.sequences, strict=True)), span, ax)


def _plot_segmentation(
    result: analysis.Segmentation, span: Interval | None, channels: _Channels, ax: Axes | None
) -> Figure:
    """The recording's states, above those of each channel."""
    names = list(result.channels) if len(result.channels) > 1 else []
    if channels is not None:
        names = [channels] if isinstance(channels, str) else list(channels)
    if unknown := [name for name in names if name not in result.channels]:
        raise InputError(
            f"{unknown[0]!r} was not segmented: choose from {listed(list(result.channels))}."
        )
    rows = {"Recording": result.states} | {name: result.channels[name] for name in names}
    return plot_sequences(rows, span, ax)


def _plot_burst_analysis(
    result: analysis.BurstAnalysis, span: Interval | None, channels: _Channels, ax: Axes | None
) -> Figure:
    return timeline.plot_bursts(
        result.recording,
        result.segmentation,
        result.bsp,
        covariate=None if result.covariate is None else result.covariate.values,
        inactivity=result.inactivity,
        span=checked_span(span, result.recording.duration),
        channels=channels,
        ax=ax,
    )


def _plot_first(*parts: object) -> Figure:
    """The figure of the first part of a result that was computed."""
    computed = [part for part in parts if part is not None]
    return plot_result(computed[0]) if computed else message_figure("Nothing could be measured.")


PLOTS: dict[type, Callable[..., Figure]] = {
    Recording: plot_recording,
    StateSequence: lambda states, **options: plot_sequences({"State": states}, **options),
    Decoding: _plot_decoding,
    Evaluation: lambda result, ax: kappa_figure(result.scores, ax),
    analysis.CohortDecoding: _plot_cohort,
    # Bursts.
    analysis.AlphaSlowing: spectra.plot_alpha_slowing,
    analysis.AmplitudeComparison: covariates.plot_amplitude_comparison,
    analysis.BSP: timeline.plot_bsp,
    analysis.BurstAnalysis: _plot_burst_analysis,
    analysis.BurstComparison: spectra.plot_burst_comparison,
    analysis.BurstComponents: maps.plot_components,
    analysis.DepthDispersion: burst_cohort.plot_dispersion,
    analysis.DepthRegression: covariates.plot_depth_regression,
    analysis.DepthSpread: maps.plot_depth_spread,
    analysis.DurationSurface: lambda result: covariates.plot_duration_surfaces({"episode": result}),
    analysis.OnsetClusters: maps.plot_participation,
    analysis.OnsetOffset: covariates.plot_onset_offset,
    analysis.Segmentation: _plot_segmentation,
    analysis.SpatialDynamics: lambda result: maps.plot_depth_spread(result.depth),
    # Connectivity.
    analysis.ConnectivityAnalysis: lambda result: _plot_first(
        *result.network_changes, result.network, result.coherence, result.coupling, result.flow
    ),
    analysis.InformationFlow: plot_information_flow,
    analysis.Network: plot_network,
    analysis.NetworkChange: plot_network,
    analysis.VectorCoupling: plot_vector_coupling,
    # Coupling.
    analysis.CohortCouplingAnalysis: lambda result: plot_patient_markers(
        result.markers, result.patient
    ),
    analysis.Comodulogram: plot_comodulogram,
    analysis.CouplingAnalysis: lambda result, ax: plot_comodulogram(result.overall.median, ax=ax),
    analysis.CouplingChange: plot_coupling_change,
    analysis.GlobalCoupling: lambda result, ax: plot_comodulogram(result.median, ax=ax),
    analysis.IctalDynamics: plot_ictal_dynamics,
    analysis.PatientMarkers: plot_patient_markers,
    analysis.SeizureCoupling: lambda result: _plot_first(result.change, result.dynamics),
    # Infraslow activity.
    analysis.BurstLocking: plot_locking,
    analysis.Infraslow: plot_infraslow,
    analysis.InfraslowAnalysis: lambda result: plot_infraslow(result.activity),
    # Spectra.
    analysis.BandMeasures: plot_bands,
    analysis.SpectraAnalysis: lambda result: plot_bands(result.power),
    analysis.Spectrogram: plot_spectrogram,
}
"""The function that draws each class of result."""
