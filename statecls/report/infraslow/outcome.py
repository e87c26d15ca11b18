"""Per-patient infraslow values by outcome, as in Fig. 3 of van Putten et al. 2015."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.analysis.infraslow.outcome import GOOD, POOR
from statecls.report.common.style import ACCENT, INK, MUTED, new_figure, styled

NAMES = {
    "amplitude": "Largest amplitude (µV)",
    "frequency": "Mean frequency (Hz)",
    "mi": "Largest MI",
}
OBSERVED = (
    "Among the 41 patients of van Putten et al. 2015, none of the 15 with a good outcome exceeded "
    "35 µV or an MI of 0.016 (dashed), and the groups did not differ significantly. These are "
    "observations in one cohort, not validated thresholds: they give no prognosis for any patient. "
    "Bursts at random times can exceed that MI."
)
_PAPER = {"amplitude": 35, "mi": 0.016}


def plot_outcomes(maxima: pd.DataFrame, groups: pd.Series | None = None) -> Figure:
    """A dot for each row of `patient_maxima`, by outcome group if `groups` has any."""
    known = {} if groups is None else groups.to_dict()
    rest = "unknown" if known else "all patients"
    labels = np.array([known.get(patient, rest) for patient in maxima.index])
    shown = [group for group in (GOOD, POOR, rest) if group in labels]
    figure = new_figure(3.0)
    for axes, (measure, name) in zip(figure.subplots(1, 3), NAMES.items(), strict=True):
        for x, group in enumerate(shown):
            if len(values := maxima.loc[labels == group, measure].dropna()):
                spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
                axes.plot(x + spread, values, "o", color=ACCENT, ms=4, clip_on=False)
                axes.hlines(values.median(), x - 0.28, x + 0.28, INK, lw=1.2)
        if measure in _PAPER:
            axes.axhline(_PAPER[measure], color=MUTED, ls="--", lw=0.8)
        axes.set_xticks(range(len(shown)), shown)
        axes.set(xlim=(-0.6, len(shown) - 0.4), ylim=(0, 1.05 * axes.get_ylim()[1]), ylabel=name)
    return styled(figure)
