import numpy as np
import pandas as pd
import pytest

from statecls.report.seizures.comparison import comparison_figure, comparison_page

KAPPAS = pd.DataFrame(
    {
        "<b>": [0.9, 0.8, 0.7],
        "base": [0.5, 0.5, 0.5],
        "same": [0.6, 0.4, 0.5],
        "low": [0.1, 0, 0.2],
    },
    index=["p1", "p2", "p3"],
)
BOARD = pd.DataFrame(
    {
        "reference": [False, True, False, False],
        "mean_kappa": KAPPAS.mean(),
        "min_kappa": KAPPAS.min(),
        "kappa_difference": [0.3, 0, 0, -0.4],
        "kappa_difference_low": [0.05, 0, -0.25, -0.65],
        "kappa_difference_high": [0.55, 0, 0.25, -0.15],
        "seizures": np.nan,
        "seizures_found": np.nan,
    }
)


def page_of(board):
    return comparison_page(board, KAPPAS, study="s", cohort="c", n_folds=3, simulated=False)


def test_a_pairing_differs_only_if_its_interval_excludes_zero():
    html = page_of(BOARD).render()
    assert "Better than the reference: &lt;b&gt;. Worse than the reference: low." in html
    assert "Not clearly different from the reference: same." in html
    assert "−0.40 (−0.65 to −0.15)" in html
    assert "Seizures found" not in html


def test_the_dots_are_each_patients_change_from_the_reference():
    _, changes = comparison_figure(BOARD, KAPPAS).axes
    assert list(changes.collections[0].get_offsets()[:, 0]) == pytest.approx([0.4, 0.3, 0.2])
    assert len(changes.collections) == 3


def test_a_single_pairing_gets_a_page():
    assert "nothing to compare" in page_of(BOARD.loc[["base"]]).render()
