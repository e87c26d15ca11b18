"""Where a suppression ends: at the first lasting rise above the level that it has held.

Suppressions differ so much in depth that one patient's recovery is quieter than another's
suppression. No fixed level separates the two; a step within the episode does.
"""

import numpy as np

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs

_LASTING = 6.0  # Seconds that a level must hold, before the step and after it.
_MEMORY = 120.0  # Seconds of the suppression that its level is judged from.


def recovered(values: Array, suppressed: Array, rise: float, step: float) -> Array:
    """Mark the part of each `suppressed` run from its recovery on.

    Muscle often covers a suppression, and lifts the fast features. So every feature must rise by
    `rise`, and from below the interictal level. `values` is windows x features of one sequence,
    `step` seconds apart, with that level at 0.
    """
    lasting, memory = (max(round(seconds / step), 1) for seconds in (_LASTING, _MEMORY))
    marked = np.zeros(len(values), dtype=bool)
    for start, stop in true_runs(suppressed):
        for now in range(start + lasting, min(stop, len(values) - lasting + 1)):
            held = np.median(values[max(start, now - memory) : now], axis=0)
            ahead = values[now : now + lasting] - held
            if held.max() < 0 and ahead[0].mean() > rise and np.median(ahead, axis=0).min() > rise:
                marked[now:stop] = True
                break
    return marked
