from .bands import BandAmplitude
from .channelwise import ChannelFeatures
from .context import MovingAverage, WindowContext
from .envelopes import BurstEnvelope, BurstFeatures
from .flow import TransferEntropy
from .infraslow import InfraslowFeatures
from .modulation import ModulationIndex
from .pac import PACFeatures
from .pooling import ChannelPooling
from .power import BandPower, MeanCoherence
from .scalers import BaselineScaler, RecordingMinMaxScaler
from .waveform import LineLength, PeakToPeak, Rhythmicity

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
