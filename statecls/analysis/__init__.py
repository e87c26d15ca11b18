"""The papers' analyses: coupling, connectivity, burst suppression and infraslow activity."""

from statecls._runtime.moved import reserve_function_names
from statecls.analysis.bursts.background import Background, describe_background
from statecls.analysis.bursts.covariates import (
    AmplitudeComparison,
    DepthRegression,
    DurationSurface,
    OnsetOffset,
    compare_amplitudes,
    compare_onset_offset,
    duration_surface,
    regress_depth,
)
from statecls.analysis.bursts.depth import BSP, suppression_probability
from statecls.analysis.bursts.dispersion import DepthDispersion, depth_dispersion
from statecls.analysis.bursts.geometry import (
    BurstComponents,
    DistanceEffect,
    burst_components,
    by_distance,
    channel_pairs,
    distance_effect,
)
from statecls.analysis.bursts.inactivity import inactive_periods
from statecls.analysis.bursts.overview import BurstAnalysis, analyse_bursts
from statecls.analysis.bursts.regions import regional_spectra
from statecls.analysis.bursts.segmentation import Segmentation, segment_bursts
from statecls.analysis.bursts.spatial import (
    DepthSpread,
    SpatialDynamics,
    depth_spread,
    spatial_dynamics,
)
from statecls.analysis.bursts.spectra import (
    AlphaSlowing,
    BurstComparison,
    alpha_slowing,
    burst_onsets,
    compare_burst_spectra,
    triggered_spectra,
)
from statecls.analysis.bursts.table import burst_table
from statecls.analysis.bursts.timing import OnsetClusters, onset_clusters
from statecls.analysis.connectivity.flow import InformationFlow, information_flow
from statecls.analysis.connectivity.networks import Network, NetworkChange, network, network_change
from statecls.analysis.connectivity.overview import ConnectivityAnalysis, analyse_connectivity
from statecls.analysis.coupling.cohort import CohortCouplingAnalysis, analyse_cohort_coupling
from statecls.analysis.coupling.comodulogram import Comodulogram, comodulogram
from statecls.analysis.coupling.global_coupling import GlobalCoupling, global_coupling
from statecls.analysis.coupling.markers import PatientMarkers, patient_markers, published_markers
from statecls.analysis.coupling.overview import CouplingAnalysis, analyse_coupling
from statecls.analysis.coupling.postictal import (
    CouplingChange,
    IctalDynamics,
    coupling_change,
    ictal_dynamics,
)
from statecls.analysis.coupling.seizure_coupling import SeizureCoupling
from statecls.analysis.coupling.vector_coupling import VectorCoupling, vector_coupling
from statecls.analysis.infraslow.bursts import BurstLocking, burst_locking
from statecls.analysis.infraslow.epochs import Infraslow, infraslow_epochs
from statecls.analysis.infraslow.outcome import compare_outcomes, patient_maxima
from statecls.analysis.infraslow.overview import InfraslowAnalysis, analyse_infraslow
from statecls.analysis.periods import SeizurePeriods, seizure_periods
from statecls.analysis.seizures.cohort import CohortDecoding
from statecls.analysis.spectra.coherence import coherence_by_state, mean_coherence
from statecls.analysis.spectra.contamination import contamination, contamination_test
from statecls.analysis.spectra.overview import SpectraAnalysis, analyse_spectra
from statecls.analysis.spectra.power import BandMeasures, band_power, power_by_state
from statecls.analysis.spectra.spectrogram import Spectrogram, spectrogram

__all__ = [
    "BSP",
    "AlphaSlowing",
    "AmplitudeComparison",
    "Background",
    "BandMeasures",
    "BurstAnalysis",
    "BurstComparison",
    "BurstComponents",
    "BurstLocking",
    "CohortCouplingAnalysis",
    "CohortDecoding",
    "Comodulogram",
    "ConnectivityAnalysis",
    "CouplingAnalysis",
    "CouplingChange",
    "DepthDispersion",
    "DepthRegression",
    "DepthSpread",
    "DistanceEffect",
    "DurationSurface",
    "GlobalCoupling",
    "IctalDynamics",
    "InformationFlow",
    "Infraslow",
    "InfraslowAnalysis",
    "Network",
    "NetworkChange",
    "OnsetClusters",
    "OnsetOffset",
    "PatientMarkers",
    "Segmentation",
    "SeizureCoupling",
    "SeizurePeriods",
    "SpatialDynamics",
    "SpectraAnalysis",
    "Spectrogram",
    "VectorCoupling",
    "alpha_slowing",
    "analyse_bursts",
    "analyse_cohort_coupling",
    "analyse_connectivity",
    "analyse_coupling",
    "analyse_infraslow",
    "analyse_spectra",
    "band_power",
    "burst_components",
    "burst_locking",
    "burst_onsets",
    "burst_table",
    "by_distance",
    "channel_pairs",
    "coherence_by_state",
    "comodulogram",
    "compare_amplitudes",
    "compare_burst_spectra",
    "compare_onset_offset",
    "compare_outcomes",
    "contamination",
    "contamination_test",
    "coupling_change",
    "depth_dispersion",
    "depth_spread",
    "describe_background",
    "distance_effect",
    "duration_surface",
    "global_coupling",
    "ictal_dynamics",
    "inactive_periods",
    "information_flow",
    "infraslow_epochs",
    "mean_coherence",
    "network",
    "network_change",
    "onset_clusters",
    "patient_markers",
    "patient_maxima",
    "power_by_state",
    "published_markers",
    "regional_spectra",
    "regress_depth",
    "segment_bursts",
    "seizure_periods",
    "spatial_dynamics",
    "spectrogram",
    "suppression_probability",
    "triggered_spectra",
    "vector_coupling",
]

reserve_function_names(__name__)
