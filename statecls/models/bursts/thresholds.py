"""Finding the threshold between suppression and bursts from one channel's own envelope.

Arrays hold one value per window of `step` seconds, in time order. NaN marks artifact, and also
separates the segments of a recording. A threshold of 0 means that no suppression was found.
The constants were chosen on the development data.
"""

from itertools import count
from typing import Any

import numpy as np

from statecls._core.types import Array
from statecls.dsp.arrays import moving_max, running_extreme, true_runs, without_short_peaks
from statecls.models.bursts.arrays import group_middles, lower_quantile, windows_in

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
    quiet, active = _alternating_levels(envelope[None], step, _MIN_SUPPRESSIONS)[:, 0]
    if not np.isnan(quiet):
        return float(_threshold_between(quiet, active))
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
    if not threshold or n_blocks == 1:
        return np.full(len(envelope), threshold)
    # The first blocks are one window longer than the others.
    size, n_longer = divmod(len(envelope), n_blocks)
    sizes = size + (np.arange(n_blocks) < n_longer)
    longer, shorter = np.split(envelope, [n_longer * (size + 1)])
    levels = [
        _alternating_levels(blocks, step, 2 * _MIN_SUPPRESSIONS)
        for blocks in (longer.reshape(-1, size + 1), shorter.reshape(-1, size))
        if len(blocks)
    ]
    own = _threshold_between(*np.hstack(levels))
    thresholds = np.where(own < _DEEP_CONTRAST * threshold, own, threshold)
    return np.interp(np.arange(len(envelope)), np.cumsum(sizes) - sizes / 2, thresholds)


class FlankLevels:
    """Looks up the level of the activity on both sides of a quiet stretch.

    `values` may have a row for each of several blocks. `around` then takes the rows too.
    """

    def __init__(self, values: Array, step: float) -> None:
        sustained = without_short_peaks(values, windows_in(_MIN_ACTIVE_SECONDS, step))
        size = windows_in(_FLANK_SECONDS, step) | 1
        highest = np.pad(np.atleast_2d(moving_max(sustained, size)), ((0, 0), (size, size)))
        # Shifted, so that element i covers the flank that ends, or starts, at window i.
        self._before, self._after = highest[:, size // 2 :], highest[:, size + size // 2 :]

    def around(self, starts: Array, stops: Array, rows: Array | int = 0) -> Array:
        """Return the level of each stretch's lower flank. It is 0 at the recording's ends."""
        return np.minimum(self._before[rows, starts], self._after[rows, stops])


def _quietest_level(valid: Array) -> float:
    """The median of the values that are at most twice the 1st percentile."""
    return float(np.median(valid[valid <= 2 * lower_quantile(valid, 0.01)]))


def _threshold_between(quiet: Any, active: Any) -> Any:
    """A level nearer to the quiet one, because suppressions are steady and bursts vary."""
    return quiet * (active / quiet) ** _THRESHOLD_POSITION


def _alternating_levels(blocks: Array, step: float, min_count: int) -> Array:
    """Find the quiet and the active level of the lowest pattern of suppressions between bursts.

    Candidate thresholds are tried from low to high. A stretch below a candidate is a clear
    suppression if the activity on both sides is far higher. The best candidate is the one whose
    clear suppressions outnumber its other stretches by the most.

    Each row of `blocks` is an envelope, and all are searched side by side. The result is (quiet,
    active) x rows, with NaN where no candidate has `min_count` clear suppressions.
    """
    levels, best_margin = np.full((2, len(blocks)), np.nan), np.zeros(len(blocks), int)
    stretches = _StretchFinder(blocks, step)
    log_low, log_high = np.log(_candidate_range(blocks, step, min_count), dtype=float)
    n_candidates = np.ceil((log_high - log_low) / _CANDIDATE_LOG_STEP)
    searching = n_candidates > 0
    for number in count():
        if not searching.any():
            break
        candidate = np.where(searching, np.exp(log_low + number * _CANDIDATE_LOG_STEP), np.nan)
        rows, seconds, quiet, active = stretches.below(candidate)
        clear = (active > candidate[rows]) & (active > _MIN_CONTRAST * quiet)
        clear &= seconds < MAX_SUPPRESSION_SECONDS
        n_clear = np.bincount(rows[clear], minlength=len(blocks))
        # Stretches that lack a flank count neither for the candidate nor against it.
        n_unclear = np.bincount(rows[active != 0], minlength=len(blocks)) - n_clear
        margin = n_clear - n_unclear
        if (is_better := (n_clear >= min_count) & (margin > best_margin)).any():
            best_margin[is_better], chosen = margin[is_better], clear & is_better[rows]
            for level, values in zip(levels, (quiet, active), strict=True):
                lower, upper = group_middles(values[chosen], n_clear[is_better])
                level[is_better] = (lower + upper) / 2
        # Once a convincing pattern is known, higher candidates would only cut into its bursts.
        is_done = (candidate > levels[1] / 2) & (best_margin >= 3 * _MIN_SUPPRESSIONS)
        searching &= ~is_done & (number + 1 < n_candidates)
    return levels


class _StretchFinder:
    """Finds the stretches of each row of `blocks` that stay under a limit for long enough."""

    def __init__(self, blocks: Array, step: float) -> None:
        self._step, self._min_size = step, windows_in(_MIN_QUIET_SECONDS, step)
        # A stretch is long enough where the maximum of the next windows is under the limit. The
        # NaN after each row keeps a stretch from running on into the next.
        padded = np.pad(blocks, ((0, 0), (0, self._min_size)), constant_values=np.nan)
        self._highest_ahead = running_extreme(np.maximum, padded, self._min_size)
        positive = blocks > 0
        self._flanks = FlankLevels(np.where(positive, blocks, 0), step)
        self._log_sums = np.zeros(self._highest_ahead.shape)
        np.cumsum(np.log(np.where(positive, blocks, 1)), 1, float, self._log_sums[:, 1:])

    def below(self, limits: Array) -> tuple[Array, Array, Array, Array]:
        """Each stretch under its row's limit: the row, its seconds, its level and its flanks'."""
        is_below = self._highest_ahead < limits[:, None].astype(self._highest_ahead.dtype)
        firsts, ends = true_runs(is_below.ravel()).T
        rows, starts = np.divmod(firsts, is_below.shape[1])
        sizes = ends - firsts + self._min_size - 1
        stops = starts + sizes
        geometric_mean = np.exp(
            (self._log_sums[rows, stops] - self._log_sums[rows, starts]) / sizes
        )
        return rows, sizes * self._step, geometric_mean, self._flanks.around(starts, stops, rows)


def _candidate_range(blocks: Array, step: float, min_count: int) -> Array:
    """The lowest and the highest candidate for each row; NaN if it has no positive value."""
    positive = blocks > 0
    ordered = np.sort(np.where(positive, blocks, np.nan), axis=1)
    n_valid = np.maximum(np.count_nonzero(positive, axis=1), 1)
    # Below this quantile, there is too little time for `min_count` quiet stretches.
    lowest = np.clip(min_count * _MIN_QUIET_SECONDS / (n_valid * step), 1e-4, _TOP_QUANTILE)
    positions = [(fraction * (n_valid - 1)).astype(int) for fraction in (lowest, _TOP_QUANTILE)]
    return ordered[np.arange(len(blocks)), positions]
