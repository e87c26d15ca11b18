import numpy as np
import pytest
from matplotlib.lines import Line2D

from statecls import Recording
from statecls._core.signals import ArraySignal
from statecls.report.common.style import state_colours, to_png
from statecls.report.seizures.pages import seizure_pages

SEIZURE = [("interictal", 40), ("ictal", 20), ("postictal", 20), ("interictal", 20)]


def pages_of(decoding):
    (seizure,) = decoding.states.intervals("ictal")
    return seizure_pages(decoding, decoding.states, seizure, state_colours([]), title="", name="")


def lines(figure, name):
    return [line for line in figure.findobj(Line2D) if line.get_label() == name]


def titles(figure):
    return [text.get_text() for text in figure.texts if " at " in text.get_text()]


@pytest.fixture
def figure(make_decoding):
    """A 10 Hz sine of 50 µV peak to peak, 500 in the seizure and 5 in the suppression."""
    times = np.arange(20_000) / 200
    amplitude = np.select([times < 40, times < 60, times < 80], [25, 250, 2.5], 25)
    recording = Recording(1000 + amplitude * np.sin(2 * np.pi * 10 * times), 200)
    return pages_of(make_decoding(SEIZURE, recording=recording)).figure


def inches_per_microvolt(figure):
    sizes = [float(t.get_text().split()[0]) for t in figure.texts if t.get_text().endswith("µV")]
    return [np.ptp(bar.get_ydata()) for bar in lines(figure, "calibration")] / np.array(sizes)


def test_each_edge_is_in_the_middle_of_a_page_whose_bar_gives_the_true_amplitude(figure):
    assert titles(figure) == [
        "Onset at 40 s",
        "Offset at 60 s, at the baseline's gain",
        "End of the suppression at 80 s, at the baseline's gain",
    ]
    pages = zip(lines(figure, "ch1"), lines(figure, "moment"), strict=True)
    for (trace, moment), gain, expected in zip(
        pages, inches_per_microvolt(figure), [500, 5, 50], strict=True
    ):
        x, y = trace.get_data()
        assert len(x) == 2000
        assert x[1000] == pytest.approx(moment.get_xdata()[0])
        assert np.ptp(y[-200:]) / gain == pytest.approx(expected, rel=0.03)


def test_the_suppression_keeps_the_gain_of_the_baseline_and_the_seizure_gets_a_lower_one(figure):
    onset, offset, end = inches_per_microvolt(figure)
    assert offset == pytest.approx(end)
    assert onset < offset / 3


def test_of_many_channels_the_involved_ones_are_shown_and_marked(make_decoding):
    samples = np.random.default_rng(0).normal(size=(60, 10_000))
    samples[[57, 58], 4000:6000] *= 10
    picture = pages_of(make_decoding(SEIZURE, recording=Recording(samples, 100)))
    names = {t.get_text(): t for t in picture.figure.texts[::-1] if t.get_text().startswith("ch")}
    dots = next(line for line in picture.figure.findobj(Line2D) if line.get_marker() == "o")
    assert len(names) == 24
    assert list(dots.get_ydata()) == [names[name].get_position()[1] for name in ("ch58", "ch59")]
    assert "24 of the 60 channels" in picture.caption


def test_a_gap_stays_blank_and_an_edge_at_it_is_not_called_seen(make_decoding):
    samples = np.random.default_rng(0).normal(size=7000)
    recording = Recording(samples, 100, segments=[(0, 50), (80, 100)])
    figure = pages_of(make_decoding(SEIZURE, recording=recording)).figure
    assert titles(figure) == ["Onset at 40 s", "Offset not seen: cut off at 50 s"]
    blank = np.isnan(lines(figure, "ch1")[1].get_ydata())
    assert blank.tolist() == [False] * 500 + [True] * 500


def test_dead_and_slow_channels_and_a_recording_without_baseline_are_drawn(make_decoding):
    signals = [
        ArraySignal("counts", 100, 800, "", np.sin(np.arange(800.0))),
        ArraySignal("slow", 1, 8, "uV", np.arange(8.0)),
        ArraySignal("dead", 100, 800, "mV", np.ones(800)),
        ArraySignal("empty", 100, 800, "uV", np.full(800, np.nan)),
    ]
    decoding = make_decoding([("ictal", 4), ("postictal", 4)], recording=Recording(signals))
    figure = pages_of(decoding).figure
    assert not any("baseline" in title for title in titles(figure))
    assert np.ptp(lines(figure, "dead")[0].get_ydata()) == 0
    assert to_png(figure, dpi=30).startswith(b"\x89PNG")
