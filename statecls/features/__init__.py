"""scikit-learn transformers: windows in, feature table out."""

from statecls.features.bands import BandAmplitude
from statecls.features.channelwise import ChannelFeatures
from statecls.features.context import MovingAverage, WindowContext
from statecls.features.envelopes import BurstEnvelope, BurstFeatures
from statecls.features.flow import TransferEntropy
from statecls.features.infraslow import InfraslowFeatures
from statecls.features.modulation import ModulationIndex
from statecls.features.pac import PACFeatures
from statecls.features.pooling import ChannelPooling
from statecls.features.power import BandPower, MeanCoherence
from statecls.features.scalers import BaselineScaler, RecordingMinMaxScaler
from statecls.features.waveform import LineLength, PeakToPeak, Rhythmicity

__all__ = [
    "BandAmplitude",
    "BandPower",
    "BaselineScaler",
    "BurstEnvelope",
    "BurstFeatures",
    "ChannelFeatures",
    "ChannelPooling",
    "InfraslowFeatures",
    "LineLength",
    "MeanCoherence",
    "ModulationIndex",
    "MovingAverage",
    "PACFeatures",
    "PeakToPeak",
    "RecordingMinMaxScaler",
    "Rhythmicity",
    "TransferEntropy",
    "WindowContext",
]
