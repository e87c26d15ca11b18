import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

from statecls import InputError, Recording
from statecls._core.signals import ArraySignal
from statecls._core.states import STATES
from statecls.report import plot_decoding
from statecls.report.common.style import state_colours, to_png

SEIZURE = [("interictal", 40), ("onset", 4), ("ictal", 16), ("postictal", 10), ("interictal", 30)]


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def extents(collection):
    return [tuple(path.get_extents().intervalx) for path in collection.get_paths()]


def test_shading_starts_at_the_onset_and_posteriors_share_its_time_axis(make_decoding):
    _, signal, posteriors = plot_decoding(make_decoding(SEIZURE)).axes
    shaded = {c.get_label(): extents(c) for c in signal.collections if c.get_label() in STATES}
    assert shaded == {"ictal": [(40, 60)], "postictal": [(60, 70)]}
    assert signal.get_xlim() == posteriors.get_xlim() == (0, 100)
    times, depths = posteriors.collections[STATES.index("ictal")].get_paths()[0].vertices.T
    raised = times[depths < depths.max() - 0.5]
    assert (raised.min(), raised.max()) == pytest.approx((44, 60), abs=0.1)


def test_positive_is_up_and_the_scale_bar_has_the_stated_size(make_decoding):
    samples = np.zeros(1000)
    samples[500:600] = 100
    axes = plot_decoding(make_decoding(SEIZURE, recording=Recording(samples, 10))).axes[1]
    (trace,) = (c for c in axes.collections if c.get_zorder() == 2)
    times, heights = axes.transData.transform(trace.get_paths()[0].vertices).T
    assert np.ptp(times[heights == heights.max()]) == pytest.approx(0.1 * np.ptp(times), rel=0.02)
    assert axes.texts[0].get_text() == "100 µV"
    assert np.ptp(axes.lines[0].get_ydata()) == pytest.approx(
        np.ptp(trace.get_paths()[0].vertices[:, 1])
    )


def test_no_trace_is_drawn_across_a_gap_or_missing_samples(make_decoding):
    samples = np.random.default_rng(0).normal(size=800)
    samples[100:200] = np.nan
    recording = Recording(samples, 10, segments=[(0, 50), (70, 100)])
    figure = plot_decoding(make_decoding(SEIZURE, recording=recording))
    (trace,) = (c for c in figure.axes[1].collections if c.get_zorder() == 2)
    np.testing.assert_allclose(extents(trace), [(0, 10), (20, 50), (70, 100)], atol=0.1)
    assert "not recorded" in texts(figure)


def test_one_artifact_does_not_flatten_the_trace(make_decoding):
    samples = 100 * np.sin(np.arange(1000.0))
    samples[500] = 1e9
    figure = plot_decoding(make_decoding(SEIZURE, recording=Recording(samples, 10)))
    assert "200 µV" in texts(figure)


def test_channels_of_any_rate_and_unit_are_shown(make_decoding):
    signals = [
        ArraySignal("counts", 10, 1000, "", np.sin(np.arange(1000.0))),
        ArraySignal("slow", 1, 100, "%", np.arange(100.0)),
        ArraySignal("dead", 10, 1000, "uV", np.ones(1000)),
        ArraySignal("empty", 10, 1000, "uV", np.full(1000, np.nan)),
    ]
    shown = texts(plot_decoding(make_decoding(SEIZURE, recording=Recording(signals))))
    assert {"1 a.u.", "50 %", "flat", "no signal"} <= shown


def channels_in(figure):
    return [text.get_text() for text in figure.axes[1].texts if text.get_text().startswith("ch")]


@pytest.mark.parametrize("found", [True, False])
def test_the_involved_channels_are_shown_even_if_the_seizure_is_only_labelled(make_decoding, found):
    samples = np.random.default_rng(0).normal(size=(12, 10_000))
    samples[[5, 8, 9, 11], 4000:6000] *= 10
    states = (SEIZURE, ()) if found else ([("interictal", 100)], SEIZURE)
    figure = plot_decoding(make_decoding(*states, recording=Recording(samples, 100)))
    assert channels_in(figure) == ["ch6", "ch9", "ch10", "ch12"]
    assert "4 of 12 channels, the most involved" in texts(figure)


def test_without_an_event_live_channels_are_spread_over_the_montage(make_decoding):
    samples = np.random.default_rng(0).normal(size=(12, 1000))
    samples[:4] = 0
    figure = plot_decoding(make_decoding([("interictal", 100)], recording=Recording(samples, 10)))
    assert channels_in(figure) == ["ch6", "ch8", "ch10", "ch12"]


def test_a_model_without_probabilities_has_no_panel_for_them(make_decoding):
    assert len(plot_decoding(make_decoding(SEIZURE, states=[])).axes) == 2


def test_labels_get_a_strip_only_if_there_are_any(make_decoding):
    assert "Labelled" not in texts(plot_decoding(make_decoding(SEIZURE)))
    assert {"Labelled", "unscored"} <= texts(plot_decoding(make_decoding(SEIZURE, SEIZURE[:3])))


@pytest.mark.parametrize("name", ["$x_$", "_first", "患者😀", "مريض", "\\frac{"])
@pytest.mark.needs("matplotlib", "3.11")
def test_any_name_is_drawn_as_it_is_without_a_warning(make_decoding, caplog, name):
    recording = Recording(np.arange(100), 10, channels=[name])
    figure = plot_decoding(make_decoding([(name, 10)], recording=recording, states=[name]))
    to_png(figure, dpi=40)
    assert figure.axes[1].texts[-1].get_text() == name
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [name]
    assert not caplog.records


def test_the_users_style_neither_changes_the_figure_nor_is_changed(make_decoding):
    decoding = make_decoding(SEIZURE)
    usual = plot_decoding(decoding)._repr_png_()
    dark = dict.fromkeys(["figure.facecolor", "axes.facecolor", "savefig.facecolor"], "black")
    with matplotlib.rc_context(dark | {"text.color": "w", "axes.grid": True, "text.usetex": True}):
        before = dict(matplotlib.rcParams.copy().items())
        assert plot_decoding(decoding)._repr_png_() == usual
        assert dict(matplotlib.rcParams.copy().items()) == before


def test_other_states_get_colours_of_their_own():
    palette = state_colours(["burst", "suppression", "ictal", "artifact"])
    assert len(set(palette.values())) == len(palette) == 8


def test_a_list_of_decodings_is_refused_with_the_cure(make_decoding):
    with pytest.raises(InputError, match="pass one item"):
        plot_decoding([make_decoding(SEIZURE)])


def test_drawing_needs_no_pyplot(make_decoding, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert to_png(plot_decoding(make_decoding(SEIZURE)), dpi=40).startswith(b"\x89PNG")
