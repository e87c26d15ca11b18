"""`analyse_bursts`: every number that `statecls bursts` reports for a recording."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_choice, check_positive
from statecls._core.display import PlottedByChannel
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import ARTIFACT, BURST, SUPPRESSION, StateSequence
from statecls._core.types import Interval, PathLike
from statecls.analysis.bursts.background import ATTENUATION, Background, describe_background
from statecls.analysis.bursts.covariate_analysis import CovariateAnalysis, analyse_covariate
from statecls.analysis.bursts.depth import BSP, CONTINUITY, continuity, suppression_probability
from statecls.analysis.bursts.inactivity import inactive_periods
from statecls.analysis.bursts.interpolation import covariate_at
from statecls.analysis.bursts.segmentation import Segmentation, segment_bursts
from statecls.analysis.bursts.spatial import SpatialDynamics, spatial_dynamics
from statecls.analysis.bursts.spectral_analysis import BurstSpectra, analyse_burst_spectra
from statecls.analysis.bursts.table import burst_table
from statecls.errors import InputError
from statecls.features.envelopes import METHODS
from statecls.io.labels.events import read_events
from statecls.io.reading import read
from statecls.io.tables.covariates import read_covariate
from statecls.io.tables.positions import PositionSource, channel_positions, is_grid_shape


@dataclass(frozen=True, eq=False, repr=False)
class BurstAnalysis(PlottedByChannel):
    """The burst suppression of one recording, from `analyse_bursts`.

    Attributes
    ----------
    recording
        The recording that was analysed.
    segmentation
        Its bursts, suppressions and artifact.
    bsp
        The burst suppression probability over time.
    background
        The continuity and voltage, in ACNS terms.
    bursts
        The table from `burst_table`, with a `covariate` column if a covariate was given.
    inactivity
        The table from `inactive_periods`; None if the unit of a channel is unknown.
    covariate
        Depth, durations and amplitudes against the covariate; None without one.
    spectra
        The spectra of the bursts; None if no burst of 3 s or more follows a suppression.
    spatial
        The comparison of the channels; None for a single channel.
    method
        The segmentation method.
    marks
        The name of the file of marked suppressions, `"given"` if they were not in a file, or None.
    inactive_below, inactive_for
        The amplitude limit of inactivity in microvolts, and its minimum duration in seconds.
    inputs
        The files that were read: the recording's, and those of the marks, covariate and positions.
    """

    _shown = ("recording.name", "method", "background.pattern", "bsp.overall_ratio")
    _table = "time_by_continuity"

    recording: Recording
    segmentation: Segmentation
    bsp: BSP
    background: Background
    bursts: pd.DataFrame
    inactivity: pd.DataFrame | None
    covariate: CovariateAnalysis | None
    spectra: BurstSpectra | None
    spatial: SpatialDynamics | None
    method: str
    marks: str | None
    inactive_below: float
    inactive_for: float
    inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        name, ratio = self.recording.name or "a recording", self.bsp.overall_ratio
        return f"<BurstAnalysis of {name}: suppression ratio {ratio:.2f}>"

    def summary(self) -> dict[str, Any]:
        """Collect the headline numbers, which are the one row of `summary.tsv`.

        Returns
        -------
        dict
            Times are in seconds. The keys are:

            - `recorded`, `artifact`, `inactive`: the time recorded, in artifact, and in
              electrocerebral inactivity.
            - `ratio`, `continuity`: the suppressed fraction of the scored time, and its ACNS class.
            - `suppressions`: the number of suppressions.
            - `median_suppression`, `median_burst`: the median duration of the episodes that were
              not cut short by a gap or an end of the recording.
            - `bsp_trial`, `bsp_variance`: the `trial` and `variance` of `bsp`.
            - `pattern`, `voltage`, `microvolts`, `suppressed`, `attenuated`: those of `background`.
        """
        states, background = self.segmentation.states, self.background
        episodes = states.episodes
        medians = episodes[~episodes["censored"]].groupby("state")["duration"].median()
        n_suppressions = len(states.intervals(SUPPRESSION))
        return {
            "recorded": float(sum(end - start for start, end in states.segments)),
            "artifact": states.durations(ARTIFACT).sum(),
            "ratio": self.bsp.overall_ratio,
            "continuity": continuity(self.bsp.overall_ratio),
            "suppressions": n_suppressions,
            "median_suppression": medians.get(SUPPRESSION, np.nan),
            # Without any suppression, the activity between artifacts is not a burst.
            "median_burst": medians.get(BURST, np.nan) if n_suppressions else np.nan,
            "inactive": np.nan if self.inactivity is None else self.inactivity["duration"].sum(),
            "bsp_trial": self.bsp.trial,
            "bsp_variance": self.bsp.variance,
            "pattern": background.pattern,
            "voltage": background.voltage,
            "microvolts": background.microvolts,
            "suppressed": background.suppressed,
            "attenuated": background.attenuated,
        }

    def time_by_continuity(self) -> pd.DataFrame:
        """Divide the scored time by the ACNS continuity class of the 60 s around each moment.

        Returns
        -------
        pandas.DataFrame
            A row per `class`, from continuous to suppressed: its `time` in seconds, and its
            `share` of the scored time.
        """
        classes = continuity(self.bsp.ratio)
        seconds = pd.Series([self.bsp.scored[classes == name].sum() for name in CONTINUITY])
        return pd.DataFrame(
            {"class": CONTINUITY, "time": seconds, "share": seconds / seconds.sum()}
        )

    def time_by_kind(self) -> pd.DataFrame:
        """Total the quiet periods that are suppression, and those that are attenuation.

        Returns
        -------
        pandas.DataFrame
            A row per `kind` that occurs: the number of periods `n`, their `time` in seconds, their
            median `voltage` in microvolts, and their `share` of the scored time.
        """
        background = self.background
        kinds = background.periods.groupby("kind").agg(
            n=("duration", "size"), time=("duration", "sum"), voltage=("voltage", "median")
        )
        shares = {SUPPRESSION: background.suppressed, ATTENUATION: background.attenuated}
        return kinds.assign(share=[shares[kind] for kind in kinds.index]).reset_index()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls bursts` writes.

        Returns
        -------
        dict of pandas.DataFrame
            Each table under the name of its TSV file: `summary`, `events`, `bsp`, `suppressions`,
            `inactivity` if the unit is known, and `bursts`. The tables of `covariate`, `spectra`
            and `spatial` follow, for those that are not None.
        """
        tables = {
            "summary": pd.DataFrame([self.summary()]),
            "events": self.segmentation.states.covering(self.recording.duration).to_frame(),
            "bsp": self.bsp.to_frame(),
            "suppressions": self.background.periods,
        }
        if self.inactivity is not None:
            tables["inactivity"] = self.inactivity
        tables["bursts"] = self.bursts
        for part in (self.covariate, self.spectra, self.spatial):
            if part is not None:
                tables |= part.tables()
        return tables


def analyse_bursts(
    recording: Recording | PathLike,
    *,
    method: str = "auto",
    marks: PathLike | StateSequence | Iterable[Interval] | None = None,
    covariate: PathLike | pd.Series | None = None,
    column: str | None = None,
    positions: PositionSource = None,
    inactive_below: float = 2.0,
    inactive_for: float = 120.0,
) -> BurstAnalysis:
    """Find bursts and suppressions, and measure their depth, voltage, spectra and spread.

    This is the analysis of `statecls bursts`. It draws and writes nothing.

    Parameters
    ----------
    recording
        A recording, or the path of one. To choose channels, a montage or a unit, open the file
        with `statecls.read` first.
    method
        `"auto"` finds each channel's threshold without labels. `"westover"`, `"hilbert"` and
        `"variance"` set it from `marks`.
    marks
        Clear suppressions: the path of an events table, states, or `(start, end)` in seconds.
    covariate
        Temperature, dose or the like: the path of a table, or values indexed by seconds.
    column
        The column of that table to use, if it has several.
    positions
        The electrodes' coordinates by name, the path of a table of them, or a grid's shape such as
        `"8x8"`. By default, channels with scalp names get standard positions.
    inactive_below
        The amplitude limit of electrocerebral inactivity, in microvolts peak to peak.
    inactive_for
        The minimum duration of inactivity, in seconds.

    Returns
    -------
    BurstAnalysis
        All results. Its `tables` method gives the tables that the command writes.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022

    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174

    Examples
    --------
    >>> from statecls import simulate
    >>> from statecls.analysis import analyse_bursts
    >>> result = analyse_bursts(simulate.burst_recording(120, sfreq=128, bsp=0.75))
    >>> result.summary()["continuity"]
    'burst suppression'
    >>> list(result.tables())[:3]
    ['summary', 'events', 'bsp']
    """
    check_choice("method", method, METHODS)
    check_positive("inactive_below", inactive_below)
    check_positive("inactive_for", inactive_for)
    if column is not None and not isinstance(covariate, str | os.PathLike):
        raise InputError("column= names a column of a covariate table: give covariate= its path.")
    if not isinstance(recording, Recording):
        recording = read(recording)

    # Read the other inputs first, so that a mistake in one is reported before the slow steps.
    inputs = list(recording.files)
    marks_name = None if marks is None else "given"
    if isinstance(marks, str | os.PathLike):
        inputs.append(Path(marks))
        marks_name, marks = Path(marks).name, _read_marks(marks, recording)
    if isinstance(covariate, str | os.PathLike):
        inputs.append(Path(covariate))
        covariate = read_covariate(covariate, column, recording=recording)
    elif covariate is not None:
        covariate_at(covariate, [])  # Refuses anything but a Series indexed by seconds.
    if isinstance(positions, str | os.PathLike) and not is_grid_shape(str(positions)):
        inputs.append(Path(positions))
    coordinates = channel_positions(recording.channels, positions)

    segmentation = segment_bursts(recording, method=method, suppressions=marks)
    bsp = suppression_probability(segmentation.states)
    inactivity = None
    if all(signal.unit == MICROVOLTS for signal in recording.signals):
        inactivity = inactive_periods(
            recording, segmentation, amplitude=inactive_below, duration=inactive_for
        )
    bursts = burst_table(recording, segmentation.states)
    against_covariate = None
    if covariate is not None:
        against_covariate = analyse_covariate(
            recording, segmentation.states, bsp, bursts, covariate
        )
        bursts = bursts.assign(covariate=covariate_at(covariate, bursts["onset"]))
    has_several_channels = len(recording.channels) > 1
    return BurstAnalysis(
        recording=recording,
        segmentation=segmentation,
        bsp=bsp,
        background=describe_background(segmentation),
        bursts=bursts,
        inactivity=inactivity,
        covariate=against_covariate,
        spectra=analyse_burst_spectra(recording, segmentation, covariate),
        spatial=spatial_dynamics(segmentation, coordinates or None)
        if has_several_channels
        else None,
        method=method,
        marks=marks_name,
        inactive_below=inactive_below,
        inactive_for=inactive_for,
        inputs=tuple(inputs),
    )


def _read_marks(file: PathLike, recording: Recording) -> list[Interval]:
    """The suppressions in an events table."""
    if suppressions := read_events(file, recording=recording).intervals(SUPPRESSION):
        return suppressions
    raise InputError(
        f"{file} marks no suppression in this recording: give the columns onset, duration and "
        "trial_type, with 'suppression' in the last."
    )
