"""Per-patient infraslow values by outcome, as in Fig. 3 of van Putten et al. 2015."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.analysis.infraslow.outcome import GOOD, POOR
from statecls.report.common.style import ACCENT, INK, MUTED, new_figure, styled

MEASURE_NAMES = {
    "amplitude": "Largest amplitude (µV)",
    "frequency": "Mean frequency (Hz)",
    "mi": "Largest MI",
}
PROGNOSIS_CAVEAT = (
    "Among the 41 patients of van Putten et al. 2015, none of the 15 with a good outcome exceeded "
    "35 µV or an MI of 0.016 (dashed), and the groups did not differ significantly. These are "
    "observations in one cohort, not validated thresholds: they give no prognosis for any patient. "
    "Bursts at random times can exceed that MI."
)
_GOOD_OUTCOME_MAXIMA = {"amplitude": 35, "mi": 0.016}  # In the paper's cohort.


def plot_outcomes(maxima: pd.DataFrame, groups: pd.Series | None = None) -> Figure:
    """Plot each patient's infraslow amplitude, frequency and modulation index, by outcome.

    Dashed lines mark the largest values among the paper's patients with a good outcome. They are
    observations in one cohort, and give no prognosis.

    Parameters
    ----------
    maxima
        The table from `patient_maxima`.
    groups
        `"good"` or `"poor"`, indexed by patient. Without it, all patients form one group.

    Returns
    -------
    matplotlib.figure.Figure
        A panel per measure, with a dot for each patient and a bar at each group's median.

    References
    ----------
    van Putten et al. (2015), Fig. 3. https://doi.org/10.1152/jn.00714.2014
    """
    outcomes = {} if groups is None else groups.to_dict()
    default_group = "unknown" if outcomes else "all patients"
    labels = np.array([outcomes.get(patient, default_group) for patient in maxima.index])
    shown = [group for group in (GOOD, POOR, default_group) if group in labels]
    figure = new_figure(3.0)
    for axes, (measure, name) in zip(figure.subplots(1, 3), MEASURE_NAMES.items(), strict=True):
        for x, group in enumerate(shown):
            if len(values := maxima.loc[labels == group, measure].dropna()):
                offsets = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
                axes.plot(x + offsets, values, "o", color=ACCENT, ms=4, clip_on=False)
                axes.hlines(values.median(), x - 0.28, x + 0.28, INK, lw=1.2)
        if measure in _GOOD_OUTCOME_MAXIMA:
            axes.axhline(_GOOD_OUTCOME_MAXIMA[measure], color=MUTED, ls="--", lw=0.8)
        axes.set_xticks(range(len(shown)), shown)
        axes.set(xlim=(-0.6, len(shown) - 0.4), ylim=(0, 1.05 * axes.get_ylim()[1]), ylabel=name)
    return styled(figure)
