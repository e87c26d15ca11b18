"""Signal processing: functions on arrays."""

from statecls._runtime.moved import reserve_function_names
from statecls.dsp.directed_transfer import DTF, dtf
from statecls.dsp.fourier import coherence
from statecls.dsp.mains import detect_mains
from statecls.dsp.modulation import bin_means, modulation_index, vector_length
from statecls.dsp.morlet.transform import morlet_transform
from statecls.dsp.multitaper_spectrum import Spectrum, multitaper
from statecls.dsp.symbolic_entropy import Transfer, transfer_entropy

__all__ = [
    "DTF",
    "Spectrum",
    "Transfer",
    "bin_means",
    "coherence",
    "detect_mains",
    "dtf",
    "modulation_index",
    "morlet_transform",
    "multitaper",
    "transfer_entropy",
    "vector_length",
]

reserve_function_names(__name__)
