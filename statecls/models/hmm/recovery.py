"""Finding the end of a suppression: the first sustained rise above the level that it has held.

Suppressions differ so much in depth that one patient's recovery is quieter than another patient's
suppression. No fixed level separates the two, but a step within the episode does.
"""

import numpy as np

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs

# Both were chosen on the development data.
_SUSTAINED_SECONDS = 6.0  # How long the level must hold, before the step and after it.
_HISTORY_SECONDS = 120.0  # The suppression's level is its median over at most this long.


def recovery_mask(values: Array, suppressed: Array, rise: float, step: float) -> Array:
    """Return the mask of the `suppressed` windows that come after their episode's recovery.

    `values` holds one sequence as windows x features, `step` seconds apart, with the interictal
    level at 0. Muscle often covers a suppression and raises the fast features. So every feature
    must rise by `rise`, and every feature must have been below the interictal level.
    """
    n_sustained = max(round(_SUSTAINED_SECONDS / step), 1)
    n_history = max(round(_HISTORY_SECONDS / step), 1)
    recovered = np.zeros(len(values), dtype=bool)
    for start, stop in true_runs(suppressed):
        for now in range(start + n_sustained, min(stop, len(values) - n_sustained + 1)):
            level = np.median(values[max(start, now - n_history) : now], axis=0)
            change = values[now : now + n_sustained] - level
            rises_now = level.max() < 0 and change[0].mean() > rise
            if rises_now and np.median(change, axis=0).min() > rise:
                recovered[now:stop] = True
                break
    return recovered
