"""Run the coupling analyses on every seizure of a recording, and tabulate the results."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import MAX_SURROGATES, check_choice, check_integer
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.states import StateSequence
from statecls._core.types import Interval
from statecls._runtime.progress import track
from statecls.analysis.coupling.comodulogram import METHODS
from statecls.analysis.coupling.postictal import (
    CouplingChange,
    IctalDynamics,
    coupling_change,
    ictal_dynamics,
)
from statecls.analysis.periods import SeizurePeriods, seizure_periods
from statecls.dsp.morlet.transform import checked_frequencies
from statecls.errors import InputError, warn

T = TypeVar("T")

_COLUMNS = """recording onset duration suppression compared channels cells threshold area_baseline
area_postictal test p band_ratio significant_baseline significant_postictal phase_range height
inverse_beta r_squared valid objection""".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False, repr=False)
class SeizureCoupling(Plotted):
    """The coupling around one seizure.

    Attributes
    ----------
    name
        The name of the recording.
    periods
        The seizure, its baseline and its suppression.
    change
        The coupling in the baseline and in the suppression; None if they could not be compared.
    dynamics
        The strongest coupling through the seizure; None if it could not be measured.
    """

    _shown = ("name", "periods.ictal", "change.band_ratio")

    name: str
    periods: SeizurePeriods
    change: CouplingChange | None
    dynamics: IctalDynamics | None


def comodulogram_options(
    phase_freqs: ArrayLike | None,
    amp_freqs: ArrayLike | None,
    method: str,
    surrogates: int,
    seed: int,
) -> dict[str, Any]:
    """Check the settings of a command, and return them as arguments for `comodulogram`.

    Without this check, a bad setting would only leave out one seizure after another.
    """
    check_choice("method", method, METHODS)
    check_integer("surrogates", surrogates, 0, MAX_SURROGATES)
    check_integer("seed", seed, 0)
    grids = {"phase_freqs": phase_freqs, "amp_freqs": amp_freqs}
    given = {name: checked_frequencies(name, f) for name, f in grids.items() if f is not None}
    return {"n_surrogates": surrogates, "seed": seed, "method": method, **given}


def seizure_coupling(
    recording: Recording,
    states: StateSequence,
    *,
    global_recording: Recording | None = None,
    span: Interval = (0.0, np.inf),
    max_seizures: int | None = None,
    n_surrogates: int = 0,
    **options: Any,
) -> list[SeizureCoupling]:
    """Analyse the seizures of `states` that start within `span`, up to `max_seizures` of them.

    `global_recording` is the same recording with the channels to use for global coupling, if these
    differ from the channels in use. `options` are passed to `comodulogram`.
    """
    recording, name = copy(recording), recording.name or "recording"
    recording.events = states
    seizures = [each for each in seizure_periods(recording) if span[0] <= each.ictal[0] < span[1]]
    if max_seizures is not None and len(seizures) > max_seizures:
        warn(
            f"Only the first {max_seizures} of {len(seizures)} seizures are analysed: "
            "set a later start."
        )
        seizures = seizures[:max_seizures]
    results = []
    for periods in track(seizures, "Seizures", len(seizures)):
        change = None
        if periods.postictal is not None:
            channels = global_recording or recording
            change = run_or_warn(
                name, coupling_change, channels, periods, n_surrogates=n_surrogates, **options
            )
        dynamics = run_or_warn(name, ictal_dynamics, recording, periods, **options)
        results.append(SeizureCoupling(name, periods, change, dynamics))
    return results


def run_or_warn(name: str, analysis: Callable[..., T], *args: Any, **options: Any) -> T | None:
    """Run `analysis`. On bad input, warn and return None, so that the other seizures go on."""
    try:
        return analysis(*args, **options)
    except InputError as error:
        warn(f"{name}, left out of the {analysis.__name__.replace('_', ' ')}: {error}")
        return None


def seizure_tables(seizures: Sequence[SeizureCoupling]) -> dict[str, pd.DataFrame]:
    """The table `seizures`, and those of `bins`, `areas` and `dynamics` that have any rows."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for seizure in seizures:
        frames = {} if seizure.dynamics is None else {"dynamics": seizure.dynamics.windows}
        if seizure.change is not None:
            frames |= {"bins": seizure.change.binned(), "areas": seizure.change.areas.reset_index()}
        keys = {"recording": seizure.name, "onset": seizure.periods.ictal[0]}
        for name, frame in frames.items():
            parts.setdefault(name, []).append(pd.DataFrame({**keys, **frame}))
    summary = pd.DataFrame([_seizure_row(seizure) for seizure in seizures], columns=_COLUMNS)
    details = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return {"seizures": summary.astype({"valid": bool}), **details}


def _seizure_row(seizure: SeizureCoupling) -> dict[str, Any]:
    (onset, end), suppression = seizure.periods.ictal, seizure.periods.postictal
    row = {"recording": seizure.name, "onset": onset, "duration": end - onset}
    row["suppression"] = np.nan if suppression is None else suppression[1] - suppression[0]
    return row | _change_row(seizure.change) | _dynamics_row(seizure.dynamics)


def _change_row(change: CouplingChange | None) -> dict[str, Any]:
    if change is None:
        return {}
    areas, comparison = change.areas, change.comparison
    row = {
        "compared": change.postictal.seconds,
        "channels": len(areas),
        "cells": np.isfinite(change.postictal.median.values).sum(),
        "threshold": change.threshold,
        "test": comparison.test,
        "p": comparison.p,
        "band_ratio": change.band_ratio,
    }
    for period, coupling in {"baseline": change.baseline, "postictal": change.postictal}.items():
        row[f"area_{period}"] = areas[period].median()
        if (significant := coupling.median.significant) is not None:
            row[f"significant_{period}"] = significant.sum()
    return row


def _dynamics_row(dynamics: IctalDynamics | None) -> dict[str, Any]:
    if dynamics is None:
        return {"valid": False, "objection": "not measured"}
    freqs = dynamics.windows["phase_freq"]
    return {
        "phase_range": freqs.max() - freqs.min(),
        "height": dynamics.fit.height,
        "inverse_beta": 1 / dynamics.fit.beta,
        "r_squared": dynamics.fit.r_squared,
        "valid": dynamics.valid,
        "objection": dynamics.objection,
    }
