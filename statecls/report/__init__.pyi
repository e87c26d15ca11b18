from .bursts.covariates import (
    plot_amplitude_comparison,
    plot_depth_regression,
    plot_duration_surfaces,
    plot_onset_offset,
)
from .bursts.maps import (
    plot_by_distance,
    plot_channel_maps,
    plot_components,
    plot_depth_spread,
    plot_participation,
)
from .bursts.spectra import plot_alpha_slowing, plot_burst_comparison
from .bursts.timeline import plot_bursts
from .connectivity.flow import plot_information_flow, plot_vector_coupling
from .connectivity.network_figure import plot_network
from .coupling.cohort import plot_patient_markers
from .coupling.comodulogram import plot_comodulogram
from .coupling.seizures import plot_coupling_change, plot_ictal_dynamics
from .infraslow.bursts import plot_locking
from .infraslow.epochs import plot_infraslow
from .infraslow.outcome import plot_outcomes
from .infraslow.tabak import plot_bifurcation, plot_tabak
from .seizures.classification import classification_report
from .seizures.evaluation import evaluation_figures, evaluation_report
from .seizures.trace import plot_decoding
from .spectra.figures import plot_spectrogram, plot_spectrum
from .spectra.power import plot_bands
from .writing import write_results

__all__ = [
    "classification_report",
    "evaluation_figures",
    "evaluation_report",
    "plot_alpha_slowing",
    "plot_amplitude_comparison",
    "plot_bands",
    "plot_bifurcation",
    "plot_burst_comparison",
    "plot_bursts",
    "plot_by_distance",
    "plot_channel_maps",
    "plot_comodulogram",
    "plot_components",
    "plot_coupling_change",
    "plot_decoding",
    "plot_depth_regression",
    "plot_depth_spread",
    "plot_duration_surfaces",
    "plot_ictal_dynamics",
    "plot_information_flow",
    "plot_infraslow",
    "plot_locking",
    "plot_network",
    "plot_onset_offset",
    "plot_outcomes",
    "plot_participation",
    "plot_patient_markers",
    "plot_spectrogram",
    "plot_spectrum",
    "plot_tabak",
    "plot_vector_coupling",
    "write_results",
]
