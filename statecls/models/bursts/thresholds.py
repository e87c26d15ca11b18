"""Finding the threshold between suppression and bursts from one channel's own envelope.

Arrays hold one value per window of `step` seconds, in time order. NaN marks artifact, and also
separates the segments of a recording. A threshold of 0 means that no suppression was found.
The constants were chosen on the development data.
"""

import numpy as np
from scipy import ndimage

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.models.bursts.arrays import lower_quantile, windows_in

MAX_SUPPRESSION_SECONDS = 120.0
"""The longest typical suppression. Seizures and arousals lie further apart than this."""
LOW_ENVELOPE = 2.0
"""The envelope, in microvolts, of about 10 µV peak to peak: the clinical limit of suppression."""

_MIN_QUIET_SECONDS = 1.5  # A rhythm that waxes and wanes is quiet for a shorter time.
_MIN_ACTIVE_SECONDS = 1.0  # A blink or a spike is shorter.
_FLANK_SECONDS = 5.0  # A burst reaches its full amplitude within this time of a suppression.
_DRIFT_BLOCK_SECONDS = 180.0  # Long enough to show a pattern, and too short for much drift.
_MIN_SUPPRESSIONS = 3  # This many suppressions make a pattern.
_MIN_CONTRAST = 3.5  # Burst over suppression. Continuous EEG varies by a factor of 2 to 3.
_DEEP_CONTRAST = 8.0  # The contrast needed without a pattern. Sleep and waking differ by less.
_THRESHOLD_POSITION = 0.3  # On a log scale from the quiet level (0) to the active level (1).
_CANDIDATE_LOG_STEP = 0.15  # Each candidate threshold is 16 % above the one before.
_TOP_QUANTILE = 0.995  # Of the envelope. The candidate thresholds end here.


def contrast_threshold(envelope: Array, step: float) -> float:
    """Find a threshold from the contrast between quiet and active EEG, whatever the gain.

    If suppressions alternate with bursts, their two levels set the threshold. Otherwise the
    quietest level counts as suppression if it is far below the median.
    """
    valid = envelope[envelope > 0]
    if not valid.size:
        return 0.0
    if levels := _alternating_levels(envelope, valid, step):
        return _threshold_between(*levels)
    quiet, median = _quietest_level(valid), lower_quantile(valid, 0.5)
    return _threshold_between(quiet, median) if median > _DEEP_CONTRAST * quiet else 0.0


def quieter_part_threshold(envelope: Array) -> float:
    """Find a threshold for a part that is both low in microvolts and quieter than the rest."""
    valid = envelope[envelope > 0]
    if not valid.size:
        return 0.0
    quiet, active = _quietest_level(valid), lower_quantile(valid, 0.75)
    if quiet < LOW_ENVELOPE and active >= _MIN_CONTRAST * quiet:
        return min(_threshold_between(quiet, active), 2 * LOW_ENVELOPE)
    return 0.0


def low_voltage_threshold(envelope: Array) -> float:
    """Find a threshold above an envelope that is low in microvolts for most of the time."""
    valid = envelope[envelope > 0]
    median = lower_quantile(valid, 0.5) if valid.size else np.inf
    return max(2 * median, LOW_ENVELOPE) if median < LOW_ENVELOPE else 0.0


def local_thresholds(threshold: float, envelope: Array, step: float) -> Array:
    """Return a threshold for each window, which follows slow drifts in amplitude.

    Bursts and suppressions shrink and grow over hours, with temperature and electrode contact.
    So each block of three minutes gets its own threshold if it shows a clear pattern, and the
    recording's `threshold` otherwise. The result is interpolated between the blocks' centres.
    """
    n_blocks = max(round(len(envelope) * step / _DRIFT_BLOCK_SECONDS), 1)
    blocks = np.array_split(envelope, n_blocks)
    thresholds = np.full(n_blocks, threshold)
    if threshold and n_blocks > 1:
        for i, block in enumerate(blocks):
            valid = block[block > 0]
            if not valid.size:
                continue
            levels = _alternating_levels(block, valid, step, 2 * _MIN_SUPPRESSIONS)
            if levels and _threshold_between(*levels) < _DEEP_CONTRAST * threshold:
                thresholds[i] = _threshold_between(*levels)
    sizes = np.array([len(block) for block in blocks])
    centres = np.cumsum(sizes) - sizes / 2
    return np.interp(np.arange(len(envelope)), centres, thresholds)


class FlankLevels:
    """Looks up the level of the activity on both sides of a quiet stretch."""

    def __init__(self, values: Array, step: float) -> None:
        # A morphological opening removes the peaks that are too short to be bursts.
        sustained = ndimage.grey_opening(values, windows_in(_MIN_ACTIVE_SECONDS, step))
        size = windows_in(_FLANK_SECONDS, step) | 1
        highest = np.pad(ndimage.maximum_filter1d(sustained, size, mode="constant"), size)
        # Shifted, so that element i covers the flank that ends, or starts, at window i.
        self._before, self._after = highest[size // 2 :], highest[size + size // 2 :]

    def around(self, starts: Array, stops: Array) -> Array:
        """Return the level of each stretch's lower flank. It is 0 at the recording's ends."""
        return np.minimum(self._before[starts], self._after[stops])


def _quietest_level(valid: Array) -> float:
    """The median of the values that are at most twice the 1st percentile."""
    return float(np.median(valid[valid <= 2 * lower_quantile(valid, 0.01)]))


def _threshold_between(quiet: float, active: float) -> float:
    """A level nearer to the quiet one, because suppressions are steady and bursts vary."""
    return float(quiet * (active / quiet) ** _THRESHOLD_POSITION)


def _alternating_levels(
    envelope: Array, valid: Array, step: float, min_count: int = _MIN_SUPPRESSIONS
) -> tuple[float, float] | None:
    """Find the quiet and the active level of the lowest pattern of suppressions between bursts.

    Candidate thresholds are tried from low to high. A stretch below a candidate is a clear
    suppression if the activity on both sides is far higher. The best candidate is the one whose
    clear suppressions outnumber its other stretches by the most. `valid` holds the envelope's
    positive values. The result is None if no candidate has `min_count` clear suppressions.
    """
    filled = np.nan_to_num(envelope)
    flanks = FlankLevels(filled, step)
    log_sums = np.r_[0, np.cumsum(np.log(np.where(filled > 0, filled, 1)))]
    # Below this quantile, there is too little time for `min_count` quiet stretches.
    lowest = np.clip(min_count * _MIN_QUIET_SECONDS / (len(valid) * step), 1e-4, _TOP_QUANTILE)
    log_low, log_high = (np.log(lower_quantile(valid, q)) for q in (lowest, _TOP_QUANTILE))
    best_margin, levels = 0, None
    for candidate in np.exp(np.arange(log_low, log_high, _CANDIDATE_LOG_STEP)):
        starts, stops = true_runs(envelope < candidate).T
        long_enough = stops - starts >= windows_in(_MIN_QUIET_SECONDS, step)
        starts, stops = starts[long_enough], stops[long_enough]
        quiet = np.exp((log_sums[stops] - log_sums[starts]) / (stops - starts))  # Geometric mean.
        active = flanks.around(starts, stops)
        clear = (active > candidate) & (active > _MIN_CONTRAST * quiet)
        clear &= (stops - starts) * step < MAX_SUPPRESSION_SECONDS
        # Stretches that lack a flank count neither for the candidate nor against it.
        n_unclear = np.count_nonzero(active) - clear.sum()
        margin = clear.sum() - n_unclear
        if clear.sum() >= min_count and margin > best_margin:
            best_margin, levels = margin, (np.median(quiet[clear]), np.median(active[clear]))
        # Once a convincing pattern is known, higher candidates would only cut into its bursts.
        if levels and candidate > levels[1] / 2 and best_margin >= 3 * _MIN_SUPPRESSIONS:
            break
    return levels
