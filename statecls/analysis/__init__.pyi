from .bursts.background import Background, describe_background
from .bursts.covariates import (
    AmplitudeComparison,
    DepthRegression,
    DurationSurface,
    OnsetOffset,
    compare_amplitudes,
    compare_onset_offset,
    duration_surface,
    regress_depth,
)
from .bursts.depth import BSP, suppression_probability
from .bursts.dispersion import DepthDispersion, depth_dispersion
from .bursts.geometry import (
    BurstComponents,
    DistanceEffect,
    burst_components,
    by_distance,
    channel_pairs,
    distance_effect,
)
from .bursts.inactivity import inactive_periods
from .bursts.overview import BurstAnalysis, analyse_bursts
from .bursts.regions import regional_spectra
from .bursts.segmentation import Segmentation, segment_bursts
from .bursts.spatial import (
    DepthSpread,
    SpatialDynamics,
    depth_spread,
    spatial_dynamics,
)
from .bursts.spectra import (
    AlphaSlowing,
    BurstComparison,
    alpha_slowing,
    burst_onsets,
    compare_burst_spectra,
    triggered_spectra,
)
from .bursts.table import burst_table
from .bursts.timing import OnsetClusters, onset_clusters
from .connectivity.flow import InformationFlow, information_flow
from .connectivity.networks import Network, NetworkChange, network, network_change
from .connectivity.overview import ConnectivityAnalysis, analyse_connectivity
from .coupling.cohort import CohortCouplingAnalysis, analyse_cohort_coupling
from .coupling.comodulogram import Comodulogram, comodulogram
from .coupling.global_coupling import GlobalCoupling, global_coupling
from .coupling.markers import PatientMarkers, patient_markers, published_markers
from .coupling.overview import CouplingAnalysis, analyse_coupling
from .coupling.postictal import (
    CouplingChange,
    IctalDynamics,
    coupling_change,
    ictal_dynamics,
)
from .coupling.seizure_coupling import SeizureCoupling
from .coupling.vector_coupling import VectorCoupling, vector_coupling
from .infraslow.bursts import BurstLocking, burst_locking
from .infraslow.epochs import Infraslow, infraslow_epochs
from .infraslow.outcome import compare_outcomes, patient_maxima
from .infraslow.overview import InfraslowAnalysis, analyse_infraslow
from .periods import SeizurePeriods, seizure_periods
from .seizures.cohort import CohortDecoding
from .spectra.coherence import coherence_by_state, mean_coherence
from .spectra.contamination import contamination, contamination_test
from .spectra.overview import SpectraAnalysis, analyse_spectra
from .spectra.power import BandMeasures, band_power, power_by_state
from .spectra.spectrogram import Spectrogram, spectrogram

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
