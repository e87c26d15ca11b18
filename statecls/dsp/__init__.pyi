from .directed_transfer import DTF, dtf
from .fourier import coherence
from .mains import detect_mains
from .modulation import bin_means, modulation_index, vector_length
from .morlet.transform import morlet_transform
from .multitaper_spectrum import Spectrum, multitaper
from .symbolic_entropy import Transfer, transfer_entropy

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
