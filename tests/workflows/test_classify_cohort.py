import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import statecls
from statecls import DataWarning, InputError
from statecls.cli import main
from statecls.models import SmoothedClassifier, burst_pipeline
from statecls.workflows import cohort
from statecls.workflows.stored import RESULT, load_result


@pytest.fixture(scope="module")
def folders(eeg, write_piece, tmp_path_factory):
    root, data = tmp_path_factory.mktemp("cohort") / "data", eeg(400, (220, 260))
    write_piece(root / "p1" / "a.edf", data, 0, 240)
    write_piece(root / "p1" / "b.edf", data, 240)
    write_piece(root / "p2" / "c.edf", eeg(200, seed=1))
    return root


@pytest.fixture
def data(folders):
    return shutil.copytree(folders, Path("data"))


@pytest.fixture
def decoded(monkeypatch):
    """The name of each chunk that is decoded."""
    names, decode = [], cohort.decode_chunk

    def counting(chunk, *arguments):
        names.append(chunk.recording.name)
        return decode(chunk, *arguments)

    monkeypatch.setattr(cohort, "decode_chunk", counting)
    return names


def tsv(name):
    return pd.read_csv(f"out/{name}.tsv", sep="\t")


def visible(folder="out"):
    files = (file.relative_to(folder).as_posix() for file in Path(folder).rglob("*.*"))
    return sorted(name for name in files if not name.startswith((".", "figures/")))


def test_the_command_writes_what_the_function_returns(data, capsys):
    assert main(["classify", "data", "--out", "out", "--export", "szcore"]) == 0
    assert "statecls review out" in capsys.readouterr().out
    result, patients = statecls.classify_cohort("data"), tsv("patients")
    assert tsv("seizures")["duration"].tolist() == pytest.approx(result.seizures["duration"])
    assert patients[["patient", "seizures", "recordings"]].to_numpy().tolist() == [
        ["p1", 1, 2],
        ["p2", 0, 1],
    ]
    assert patients["seizures_per_day"].tolist() == pytest.approx([86400 / 400, 0])
    assert patients["burden"][0] == pytest.approx(tsv("seizures")["duration"][0] * 9, rel=1e-4)
    assert tsv("events/b_events")["trial_type"].tolist() == ["ictal", "postictal", "interictal"]
    assert "events/c_events_szcore.tsv" in visible()
    by_hour = tsv("time_of_day").set_index("hour")
    assert (3600 * by_hour["hours"]).round()[[23, 0, 1]].tolist() == [430, 170, 0]
    assert by_hour["seizures"][23] == by_hour["seizures"].sum() == 1


def test_no_date_and_no_folder_is_written_out(data):
    statecls.classify_cohort(data.absolute(), out="out", export=["szcore", "edf"])
    for file in Path("out").rglob("*.*"):
        text = file.read_bytes() if file.is_file() else b""
        assert not any(date in text for date in (b"2031-12", b"31.12.31", b"DEC-2031", b"2032-01"))
        assert str(Path.cwd()).encode() not in text or file == Path("out", RESULT)


@pytest.mark.parametrize("fault", ["damaged", "flat"])
def test_a_bad_file_is_reported_and_the_rest_go_on(data, write_piece, fault):
    if fault == "flat":
        write_piece("data/p1/bad.edf", np.zeros((2, 128 * 500)), 400)
    else:
        Path("data/p1/bad.edf").write_bytes(b"no EEG")
    with pytest.warns(DataWarning) as warned:
        result = statecls.classify_cohort("data", out="out")
    assert any("bad" in str(each.message) and "left out" in str(each.message) for each in warned)
    assert result.patients["recordings"].tolist() == [2, 1]
    assert len(result.seizures) == len(result.problems) == 1
    (problem,) = tsv("recordings")["problem"].dropna()
    assert problem in Path("out/report.html").read_text()
    assert "data" not in problem


def test_a_file_that_fails_while_its_timeline_is_decoded_is_singled_out(data, monkeypatch):
    decode = cohort.decode_chunk

    def failing(chunk, *arguments):
        if any(file.name == "b.edf" for file in chunk.recording.files):
            raise OSError("Input/output error")
        return decode(chunk, *arguments)

    monkeypatch.setattr(cohort, "decode_chunk", failing)
    with pytest.warns(DataWarning, match="b is left out"):
        result = statecls.classify_cohort("data")
    assert result.recordings.dropna(subset="hours")["recording"].tolist() == ["a", "c"]


def test_a_rerun_decodes_only_what_is_new_or_changed(data, decoded, eeg, write_piece):
    statecls.classify_cohort("data", out="out")
    first = Path("out/seizures.tsv").read_text()
    statecls.classify_cohort("data", out="out")
    assert (decoded, Path("out/seizures.tsv").read_text()) == (["a", "c"], first)
    write_piece("data/p2/c.edf", eeg(200, (100, 140), seed=1))
    assert len(statecls.classify_cohort("data", out="out").seizures) == 2
    statecls.classify_cohort("data", out="out", sensitivity=0.3)
    assert decoded == ["a", "c", "c", "a", "c"]
    assert len(list(Path("out/.statecls/chunks").iterdir())) == 2


def test_an_interrupted_run_goes_on_where_it_stopped(data, decoded, monkeypatch):
    counting = cohort.decode_chunk

    def interrupted(chunk, *arguments):
        if chunk.recording.name == "c":
            raise KeyboardInterrupt
        return counting(chunk, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(cohort, "decode_chunk", interrupted)
        with pytest.raises(KeyboardInterrupt):
            statecls.classify_cohort("data", out="out")
    assert visible() == []
    assert len(statecls.classify_cohort("data", out="out").seizures) == 1
    assert decoded == ["a", "c"]


def test_workers_change_nothing(data):
    serial, parallel = (statecls.classify_cohort("data", n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(serial.seizures, parallel.seizures)


def test_a_second_result_leaves_nothing_of_the_first(data):
    assert main(["classify", "data", "--out", "out", "--export", "edf"]) == 0
    Path("out/notes.txt").write_text("mine")
    assert main(["classify", "data/p2/c.edf", "--out", "out"]) == 0
    tables = ["events.tsv", "notes.txt", "patients.tsv", "report.html", "seizures.tsv"]
    assert visible() == [*tables, "windows.tsv"]


def test_a_stored_result_equals_the_first_and_reads_its_eeg_after_a_move(data):
    result = statecls.classify_cohort("data", out="out", channel="C3-C4")
    samples = result.decodings[0].recording.get_data(235, 245)
    Path("moved").mkdir()
    for folder in ("data", "out"):
        shutil.move(folder, "moved")
    stored, _ = load_result("moved/out")
    for name, table in result.tables().items():
        pd.testing.assert_frame_equal(stored.tables()[name], table)
    np.testing.assert_array_equal(stored.decodings[0].recording.get_data(235, 245), samples)


def test_a_table_gives_patients_and_groups_and_needs_no_labels(data):
    Path("list.csv").write_text(
        "file;patient;Group;events\n"
        "data/p1/a.edf;007;=drug;absent.tsv\ndata/p1/b.edf;007;;\n"
        "data/p2/c.edf;7;control;\ndata/gone.edf;8;control;\n"
    )
    assert main(["classify", "list.csv", "--out", "out"]) == 0
    assert Path("out/patients.tsv").read_text().splitlines()[1].startswith("007\t'=drug\t")
    assert tsv("recordings")["recording"].tolist() == ["a", "b", "c", "gone.edf"]
    assert set(tsv("groups")["group"]) == {"'=drug", "control"}


def test_a_file_that_is_given_twice_counts_once(data):
    with pytest.warns(DataWarning, match="a.edf is given twice"):
        result = statecls.classify_cohort(["data", "data/p1/a.edf"])
    pd.testing.assert_frame_equal(result.patients, statecls.classify_cohort("data").patients)


def test_a_bad_file_of_a_table_is_told_from_its_namesakes_by_its_line(data):
    Path("list.csv").write_text("path,patient\ndata/p1/c.edf,p1\ndata/p2/c.edf,p2\n")
    with pytest.warns(DataWarning, match="left out"):
        assert list(statecls.classify_cohort("list.csv").problems) == ["c.edf on line 2"]


def test_a_model_without_a_seizure_state_says_that_it_counts_none():
    recording = statecls.simulate.burst_recording(120)
    model = statecls.train(burst_pipeline(), [recording], window=0.1, tracking=False)
    with pytest.warns(DataWarning, match="cannot find seizures.*suppression"):
        result = statecls.classify_cohort([recording], model)
    assert any("cannot find seizures" in note for note in result.notes)


def test_loose_files_are_one_patient_only_if_they_follow_each_other(data):
    with pytest.warns(DataWarning, match="follow each other"):
        assert statecls.classify_cohort("data/p1").patients["patient"].tolist() == ["p1"]
    shutil.move("data/p2/c.edf", "data/p1")  # It was recorded at the same time as a.edf.
    with pytest.warns(DataWarning, match="each counts as a patient"):
        assert statecls.classify_cohort("data/p1").patients["patient"].tolist() == list("abc")
    files = ["data/p1/a.edf", "data/p1/b.edf"]
    assert statecls.classify_cohort(files, patient="x").patients["recordings"].tolist() == [2]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("absent", {}, "does not exist"),
        ("empty", {}, "no recordings"),
        ([], {}, "Nothing to classify"),
        ("data", {"chanel": "C3"}, "chanel= is no option"),
        ("data", {"channel": "Oz"}, "No recording could be opened.*Oz"),
        ("data", {"model": SmoothedClassifier(None)}, "not trained"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(data, source, options, message):
    Path("empty").mkdir()
    with pytest.raises(InputError, match=message):
        statecls.classify_cohort(source, out="out", **options)
    assert not Path("out").exists()


def test_a_stored_result_of_format_1_gives_the_table_that_it_gave():
    """Never regenerate these two files: they stand for results that users have yet to review."""
    golden = Path(__file__).parent / "golden"
    Path("out", RESULT).parent.mkdir(parents=True)
    shutil.copy(golden / "result-format-1.npz", Path("out", RESULT))
    expected = pd.read_csv(golden / "result-format-1.tsv", sep="\t")
    columns = ["patient", "recording", "onset", "duration", "channels", "suppression"]
    found = load_result("out")[0].seizures
    assert len(found) == 2
    pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, atol=1e-3)
