"""Writing a recording as an EDF file without patient data."""

from pathlib import Path

import edfio
import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls.errors import InputError


def write_edf(recording: Recording, path: Path) -> None:
    """Write the samples, rounded to 16 bits over each channel's range."""
    try:
        if len(recording.segments) > 1 or recording.segments[0][0] > 0:
            raise ValueError("it has gaps")
        edf = edfio.Edf([_to_edf_signal(signal) for signal in recording.signals])
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{recording.name or 'The recording'} cannot be written as EDF ({error}): give whole "
            "seconds of finite samples, and channel names of up to 16 ASCII characters."
        ) from None
    edf.write(path)


def _to_edf_signal(signal: Signal) -> edfio.EdfSignal:
    samples = signal.read(0, signal.n_samples)
    if not np.isfinite(samples).all():
        raise ValueError(f"{signal.name} has NaN or infinite samples")
    return edfio.EdfSignal(samples, signal.sfreq, label=signal.name, physical_dimension=signal.unit)
