import pytest

from statecls.errors import InputError
from statecls.simulate import burst_grid, burst_recording
from statecls.simulate.propofol import with_propofol_signs
from statecls.studies.lewis2013 import analyse


def test_the_study_finds_what_was_simulated(tmp_path):
    grids = [burst_grid(200, shape=(3, 4), radius=15, seed=i, name=f"p{i}") for i in range(2)]
    (first, positions), (second, _) = grids
    rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in positions.items())
    (tmp_path / "grid.csv").write_text(f"name,x,y\n{rows}")
    first.files, first.notes = (tmp_path / "cohort.csv",), {"positions": "grid.csv"}
    second.notes = {"positions": "3x4"}
    findings = analyse([first, second], shuffles=99, n_jobs=2)
    metrics = findings.metrics
    assert metrics["lag_far"] > metrics["lag_near"]
    assert metrics["joint_far"] < metrics["joint_near"]
    assert 0.3 < metrics["alpha_early"] - metrics["alpha_late"] < 1.5
    assert findings.tables["channel_pairs"]["distance"].count() == 2 * 66


def test_one_continuous_channel_gives_counts_of_zero_and_no_numbers():
    findings = analyse([burst_recording(60, bsp=0)])
    assert findings.metrics == {}
    assert (findings.tables["summary"]["n"] == 0).all()
    assert "no timing to compare" in findings.page.render()


def test_missing_positions_name_their_recording():
    recording = burst_recording(10, name="anna")
    recording.notes["positions"] = "nowhere.tsv"
    with pytest.raises(InputError, match=r"positions of anna.*nowhere\.tsv"):
        analyse([recording])


@pytest.mark.parametrize("setting", [{"shuffles": 0}, {"seed": "a"}, {"method": "x"}])
def test_a_bad_setting_stops_the_study(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        analyse([burst_recording(10)], **setting)


def test_bursts_are_set_against_waking_and_by_region():
    cohort = []
    for i in range(2):
        grid, _ = burst_grid(60, shape=(1, 2), sfreq=100, seed=i, name=f"p{i}")
        cohort.append(with_propofol_signs(grid, ["G1"], seed=i))
        cohort[-1].notes["frontal"] = "G1"
    cohort[1].events, cohort[1].notes["awake"] = (), "0-60"
    findings = analyse(cohort, shuffles=9)
    assert findings.metrics["alpha_frontal"] == pytest.approx(5, abs=2)
    assert findings.metrics["slow_change"] > 5
    assert findings.tables["summary"]["n"].tolist()[-3:] == [2, 2, 2]
    assert findings.tables["bsp_spread"].query("onset < 25")["mean"].isna().all()
    assert "Bursts against waking" in findings.page.render()


@pytest.mark.parametrize("cell", ["yes", "5-2", "0-99"])
def test_a_bad_awake_baseline_names_its_recording(cell):
    recording = burst_recording(10, name="anna")
    recording.notes["awake"] = cell
    with pytest.raises(InputError, match="baseline of anna"):
        analyse([recording])
