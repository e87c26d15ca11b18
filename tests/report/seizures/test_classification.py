from dataclasses import replace
from datetime import date, time
from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls.models import default_pipeline
from statecls.models.decoding import decode
from statecls.report import classification_report

EPISODES = "Predicted episodes"
SEIZURE = [("interictal", 100), ("onset", 4), ("ictal", 26), ("postictal", 10), ("interictal", 60)]


@pytest.fixture
def report(read_page, unrendered):
    def write(decoding, **options):
        classification_report(decoding, "report.html", model="untrained default", **options)
        return read_page()

    return write


def test_a_seizure_is_timed_from_its_onset(make_decoding, report):
    page = report(make_decoding(SEIZURE), notes=["Cz is flat."])
    assert "1 seizure of 30 s, from 100 to 130 s" in page.text
    assert "It lasts 30 s, and the suppression after it 10 s." in page.text
    assert page.column(EPISODES, "Duration (s)") == ["100.0", "30.0", "10.0", "60.0"]
    assert page.column(EPISODES, "Censored") == ["yes", "", "", "yes"]
    assert "untrained default" in page.text
    assert "Cz is flat." in page.text


def test_a_seizure_cut_by_the_end_lasts_at_least_that_long(make_decoding, report):
    assert "1 seizure of at least 30 s" in report(make_decoding(SEIZURE[:3])).text


def test_sections_with_nothing_to_say_are_left_out(make_decoding, report):
    assert "Durations" not in report(make_decoding(SEIZURE)).text
    quiet = report(make_decoding([("interictal", 60)]))
    assert len(quiet.all("section")) == 1
    assert "No stretch came close" in quiet.text
    assert "Grigorovsky et al. 2020" in quiet.text


def test_figures_are_files_only_if_asked_for(make_decoding, report):
    report(make_decoding(SEIZURE))
    assert [file.name for file in Path().iterdir()] == ["report.html"]
    report(make_decoding(SEIZURE), figures=True)
    names = {file.name for file in Path("figures").iterdir()}
    assert names == {"overview.png", "seizure_1.png", "seizure_1_pages.png"}


def test_clock_times_pass_midnight_and_no_date_is_shown(make_decoding, report):
    decoding = make_decoding(SEIZURE)
    decoding.recording.start_time, decoding.recording.start_date = time(23, 58), date(2031, 12, 31)
    page = report(decoding)
    assert "from 100 to 130 s (23:59:40 to 00:00:10 by the clock)" in page.text
    assert page.column("Detected seizures", "Clock") == ["23:59:40"]
    assert "2031" not in page.text
    assert "Clock" not in report(make_decoding(SEIZURE)).text


def test_near_misses_get_a_page_each_if_nothing_was_found(make_decoding, report):
    decoding = make_decoding([("interictal", 200)])
    posteriors = decoding.posteriors.copy()
    for onset, confidence in [(0, 0.1), (60, 0.4), (120, 0.05), (190, 0.2)]:
        posteriors.loc[onset : onset + 8, ["interictal", "ictal"]] = 1 - confidence, confidence
    page = report(replace(decoding, posteriors=posteriors))
    assert page.column("Near misses", "Start (s)") == ["60.0", "190.0", "0.0"]
    assert page.column("Near misses", "Confidence") == ["0.40", "0.20", "0.10"]
    assert sum("Near miss" in image["alt"] for image in page.all("img")) == 3


def test_a_close_up_does_not_repeat_the_whole_recording(make_decoding, report):
    page = report(make_decoding([("interictal", 10), ("ictal", 40), ("interictal", 10)]))
    assert not any("Close-up" in image["alt"] for image in page.all("img"))
    assert "Seizure 1, from 10 to 50 s" in page.text


def test_of_many_seizures_the_longest_are_shown_and_all_are_listed(make_decoding, report):
    episodes = [pair for i in range(15) for pair in [("interictal", 300), ("ictal", 10 + 2 * i)]]
    page = report(make_decoding(episodes))
    assert "the 6 longest of the 15 seizures" in page.text
    close_ups = [image["alt"] for image in page.all("img") if "Close-up" in image["alt"]]
    assert len(close_ups) == 6
    assert sum("Pages of EEG" in image["alt"] for image in page.all("img")) == 6
    assert "Seizure 10, from 0:52:42 to 0:53:10" in close_ups[0]
    assert len(page.column(EPISODES, "Start (h:mm:ss)")) == 30
    assert "Histograms of the durations of ictal" in page.all("img")[-2]["alt"]
    assert "four fitted distributions" in page.all("img")[-1]["alt"]


def test_a_quiet_recording_says_that_no_seizure_was_found(make_decoding, report):
    page = report(make_decoding([("interictal", 50), ("onset", 4), ("interictal", 6)], states=[]))
    assert "The model found no seizure." in page.text
    assert "The model gives no probabilities." in page.text


@pytest.mark.parametrize(
    ("episodes", "states", "sentence"),
    [
        ([("unscored", 60)], ["interictal", "ictal"], "No window holds a usable signal"),
        ([("burst", 4), ("flat", 6)], ["burst", "flat"], "found 1 burst episode"),
    ],
)
def test_no_seizure_is_claimed_only_if_one_was_looked_for(
    make_decoding, report, episodes, states, sentence
):
    text = report(make_decoding(episodes, states=states)).text
    assert sentence in text
    assert "no seizure" not in text


def test_the_report_never_replaces_the_recording(make_decoding):
    decoding, source = make_decoding(SEIZURE), Path("night.edf")
    source.write_text("samples")
    decoding.recording.files = (source,)
    with pytest.raises(statecls.InputError, match="would replace an input"):
        classification_report(decoding, source, model="m")
    assert source.read_text() == "samples"


def test_a_real_recording_is_drawn_and_its_episodes_listed(shared_data, read_page):
    recording = statecls.read(shared_data / "seizures" / "mouse.edf")
    (decoding,) = decode(default_pipeline(), statecls.windows(recording))
    classification_report(decoding, "new/report.html", model="untrained default")
    page = read_page("new/report.html")
    assert page.column(EPISODES, "State") == [e.state for e in decoding.states.merge_onset()]
    assert all(len(image["src"]) > 10_000 for image in page.all("img"))


def test_key_figures_are_shares_of_the_recorded_time_without_its_gaps(make_decoding, report):
    recording = statecls.Recording(np.sin(np.arange(1600)), 10, segments=[(0, 150), (190, 200)])
    text = report(make_decoding(SEIZURE, recording=recording)).text
    assert "Recorded 160 s in 2 segments" in text
    assert "Time in seizure 30 s 19 % of the recording" in text
    assert "Time in suppression 10 s 6 % of the recording" in text


def test_each_seizure_is_described_with_its_own_suppression(make_decoding, report):
    episodes = [("interictal", 50), ("ictal", 40), *SEIZURE]
    text = report(make_decoding(episodes)).text
    assert "2 seizures, lasting from 30 s to 40 s" in text
    assert "It lasts 40 s." in text
    assert "It lasts 30 s, and the suppression after it 10 s." in text
