import numpy as np
import pandas as pd

from statecls.analysis import IctalDynamics
from statecls.report import plot_ictal_dynamics
from statecls.stats.curves import fit_beta


def test_the_fitted_curve_passes_through_the_dots():
    time = np.arange(2.0, 120, 4)
    rise = 8 * (time / 10) * np.exp(-time / 10)
    windows = pd.DataFrame({"time": time, "phase_freq": 1 + rise})
    dots, curve = (
        plot_ictal_dynamics(IctalDynamics(windows, fit_beta(time, rise), "")).axes[0].lines
    )
    np.testing.assert_allclose(np.interp(time, *curve.get_data()), dots.get_ydata(), atol=0.05)
