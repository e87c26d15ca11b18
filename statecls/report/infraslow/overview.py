"""The report of `statecls infraslow`: a page drawn from an `InfraslowAnalysis`, with its tables."""

import pandas as pd

from statecls._core.signals import MICROVOLTS
from statecls.analysis.infraslow.overview import InfraslowAnalysis
from statecls.report.common.findings import Findings
from statecls.report.common.page import KeyFigure, Page, Section
from statecls.report.common.wording import MISSING, count, number, timespan
from statecls.report.infraslow.bursts import locking_section
from statecls.report.infraslow.epochs import (
    amplitude_unit,
    coupling_picture,
    epoch_table,
    time_course_blocks,
)


def infraslow_findings(result: InfraslowAnalysis) -> Findings:
    """Draw the report of a recording's infraslow activity.

    Parameters
    ----------
    result
        The result of `analyse_infraslow`.

    Returns
    -------
    Findings
        The page, and the result's tables.
    """
    recording, activity, epochs = result.recording, result.activity, result.activity.epochs
    sections = [Section("Time course", time_course_blocks(activity))]
    if epochs["mi"].notna().any():
        sections.append(Section("Coupling", [coupling_picture(recording, activity)]))
    left_out = {}
    if result.locking is None:
        left_out["Left out"] = "bursts (the channel is sampled too slowly)"
    elif result.locking.runs.empty:
        left_out["Left out"] = "bursts (a comparison takes ten between suppressions)"
    else:
        sections.append(locking_section(result.locking, activity.high_passed))
    sections.append(Section("Epochs", [epoch_table(activity)]))
    surrogates = f"{activity.n_surrogates}, {activity.surrogate}"
    page = Page(
        title=f"Infraslow activity in {recording.name or 'a recording'}",
        sections=sections,
        facts={
            "After": "van Putten et al. 2015",
            "Channel": activity.channel,
            "Epochs": f"{len(epochs)} of {timespan(epochs['duration'].iloc[0])}",
            "Surrogates": surrogates if activity.n_surrogates else "none",
            **left_out,
        },
        key_figures=_key_figures(result),
    )
    return Findings(page, result.tables())


def _key_figures(result: InfraslowAnalysis) -> list[KeyFigure]:
    activity, epochs, summary = result.activity, result.activity.epochs, result.summary()
    amplitude = f"{number(summary['largest_amplitude'], 1)} {amplitude_unit(activity)}"
    frequency = f"{number(summary['mean_frequency'], 3)} Hz"
    if activity.high_passed:
        presence = "not to be trusted: high-pass filtered"
    elif activity.unit == MICROVOLTS:
        presence = "over 10 µV peak to peak"
    else:
        presence = "needs a known unit"
    significance = "not tested"
    if activity.n_surrogates:
        significance = f"significant in {_count_text(epochs['significant'])}"
    return [
        KeyFigure("Largest amplitude", amplitude, "mean envelope: half of peak to peak"),
        KeyFigure("Present", _count_text(epochs["present"]), presence),
        KeyFigure("Mean frequency", frequency, f"periodic in {_count_text(epochs['periodic'])}"),
        KeyFigure("Largest modulation index", number(summary["largest_mi"], 4), significance),
    ]


def _count_text(flags: pd.Series) -> str:
    """Such as "2 of 3 epochs", among the epochs in which the flag is known."""
    known = flags.dropna()
    return f"{known.sum()} of {count(len(known), 'epoch')}" if len(known) else MISSING
