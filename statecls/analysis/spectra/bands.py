"""The named sets of frequency bands for power and coherence."""

from statecls._core.checks import Bands, check_choice
from statecls.features.epochs import BANDS

BAND_SETS: dict[str, Bands] = {
    # Borjigin et al. 2013. In rats, theta reaches 10 Hz, which is alpha in humans.
    "rodent": BANDS,
    # The conventional bands of human EEG.
    "clinical": {
        "delta": (0.5, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 13.0),
        "beta": (13.0, 30.0),
        "gamma": (30.0, 80.0),
    },
}


def resolve_bands(bands: Bands | str | None) -> Bands | None:
    """The bands of the set that `bands` names; or `bands` itself, if it is not a name."""
    if not isinstance(bands, str):
        return bands
    check_choice("bands", bands, BAND_SETS)
    return BAND_SETS[bands]
