"""The function behind `coupling`, `connectivity` and `spectra` gives the command's tables."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from statecls import InputError, Recording, analysis
from statecls._runtime.files import write_table
from statecls.report.spectra.overview import spectra_findings

pytestmark = pytest.mark.filterwarnings("ignore::statecls.DataWarning")

READING = {"sfreq": 128, "unit": "uV", "events": "events.tsv"}
READING_OPTIONS = ("--sfreq", 128, "--unit", "uV", "--events", "events.tsv")
GRID = {"phase_freqs": [1, 2], "amp_freqs": [30, 40]}
GRID_OPTIONS = ("--phase", "1:2:1", "--amplitude", "30:40:10")


@pytest.fixture(autouse=True)
def _night(_own_folder):
    noise = np.random.default_rng(0).normal(size=(30 * 128, 2))
    np.savetxt("night.csv", noise, delimiter=",", header="F3,O1", comments="")
    rows = ["onset\tduration\ttrial_type", "0\t10\tinterictal", "10\t12\tictal", "22\t8\tpostictal"]
    Path("events.tsv").write_text("\n".join(rows))


def assert_written(result, names):
    tables = result.tables()
    assert list(tables) == names.split()
    assert {file.stem for file in Path("out").glob("*.tsv")} == set(tables)
    for name, table in tables.items():
        write_table(Path("expected.tsv"), table)
        assert Path(f"out/{name}.tsv").read_text() == Path("expected.tsv").read_text()


def test_coupling(command):
    options = (*GRID_OPTIONS, "--surrogates", 20, "--seed", 3, "--start", 2)
    command("coupling", "night.csv", *READING_OPTIONS, *options, "--out", "out")
    result = analysis.analyse_coupling(
        "night.csv", surrogates=20, seed=3, start=2, **GRID, **READING
    )
    assert_written(result, "peaks comodulogram seizures dynamics bins areas")
    assert (result.recording.name, result.overall.seconds) == ("night", 28)


def test_coupling_of_a_cohort(command):
    Path("cohort.csv").write_text("path,patient,events\nnight.csv,p1,events.tsv\n")
    command("coupling", "cohort.csv", *READING_OPTIONS[:4], *GRID_OPTIONS, "--out", "out")
    result = analysis.analyse_cohort_coupling("cohort.csv", sfreq=128, unit="uV", **GRID)
    assert_written(result, "summary seizures dynamics bins areas durations suppressions patients")


def test_connectivity(command):
    command("connectivity", "night.csv", *READING_OPTIONS, "--as-recorded", "--out", "out")
    result = analysis.analyse_connectivity("night.csv", as_recorded=True, **READING)
    names = "networks centrality edges coherence coherence_states vector_coupling flow"
    assert_written(result, names)
    assert (result.seizure_source, result.network) == ("labels", None)


def test_spectra(command):
    Path("events.tsv").write_text("onset\tduration\ttrial_type\n0\t15\tawake\n15\t15\tasleep\n")
    options = ("--band", "alpha=8-13", "--epoch", 3, "--mains", "none")
    command("spectra", "night.csv", *READING_OPTIONS, *options, "--out", "out")
    bands = {"alpha": (8.0, 13.0)}
    result = analysis.analyse_spectra("night.csv", bands=bands, epoch=3.0, mains=None, **READING)
    assert_written(result, "states power channels coherence")
    assert result.tables()["states"]["state"].tolist() == ["awake", "asleep"]


def test_a_report_made_later_still_shows_the_warnings():
    result = analysis.analyse_spectra("night.csv", channel="F3", **READING)
    assert "Coherence is left out" in spectra_findings(result).page.render()


def test_an_option_for_files_is_refused_with_a_recording():
    with pytest.raises(InputError, match="channel= does not apply"):
        analysis.analyse_spectra(Recording(np.zeros(1000), 100), channel="F3")


def test_the_functions_do_not_import_matplotlib():
    code = f"""
import sys
from statecls import analysis
recording = analysis.analyse_spectra("night.csv", **{READING}).recording
analysis.analyse_coupling(recording, **{GRID}).tables()
analysis.analyse_connectivity(recording).tables()
analysis.analyse_cohort_coupling([recording], **{GRID}).tables()
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=True)
