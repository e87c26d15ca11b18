import subprocess
import sys

import edfio
import numpy as np
import pandas as pd
import pytest

from statecls import InputError, Recording
from statecls.analysis.bursts.overview import analyse_bursts
from statecls.report.bursts.overview import burst_findings

SFREQ = 128
TIMES = np.arange(120 * SFREQ) / SFREQ


def alternating():
    """Twelve cycles of a 4 s burst and a 6 s suppression."""
    bursts = 25 * np.sin(2 * np.pi * 2 * TIMES) + 15 * np.sin(2 * np.pi * 9 * TIMES)
    return bursts * (TIMES % 10 < 4) + np.random.default_rng(0).normal(0, 0.7, TIMES.size)


@pytest.fixture(scope="module")
def result():
    return analyse_bursts(Recording(alternating(), SFREQ))


def test_the_summary_has_the_known_durations(result):
    summary = result.summary()
    assert summary["median_suppression"] == pytest.approx(6, abs=0.5)
    assert summary["median_burst"] == pytest.approx(4, abs=0.5)
    assert summary["ratio"] == pytest.approx(0.6, abs=0.05)
    assert (summary["recorded"], summary["artifact"], summary["suppressions"]) == (120, 0, 12)


def test_the_times_by_class_and_by_kind_add_up(result):
    classes = result.time_by_continuity().set_index("class")
    assert classes["time"].sum() == pytest.approx(120)
    assert classes["share"].idxmax() == "burst suppression"
    (kind,) = result.time_by_kind().itertuples()
    assert (kind.kind, kind.n) == ("suppression", 12)
    assert kind.share == pytest.approx(kind.time / 120)


def test_one_channel_without_a_covariate_has_only_the_basic_tables(result):
    assert (result.covariate, result.spatial) == (None, None)
    assert list(result.tables()) == [
        *("summary", "events", "bsp", "suppressions", "inactivity", "bursts"),
        *("burst_spectra", "alpha_peaks"),
    ]


def test_bursts_have_a_covariate_only_within_its_table():
    covariate = pd.Series({0: 36.0, 75: 21.0})
    bursts = analyse_bursts(Recording(alternating(), SFREQ), covariate=covariate).bursts
    expected = (36 - bursts["onset"] / 5).where(bursts["onset"] <= 75)
    np.testing.assert_allclose(bursts["covariate"], expected)


@pytest.mark.needs("mne", "1.13")
def test_files_are_analysed_without_matplotlib(tmp_path):
    signal = edfio.EdfSignal(alternating(), SFREQ, label="Cz", physical_dimension="uV")
    edfio.Edf([signal]).write(tmp_path / "case.edf")
    (tmp_path / "t.csv").write_text("time,temperature\n0,34\n120,20\n")
    code = (
        "import sys\n"
        "from statecls.analysis.bursts.overview import analyse_bursts\n"
        "from statecls.analysis.infraslow.overview import analyse_infraslow\n"
        "result = analyse_bursts('case.edf', covariate='t.csv')\n"
        "assert 'covariate_tests' in result.tables()\n"
        "assert [file.name for file in result.inputs] == ['case.edf', 't.csv']\n"
        "assert len(analyse_infraslow('case.edf', epoch=120).tables()['epochs']) == 1\n"
        "assert 'matplotlib' not in sys.modules\n"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "x"}, "method"),
        ({"column": "dose"}, "covariate= its path"),
        ({"covariate": [36, 30]}, "indexed by seconds"),
        ({"inactive_below": 0}, "inactive_below"),
        ({"inactive_for": -1}, "inactive_for"),
    ],
)
def test_a_mistaken_argument_is_named(result, arguments, message):
    with pytest.raises(InputError, match=message):
        analyse_bursts(result.recording, **arguments)


def test_the_report_draws_the_results_own_tables(result):
    findings = burst_findings(result)
    assert list(findings.tables) == list(result.tables())
    assert findings.metrics["ratio"] == result.bsp.overall_ratio
