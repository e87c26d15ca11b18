from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, Recording, StateSequence, read_cohort
from statecls.io import write_cohort

ROWS = [(0, 2, "interictal"), (2, 1.5, "ictal")]


@pytest.fixture
def study(edf, tmp_path):
    """Write a table into a folder that has `eeg/a.edf`, `eeg/b.edf` and `eeg/a.tsv`."""
    folder = tmp_path / "study"
    StateSequence(ROWS).to_tsv(folder / "eeg/a.tsv")
    for name in "ab":
        edf({"label": "C3"}, {"label": "C4"}).rename(folder / f"eeg/{name}.edf")

    def write(*lines):
        (folder / "cohort.csv").write_text("\n".join(lines), encoding="utf-8")
        return folder / "cohort.csv"

    return write


def noise(name="a", seconds=5, sfreq=100, **options):
    data = np.random.default_rng(0).normal(0, 50, (2, round(seconds * sfreq)))
    return Recording(data, sfreq, name=name, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_rows_become_recordings(study):
    table = study("path,patient,events,channel,age", "eeg/a.edf,007,eeg/a.tsv,C4,9", "eeg/b.edf,NA")
    a, b = read_cohort("study/cohort.csv")
    assert (a.name, a.patient, a.channels, a.events) == ("a", "007", ["C4"], StateSequence(ROWS))
    assert (b.name, b.patient, b.channels, len(b.events)) == ("b", "NA", ["C3", "C4"], 0)
    assert a.files == (table.parent / "eeg/a.edf", table.parent / "eeg/a.tsv", table)
    assert b.files == (table.parent / "eeg/b.edf", table)


@pytest.mark.filterwarnings("ignore:.* has an unknown unit")
def test_the_real_cohort_is_read(shared_data):
    cohort = read_cohort(shared_data / "seizures/cohort.csv")
    assert [recording.sfreq for recording in cohort] == [400, 500, 256, 102.4, 256, 200, 512]
    assert all(len(r.channels) == 1 and "ictal" in r.events.states for r in cohort)


@pytest.mark.parametrize("cell", [r"eeg\a.edf", r".\EEG\A.EDF", r"..\study\eeg\a.edf", "{}/a.edf"])
def test_windows_and_absolute_paths_lead_to_the_file(study, tmp_path, cell):
    folder = tmp_path / "study/eeg"
    (recording,) = read_cohort(study("path;patient;events", f"{cell.format(folder)};p;n/a"))
    assert recording.files[0].samefile(folder / "a.edf")


def test_all_bad_rows_are_reported_in_one_line(study):
    table = study(
        "path,patient,events,channel",
        "eeg/a.edf,p1,,O1",
        "eeg/c.edf,p2,eeg/c.tsv",
        "eeg/b.edf,",
        ",p3",
        "eeg/text.edf,p4",
        r"Q:\eeg\a.edf,p5",
        "eeg/d.edf,Roe, J,,C3",
        "x" * 5000 + ",p6",
    )
    (table.parent / "eeg/text.edf").write_text("No recording. " * 50)
    causes = [
        "8 bad rows",
        "Line 2: a has no channel 'O1'",
        "Line 3: .*c.edf does not exist.* Line 3: .*c.tsv does not exist",
        "Line 4: The patient is empty",
        "Line 5: The path is empty",
        "Line 6: .*not an EDF",
        "Line 7: .*Windows drive",
        "Line 8: It has more cells",
        r"Line 9: .*check the path\.\Z",
    ]
    with pytest.raises(InputError, match=".*".join(causes)):
        read_cohort(table)


@pytest.mark.parametrize("again", ["eeg/a.edf", "eeg/../eeg/a.edf", "soft.edf", "hard.edf"])
def test_the_same_file_twice_is_refused(study, again):
    table = study("path,patient", "eeg/a.edf,p1", f"{again},p2")
    table.with_name("soft.edf").symlink_to("eeg/a.edf")
    table.with_name("hard.edf").hardlink_to(table.parent / "eeg/a.edf")
    with pytest.raises(InputError, match=r"Line 3: .*same file as on line 2"):
        read_cohort(table)


def test_a_table_without_rows_is_refused(study):
    with pytest.raises(InputError, match="lists no recordings"):
        read_cohort(study("path,patient"))


def test_likely_typos_are_reported(study):
    with pytest.warns(DataWarning, match="'P1' and 'p1' .* different patients"):
        read_cohort(study("path,patient", "eeg/a.edf,p1", "eeg/b.edf,P1"))


@given(
    st.sampled_from(["path", "File", "File name"]),
    st.sampled_from(["Patient", "subject", "participant_id"]),
    st.sampled_from(["EVENTS", "labels", "event"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.permutations(range(4)),
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_any_usual_header_gives_the_same_cohort(study, path, patient, events, sep, coding, order):
    rows = [[path, patient, events, "Channels"], ["eeg/a.edf", "007", "eeg/a.tsv", '"c4; C3-C4"']]
    table = study()
    lines = ["Our study", "", *(sep.join(row[i] for i in order) for row in rows)]
    table.write_text("\r\n".join(lines), encoding=coding, newline="")
    (a,) = read_cohort(table.parent)
    assert (a.patient, a.channels, a.events) == ("007", ["C4", "C3-C4"], StateSequence(ROWS))


@pytest.mark.parametrize(
    ("header", "cause"),
    [("file,subject,participant", "could each be the patient"), ("file,age", "no 'patient' col")],
)
def test_an_ambiguous_header_is_refused(study, header, cause):
    with pytest.raises(InputError, match=cause):
        read_cohort(study(header, "eeg/a.edf,1"))


def test_arguments_are_defaults_that_cells_override(study):
    table = study("path,patient,channel,montage", "eeg/a.edf,p", "eeg/b.edf,q,C4,none")
    a, b = read_cohort(table, channel="C3", montage="average")
    assert (a.channels, b.channels) == (["C3-AVG"], ["C4"])
    with pytest.raises(InputError, match=r"^The montage 'banana'"):
        read_cohort(table, montage="banana")


def test_rows_describe_files_that_do_not_describe_themselves(study):
    table = study(
        "path;patient;sfreq;unit;variable", "x.npz;p;1,0240E+02 Hz;mV;b", "y.npz;q", "eeg/a.edf;r"
    )
    for name in "xy":
        np.savez(table.with_name(f"{name}.npz"), a=np.ones(512), b=np.full(512, 2.0))
    x, y, _ = read_cohort(table, sfreq=10, unit="uV", variable="a")
    assert (x.sfreq, x.get_data().max(), y.sfreq, y.get_data().max()) == (102.4, 2000, 10, 1)


def test_a_mistyped_rate_is_asked_for_in_hertz(study):
    with pytest.raises(InputError, match="is not a number: give it in Hz"):
        read_cohort(study("path,patient,sfreq", "eeg/a.edf,p,25..6"))


def test_bad_options_in_rows_are_reported_together(study):
    table = study("path,patient,sfreq,montage", "eeg/a.edf,p,fast", "eeg/b.edf,q,,laplacian")
    with pytest.raises(InputError, match=r"Line 2: .*'fast'.*Line 3: .*8x8"):
        read_cohort(table)


def test_a_written_cohort_reads_back_to_16_bits():
    cohort = [
        noise("a", patient="007", events=ROWS, channels=["C3", "C4"]),
        noise("b.1", sfreq=102.4, patient="=1+1, 病"),
        Recording(np.zeros(500), 100, name="flat", patient="NA"),
    ]
    table = write_cohort(cohort, "out")
    assert table == Path("out/cohort.csv")
    assert "\"'=1+1" in table.read_text(encoding="utf-8")
    for ours, back in zip(cohort, read_cohort(table), strict=True):
        for attribute in ("name", "patient", "channels", "sfreq", "events"):
            assert getattr(back, attribute) == getattr(ours, attribute)
        assert back.files[1].name == f"{ours.name}_events.tsv"
        assert_allclose(back.get_data(), ours.get_data(), atol=np.ptp(ours.get_data()) / 2**16)
    raw = mne.io.read_raw_edf("out/a.edf", verbose="error")
    assert_allclose(raw.get_data(units="uV"), cohort[0].get_data(), atol=0.01)


def test_files_get_distinct_names_inside_the_folder():
    cohort = [noise("../up"), noise(None), noise("n", patient="p"), noise("N", patient="q")]
    names = [recording.name for recording in read_cohort(write_cohort(cohort, "out"))]
    assert names == ["_._up", "recording-2", "p_n", "q_N"]
    alike = read_cohort(write_cohort([noise("a/b"), noise("a:b")], "out"))
    assert [recording.name for recording in alike] == ["a_b", "a_b_"]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (Recording(np.full(100, np.nan), 100), "NaN"),
        (noise("b", segments=[(0, 2), (4, 7)]), "gaps"),
        (noise("b", seconds=5.5), "whole seconds"),
        (noise("b", channels=["a" * 17, "b"]), "16 ASCII"),
    ],
)
def test_a_failed_write_leaves_the_folder_as_it_was(bad, cause):
    write_cohort(noise("a"), "out")
    before = contents("out")
    with pytest.raises(InputError, match=cause):
        write_cohort([noise("a", seconds=9), bad], "out")
    assert contents("out") == before


def test_a_cohort_is_not_written_over_its_own_files():
    cohort = read_cohort(write_cohort(noise(), "out"))
    with pytest.raises(InputError, match="would replace an input"):
        write_cohort(cohort, "out")


def test_other_columns_are_kept_as_notes_and_not_written_again(study):
    table = study("File,patient,Outcome group,dose,", "eeg/a.edf,p,SUDEP,007", "eeg/b.edf,q")
    a, b = read_cohort(table, montage="average")
    assert a.notes == a.pick(a.channels[0]).notes == {"outcome_group": "SUDEP", "dose": "007"}
    assert (b.notes, noise().notes) == ({"outcome_group": "", "dose": ""}, {})
    write_cohort([a, b], "out")
    assert not any(b"SUDEP" in content for content in contents("out").values())


def test_a_repeated_column_of_notes_is_reported(study):
    with pytest.warns(DataWarning, match="more than one 'age'"):
        assert read_cohort(study("path,patient,age,age", "eeg/a.edf,p,1,2"))[0].notes == {}
