"""The rule for windows without signal, which all models and the live classifier share.

A run of such windows that lasts no longer than a limit is a *dropout*. It is bridged: it takes
the values or the state of the window before it. A longer run is lost signal, and is not bridged.
All arrays hold one row per window of `step` seconds, in time order.
"""

from collections.abc import Iterable

import numpy as np

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs

MAX_DROPOUT = 4.0
"""The longest loss of signal, in seconds, that does not interrupt an episode."""


def find_dropouts(
    missing: Array,
    step: float,
    max_duration: float = MAX_DROPOUT,
    *,
    at_start: bool = True,
    at_end: bool = True,
) -> Array:
    """Return the mask of the `missing` windows in runs of at most `max_duration` seconds.

    A run that touches an end of the sequence may continue beyond it. `at_start` and `at_end` say
    whether such a run can still count as a dropout.
    """
    dropouts = np.zeros(len(missing), dtype=bool)
    for start, stop in true_runs(missing):
        is_bounded = (at_start or start > 0) and (at_end or stop < len(missing))
        dropouts[start:stop] = is_bounded and (stop - start) * step <= max_duration
    return dropouts


def lost_signal(missing: Array, step: float, *, finished: bool = True) -> Array:
    """Return the mask of the windows that are reported as `unscored` for lack of signal.

    These are long runs of `missing` windows, and runs at either end of the sequence. In a stream
    that has not `finished`, a short run in the newest windows may still turn out to be a dropout.
    """
    return missing & ~find_dropouts(missing, step, at_start=False, at_end=not finished)


def skip_short_dropouts(
    runs: Iterable[Array], has_signal: Array, step: float
) -> tuple[list[Array], Array]:
    """Remove dropouts from the runs of rows to decode, so that they interrupt no episode.

    Lost signal stays in, and so does a run that has no signal at all.

    Returns
    -------
    runs
        The row numbers of each sequence, without the dropouts.
    source_rows
        For every row, the decoded row whose state it takes. Outside dropouts, that is itself.
    """
    kept_runs, source_rows = [], np.arange(len(has_signal))
    for run in runs:
        missing = ~has_signal[run]
        dropouts = find_dropouts(missing, step) & ~missing.all()
        kept_runs.append(run[~dropouts])
        source_rows[run] = run[_source_windows(dropouts)]
    return kept_runs, source_rows


def fill_short_dropouts(values: Array, step: float, max_duration: float) -> Array:
    """Return `values` (windows x features), with each dropout repeating the window before it."""
    missing = np.asarray(~np.isfinite(values).all(axis=1))
    dropouts = find_dropouts(missing, step, max_duration, at_start=False)
    return values[_source_windows(dropouts)] if dropouts.any() else values


def _source_windows(dropouts: Array) -> Array:
    """For each window, the latest one outside `dropouts`. A leading dropout takes the next one."""
    kept = np.flatnonzero(~dropouts)
    return kept[np.maximum(np.cumsum(~dropouts) - 1, 0)]
