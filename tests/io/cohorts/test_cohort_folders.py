import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, read_cohort
from statecls.io.cohorts.inputs import open_inputs

HEADER = "onset\tduration\ttrial_type\n"


@pytest.fixture
def tree(edf):
    """Make `study/` with these files: text, or 60 s of G1 to G3 (at 1, 2, 9 uV) and X1."""
    levels = {"G1": 1, "G2": 2, "G3": 9, "X1": 50}
    model = edf(*({"label": n, "stored": np.full((60, 10), v)} for n, v in levels.items()))

    def make(*recordings):
        for name in recordings:
            name, text = name if isinstance(name, tuple) else (name, None)
            file = Path("study", name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(model.read_bytes() if text is None else text.encode())
        return Path("study")

    return make


def seizure(onset):
    return f"{HEADER}{onset}\t1\tictal\n"


def onsets(cohort):
    return [[start for start, _ in r.events.intervals("ictal")] for r in cohort]


def test_bids_sessions_and_runs_inherit_the_nearest_events(tree):
    cohort = read_cohort(
        tree(
            ("task-sz_events.tsv", seizure(1)),
            ("task-other_events.tsv", seizure(9)),
            "sub-01/eeg/sub-01_task-sz_eeg.edf",
            ("sub-02/sub-02_task-sz_events.tsv", seizure(2)),
            "sub-02/ses-a/ieeg/sub-02_ses-a_task-sz_run-10_ieeg.edf",
            "sub-02/ses-a/ieeg/sub-02_ses-a_task-sz_run-2_ieeg.edf",
            ("sub-02/ses-a/ieeg/sub-02_ses-a_task-sz_run-2_events.tsv", seizure(3)),
            ("sub-02/ses-a/ieeg/sub-02_ses-a_task-sz_run-1_events.tsv", seizure(9)),
            "derivatives/x/sub-01/eeg/sub-01_task-sz_eeg.edf",
            "sourcedata/sub-01/eeg/sub-01_task-sz_eeg.edf",
        )
    )
    assert [recording.patient for recording in cohort] == ["sub-01", "sub-02", "sub-02"]
    assert onsets(cohort) == [[1], [3], [2]]
    assert [recording.patient for recording in read_cohort("study/sub-02")] == ["sub-02"] * 2


def test_bad_and_other_bids_channels_stay_out_of_the_average(tree):
    channels = "name\ttype\tstatus\nG1\tECOG\tgood\nG2\tECOG\tn/a\ng3\tECOG\tbad\nX1\tECG\tgood"
    folder = tree(
        "sub-1/ieeg/sub-1_ieeg.edf",
        ("sub-1/ieeg/sub-1_channels.tsv", channels),
        ("sub-1/ieeg/sub-1_events.tsv", seizure(1)),
    )
    assert_allclose(read_cohort(folder, montage="average")[0].get_data()[:, 0], [-0.5, 0.5])
    assert read_cohort(folder, channel="x1")[0].channels == ["X1"]
    tree(("sub-1/ieeg/sub-1_channels.tsv", channels.replace("g3", "G4")))
    with pytest.warns(DataWarning, match="rules out G4"):
        read_cohort(folder)


def test_all_bad_bids_files_are_reported_together(tree):
    folder = tree(
        "sub-1/eeg/sub-1_task-a_run-1_eeg.edf",
        ("sub-1/eeg/sub-1_task-a_events.tsv", seizure(1)),
        ("sub-1/eeg/sub-1_run-1_events.tsv", seizure(2)),
        ("sub-2/eeg/sub-2_eeg.edf", "no signal"),
        ("sub-3/ieeg/sub-3_ieeg.mefd/part", "x"),
    )
    with pytest.raises(InputError, match=r"3 bad rec.*equally.* sub-2/eeg/sub-2_eeg.edf: .*MEF3"):
        read_cohort(folder)


def test_patient_folders_find_labels_by_convention_and_say_who_has_none(tree):
    summary = "File Name: c.edf\nNumber of Seizures in File: 1\n"
    summary += "Seizure Start Time: 3 seconds\nSeizure End Time: 4 seconds\n"
    folder = tree(
        "007/night/a.EDF",
        ("007/night/A_events.csv", seizure(1).replace("\t", ";")),
        ("007/night/._a.EDF", "resource fork"),
        "p2/b.edf",
        ("p2/b.csv_bi", "channel,start_time,stop_time,label,confidence\nTERM,2,3,seiz,1\n"),
        "p3/c.edf",
        "p3/d.edf",
        ("p3/p3-summary.txt", summary),
    )
    with pytest.warns(DataWarning, match=r"1 of 4 recordings .*\(p3/d.edf\)"):
        cohort = read_cohort(folder)
    assert [recording.patient for recording in cohort] == ["007", "p2", "p3", "p3"]
    assert onsets(cohort) == [[1], [2], [3], []]


@pytest.mark.parametrize("heading", ["File Name: ", "File Name:\t", "\ufeffFile name : "])
def test_a_summary_is_found_for_any_name_that_it_can_label(tree, heading):
    summary = f"{heading}night 1.edf\nSeizure Start Time: 3 seconds\nSeizure End Time: 4 seconds\n"
    assert onsets(read_cohort(tree("p/night 1.edf", ("p/p-summary.txt", summary)))) == [[3]]


def test_a_siena_folder_is_labelled_from_its_list(shared_data):
    folder = Path("study/PN00")
    folder.mkdir(parents=True)
    shutil.copy(shared_data / "formats/annotations/Seizures-list-PN00.txt", folder)
    shutil.copy(shared_data / "seizures/scalp.edf", folder / "PN00-1.edf")
    with pytest.warns(DataWarning):  # The stand-in has another length, clock and unit.
        (recording,) = read_cohort("study")
    assert recording.events.intervals("ictal") == [(1143, 1213)]


def test_a_cohort_table_in_the_folder_decides(tree):
    folder = tree("p/a.edf", "p/b.edf", ("Cohort.csv", "path,patient\np/b.edf,q"))
    assert [(r.name, r.patient) for r in read_cohort(folder)] == [("b", "q")]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([("p/notes.txt", "x")], "holds no recordings"),
        (["a.edf", "b.edf"], "does not say whose"),
        (["p/a.edf", ("p/a_events.tsv", "x"), ("p/a_events.csv", "x")], "could each label it"),
        ([("cohort.csv", "x"), ("cohort.tsv", "x")], "name one of them"),
    ],
)
def test_an_ambiguous_folder_is_refused(tree, files, cause):
    with pytest.raises(InputError, match=cause):
        read_cohort(tree(*files))


def test_links_neither_loop_nor_give_a_file_to_two_patients(tree):
    folder = tree("p/a.edf", ("p/a_events.tsv", seizure(1)))
    (folder / "p/again").symlink_to(".")
    assert len(read_cohort(folder)) == 1
    (folder / "q").symlink_to("p")
    with pytest.raises(InputError, match="same file"):
        read_cohort(folder)


def test_a_recording_outside_the_patient_folders_is_reported(tree):
    with pytest.warns(DataWarning, match="no patient's folder: b.edf"):
        assert len(read_cohort(tree("p/a.edf", ("p/a_events.tsv", seizure(1)), "b.edf"))) == 1


def test_participants_become_notes_unless_their_table_is_flawed(tree):
    stems = [f"sub-0{i}/eeg/sub-0{i}" for i in (1, 2)]
    study = tree(
        *(f"{stem}_eeg.edf" for stem in stems),
        *((f"{stem}_events.tsv", seizure(1)) for stem in stems),
        ("participants.tsv", "participant_id\tage\tgroup\nsub-01\t07\tn/a\n"),
    )
    assert [r.notes for r in read_cohort(study)] == [{"age": "07", "group": "n/a"}, {}]
    tree(("participants.tsv", "participant_id\tage\nsub-01\t7\n01\t8\n"))
    with pytest.warns(DataWarning, match="listed twice"):
        assert [r.notes for r in read_cohort(study)] == [{}, {}]


@pytest.mark.parametrize("blank", ["", "\ufeff\r\n", "n/a\n"])
def test_an_empty_sidecar_is_passed_over_with_a_warning(tree, blank):
    folder = tree(
        "sub-01/eeg/sub-01_eeg.edf",
        ("sub-01/eeg/sub-01_channels.tsv", blank),
        ("sub-01/eeg/sub-01_events.tsv", seizure(1)),
        "sub-02/eeg/sub-02_eeg.edf",
        ("sub-02/eeg/sub-02_events.tsv", blank),
    )
    with pytest.warns(DataWarning) as caught:
        assert onsets(read_cohort(folder)) == [[1], []]
    assert sum("tsv is empty" in str(warning.message) for warning in caught) == 2


def test_files_of_annotations_are_labels_and_not_recordings(tree):
    folder = tree("p1/night.edf", "p1/night-2.edf", "p2/a-PSG.edf", "p3/night.edf")
    tree(("p3/night-annot.fif", "not a recording"))
    names = {"p1/night-annotations": 10, "p1/night-2_events": 20, "p2/b-Hypnogram": 30}
    for name, onset in names.items():
        notes = [edfio.EdfAnnotation(onset, 5, "seizure")]
        edfio.Edf([], annotations=notes).write(folder / f"{name}.edf")
    wfdb.wrann("night", "seizures", np.array([400, 450]), ["[", "]"], fs=10)
    Path("night.seizures").rename(folder / "p3/night.edf.seizures")
    assert onsets(read_cohort(folder)) == [[20], [10], [30], [40]]
    recordings, problems = open_inputs(folder, None, {})
    assert (len(recordings), problems) == (4, {})


@pytest.mark.parametrize(("note", "encoding"), [("ремиссия", "cp1251"), ("无发作", "gbk")])
def test_notes_in_another_code_page_get_a_warning(tree, note, encoding):
    table = tree("a.edf") / "cohort.csv"
    table.write_bytes(f"path,patient,outcome\na.edf,p1,{note}\n".encode(encoding))
    with pytest.warns(DataWarning, match="not UTF-8"):
        assert len(read_cohort(table)) == 1
