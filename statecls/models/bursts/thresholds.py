"""What one channel's envelope says by itself: where it is faulty, and how low suppression is.

Arrays hold one value per window of `step` seconds, in time order. NaN is a window that says
nothing, and stands between the segments of a recording.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs

_JOLT = 8.0  # Times the steps that the trace keeps up nearby.
_SHARP = 0.7  # Of the amplitude, in one sample. An epileptic spike takes several to rise.
_SETTLING = 0.5  # Seconds for which filters ring on either side of a fault.
_FLAT_SECONDS = 0.5  # A coarsely digitised suppression can be constant for less.
_DEAD_MICROVOLTS = 0.1  # Below the thermal noise of an electrode on the skin.
_AROUND_SECONDS = 30.0  # Long enough to hold a suppression, if there are any.
_DEAD = 2 / 3  # Of the lowest tenth nearby, which is about as low as a suppression gets.
_LARGE = 10.0  # Times the upper quartile of the bursts' peaks.

_QUIET_SECONDS = 1.5  # Longer than the waning of a rhythm.
_ACTIVE_SECONDS = 1.0  # Longer than a blink or a spike.
_FLANK_SECONDS = 5.0  # In which a burst reaches its height.
LONGEST_SECONDS = 120.0  # Of the usual suppression; seizures and arousals lie further apart.
_LOCAL_SECONDS = 180.0  # Enough for a pattern, and too short for much drift.
_FEWEST = 3  # Suppressions that make a pattern.
_CONTRAST = 3.5  # Continuous EEG waxes and wanes by a factor of 2 to 3.
_DEEP = 8.0  # More than sleep and waking differ by.
LOW_ENVELOPE = 2.0  # Microvolts; about 10 from peak to peak, the clinical limit of suppression.


def windows_in(seconds: float, step: float) -> int:
    """The fewest windows that last `seconds`; at least one."""
    return max(int(np.ceil(seconds / step - 1e-6)), 1)


def widened(mask: Array, step: float) -> Array:
    """`mask`, with the time that filters need to settle on either side."""
    return ndimage.maximum_filter1d(mask, 2 * round(_SETTLING / step) + 1)


def flat(envelope: Array, step: float) -> Array:
    """Where the trace stays constant."""
    return ndimage.grey_opening(envelope == 0, windows_in(_FLAT_SECONDS, step))


def jolts(peak: Array, jump: Array, step: float) -> Array:
    """Where the trace jumps within one sample, far more than it does around there."""
    size = windows_in(_ACTIVE_SECONDS, step) | 1
    usual = ndimage.median_filter(np.nan_to_num(jump), max(size, 3))
    return (jump > _JOLT * ndimage.maximum_filter1d(usual, 2 * size + 1)) & (jump > _SHARP * peak)


def disconnected(envelope: Array, faults: Array, step: float) -> Array:
    """Where only the amplifier is heard.

    That is a stretch which starts or ends at a fault, and lies well under the quietest level in
    the half minute on either side. One of over a minute must reach from fault to fault.
    """
    dead, reach = np.zeros(len(envelope), dtype=bool), windows_in(_AROUND_SECONDS, step)
    level = np.where(faults, np.nan, envelope)
    for first, last in true_runs(~faults):
        steady = {
            (first, first + _steady_for(level[first:last], step) if first else first),
            (
                last - _steady_for(level[first:last][::-1], step) if last < len(level) else last,
                last,
            ),
        }
        for start, stop in steady:
            if start == stop or 2 * reach < stop - start < last - first:
                continue
            around = np.r_[level[max(start - reach, 0) : start], level[stop : stop + reach]]
            around = around[around > 0]
            if around.size * step > _FLANK_SECONDS:
                dead[start:stop] |= _rank(level[start:stop], 0.5) < _DEAD * _rank(around, 0.1)
    return dead


def too_quiet(amplitude: Array, step: float) -> Array:
    """Where a channel of ordinary size, in microvolts, stays below any electrode's noise."""
    known = amplitude[amplitude > 0]
    limit = _DEAD_MICROVOLTS if known.size and _rank(known, 0.9) > 50 * _DEAD_MICROVOLTS else 0
    return ndimage.grey_opening(amplitude < limit, windows_in(_FLAT_SECONDS, step))


def _steady_for(level: Array, step: float) -> int:
    """How many windows pass until the level, having settled, rises out of its first range."""
    settled = windows_in(_ACTIVE_SECONDS, step)
    if len(level) <= 2 * settled:
        return len(level)
    risen = level[settled:] > _CONTRAST * _rank(level[: 2 * settled], 0.5)
    steady = settled + int(risen.argmax())
    return steady if risen.any() and steady < len(level) - settled else len(level)


def large(peak: Array, bursting: Array) -> Array:
    """Where the amplitude is far beyond that of the channel's bursts."""
    return peak > (_LARGE * _rank(peak[bursting], 0.75) if bursting.any() else np.inf)


def contrast_threshold(envelope: Array, step: float) -> float:
    """The level that parts suppression from activity at any gain; 0 if there is none.

    Alternation decides if there is any. Otherwise the quietest level is suppression if it is
    far below the usual one.
    """
    known = envelope[envelope > 0]
    if not known.size:
        return 0.0
    if levels := _alternating_levels(envelope, known, step):
        return _between(*levels)
    quiet, usual = _quietest(known), _rank(known, 0.5)
    return _between(quiet, usual) if usual > _DEEP * quiet else 0.0


def quieter_part_threshold(envelope: Array) -> float:
    """The level under which a clearly quieter part is low in microvolts; 0 if there is none."""
    known = envelope[envelope > 0]
    if not known.size:
        return 0.0
    quiet, active = _quietest(known), _rank(known, 0.75)
    if quiet < LOW_ENVELOPE and active >= _CONTRAST * quiet:
        return min(_between(quiet, active), 2 * LOW_ENVELOPE)
    return 0.0


def low_throughout_threshold(envelope: Array) -> float:
    """A level above an envelope that is usually low in microvolts; 0 if it is not."""
    known = envelope[envelope > 0]
    usual = _rank(known, 0.5) if known.size else np.inf
    return max(2 * usual, LOW_ENVELOPE) if usual < LOW_ENVELOPE else 0.0


def drifting(threshold: float, envelope: Array, step: float) -> Array:
    """The threshold of each window: each three minutes' own, where they alternate clearly.

    Bursts and suppressions shrink and grow over hours, with temperature and electrode contact.
    """
    tiles = np.array_split(envelope, max(round(len(envelope) * step / _LOCAL_SECONDS), 1))
    own = np.full(len(tiles), threshold)
    for i, tile in enumerate(tiles if threshold and len(tiles) > 1 else ()):
        known = tile[tile > 0]
        levels = _alternating_levels(tile, known, step, 2 * _FEWEST) if known.size else None
        if levels and _between(*levels) < _DEEP * threshold:
            own[i] = _between(*levels)
    sizes = np.array([len(tile) for tile in tiles])
    return np.interp(np.arange(len(envelope)), np.cumsum(sizes) - sizes / 2, own)


def fill_short_gaps(values: Array, step: float) -> Array:
    """Windows x features, in which a moment of NaN repeats the window before it."""
    starts, stops = true_runs(np.asarray(~np.isfinite(values).all(axis=1))).T
    brief = (starts > 0) & ((stops - starts) * step < _FLAT_SECONDS)
    values = values.copy() if brief.any() else values
    for start, stop in zip(starts[brief], stops[brief], strict=True):
        values[start:stop] = values[start - 1]
    return values


def flank_reader(values: Array, step: float) -> Callable[[Array, Array], Array]:
    """A function of stretches' starts and stops: the level that `values` hold on both sides."""
    held = ndimage.grey_opening(values, windows_in(_ACTIVE_SECONDS, step))
    reach = windows_in(_FLANK_SECONDS, step) | 1
    nearby = np.pad(ndimage.maximum_filter1d(held, reach, mode="constant"), reach)
    before, after = nearby[reach // 2 :], nearby[reach + reach // 2 :]
    return lambda starts, stops: np.minimum(before[starts], after[stops])


def _quietest(known: Array) -> float:
    return float(np.median(known[known <= 2 * _rank(known, 0.01)]))


def _between(quiet: float, active: float) -> float:
    """Nearer to the quiet level, since suppressions are steady and bursts vary."""
    return float(quiet * (active / quiet) ** 0.3)


def _alternating_levels(
    envelope: Array, known: Array, step: float, fewest: int = _FEWEST
) -> tuple[float, float] | None:
    """The quiet and the active level of the lowest pattern of suppressions between bursts.

    Trial thresholds rise from the lowest level. One shows a pattern if most of the stretches
    below it have far more activity on both sides. The trial that shows most of them is taken.
    """
    filled = np.nan_to_num(envelope)
    flanks = flank_reader(filled, step)
    sums = np.r_[0, np.cumsum(np.log(np.where(filled > 0, filled, 1)))]
    best, levels = 0, None
    # Below this share of the time, there is no room for so many quiet stretches.
    share = np.clip(fewest * _QUIET_SECONDS / (len(known) * step), 1e-4, 0.995)
    for trial in np.exp(np.arange(np.log(_rank(known, share)), np.log(_rank(known, 0.995)), 0.15)):
        starts, stops = true_runs(envelope < trial).T
        lasting = stops - starts >= windows_in(_QUIET_SECONDS, step)
        starts, stops = starts[lasting], stops[lasting]
        quiet = np.exp((sums[stops] - sums[starts]) / (stops - starts))
        active = flanks(starts, stops)
        seen = active > trial
        clear = seen & (active > _CONTRAST * quiet) & ((stops - starts) * step < LONGEST_SECONDS)
        margin = 2 * clear.sum() - np.count_nonzero(active)
        if clear.sum() >= fewest and margin > best:
            best, levels = margin, (np.median(quiet[clear]), np.median(active[clear]))
        if levels and trial > levels[1] / 2 and best >= 3 * _FEWEST:
            break
    return levels


def _rank(values: Array, share: float) -> float:
    """The quantile, without interpolation."""
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place])
