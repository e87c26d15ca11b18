"""The reprs and `plot` methods of results, and `write_results`."""

import inspect
import subprocess
import sys
from dataclasses import fields, is_dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import statecls
from statecls import InputError, Recording, StateSequence, analysis, simulate
from statecls._core.display import Described
from statecls.analysis import CohortDecoding
from statecls.report import write_results
from statecls.report.common.style import to_png
from statecls.report.plotting import PLOTS

pytestmark = pytest.mark.filterwarnings("ignore::statecls.DataWarning")

SEIZURE = [("interictal", 40), ("onset", 4), ("ictal", 16), ("postictal", 10), ("interictal", 30)]
GRID = {"phase_freqs": [1, 2], "amp_freqs": [30, 40]}


def texts(artist):
    return {text.get_text() for text in artist.findobj(Text)}


@pytest.fixture
def decoding(make_decoding):
    recording = Recording(np.random.default_rng(0).normal(size=(6, 1000)), 10, name="night")
    return make_decoding(SEIZURE, SEIZURE[:1], recording=recording)


def test_every_exported_result_describes_itself_and_every_plot_method_has_a_figure():
    exported = [getattr(analysis, name) for name in analysis.__all__]
    classes = [kind for kind in exported if inspect.isclass(kind) and is_dataclass(kind)]
    assert [kind for kind in classes if not issubclass(kind, Described)] == []
    assert [kind for kind in classes if hasattr(kind, "plot") != (kind in PLOTS)] == []


def results_within(item):
    if isinstance(item, Described):
        yield item
    if is_dataclass(item):
        item = [getattr(item, field.name) for field in fields(item)]
    if isinstance(item, list | tuple | dict):
        for part in item.values() if isinstance(item, dict) else item:
            yield from results_within(part)


def test_the_parts_of_each_analysis_have_a_short_repr_and_a_figure():
    bursts = simulate.burst_recording(120, sfreq=128, n_channels=3)
    night = simulate.seizure_recording(300, n_channels=2).pick(["ch1", "ch2"])
    dose = pd.Series([1.0, 5.0], [0, 120], name="dose")
    analyses = [
        analysis.analyse_bursts(bursts, covariate=dose),
        analysis.analyse_infraslow(simulate.postanoxic_recording(600, sfreq=64), surrogates=0),
        analysis.analyse_cohort_coupling([night], **GRID),
        analysis.analyse_coupling(bursts, **GRID),
        analysis.analyse_connectivity(night),
        analysis.analyse_spectra(bursts),
        analysis.spectrogram(bursts),
    ]
    results = {type(result): result for result in results_within(analyses)}
    assert len(results) >= 33
    for kind, result in results.items():
        assert repr(result).startswith(f"<{kind.__name__}")
        assert len(repr(result)) < 200
        assert "\n" not in repr(result)
        assert kind.__name__ in result._repr_html_()
        if kind in PLOTS and "ax" in inspect.signature(result.plot).parameters:
            ax = Figure().subplots()
            assert result.plot(ax=ax) is ax.figure
            assert ax.has_data() or ax.child_axes or ax.texts
        elif kind in PLOTS:
            assert isinstance(result.plot(), Figure)


def test_html_is_escaped_and_holds_no_notes_paths_or_dates(make_decoding, make_evaluation):
    recording = Recording(np.arange(1000), 10, channels=["<script>"], name="<script>")
    recording.notes, recording.files = {"surname": "Secret"}, (Path("/Secret/a.edf"),)
    recording.start_date = date(2031, 12, 31)
    states = [("<script>", 50), ("ictal", 50)]
    decoding = make_decoding(states, states, name="<script>", recording=recording)
    cohort = CohortDecoding([decoding], {"b": "/Secret/b.edf is damaged"}, notes=["/Secret"])
    for result in [recording, decoding, decoding.states, cohort, make_evaluation(decoding)]:
        html = result._repr_html_()
        assert "&lt;script&gt;" in html
        assert not any(word in html + repr(result) for word in ("Secret", "2031"))
        assert "<script>" not in html


def test_a_long_table_is_cut_in_html():
    html = StateSequence([(2 * i, 1, "ictal") for i in range(500)])._repr_html_()
    assert html.count("<td>ictal</td>") == 10
    assert "The first 10 of 500 rows" in html


def test_describing_a_result_does_not_import_matplotlib():
    code = (
        "import sys, statecls; r = statecls.Recording([0.0] * 9, 1, events=[(0, 1, 'a')]);"
        "r._repr_html_(); assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_episodes_and_summary_count_the_onset_as_the_command_does(decoding):
    assert repr(decoding) == "<Decoding: name=night, duration=100, seizures=1>"
    assert decoding.episodes["duration"].tolist() == [40, 20, 10, 30]
    summary = decoding.summary()
    assert (summary["seizure_seconds"], summary["median_suppression"]) == (20, 10)
    assert summary["seizures_per_day"] == pytest.approx(864)
    assert summary == CohortDecoding([decoding]).patients.iloc[0][list(summary)].to_dict()


@pytest.mark.parametrize("part", ["recording", "decoding"])
def test_a_span_and_channels_can_be_chosen(decoding, part):
    result = decoding if part == "decoding" else decoding.recording
    figure = result.plot((30, 500), channels=["ch6", "ch1-ch2"])
    assert {axes.get_xlim() for axes in figure.axes} == {(30, 100)}
    assert {text for text in texts(figure) if text.startswith("ch")} == {"ch6", "ch1-ch2"}


def test_drawing_on_the_users_axes_leaves_the_rest_of_the_figure_alone(decoding):
    figure = Figure()
    ours, theirs = figure.subplots(2, sharex=True)
    title = theirs.set_title("$x^2$", size=20)
    assert decoding.plot((30, 80), ax=ours) is figure
    assert theirs.get_xlim() == (30, 80)
    assert "P(ictal)" in texts(ours)
    assert (title.get_size(), title.get_parse_math(), figure.legends) == (20, True, [])
    assert to_png(figure, dpi=30).startswith(b"\x89PNG")


def test_a_cohort_has_a_row_per_timeline_and_an_evaluation_a_dot_per_recording(
    make_decoding, make_evaluation
):
    decodings = [make_decoding(SEIZURE, SEIZURE, name=name) for name in ("first", "second")]
    (axes,) = CohortDecoding(decodings).plot().axes
    bars = [c.get_paths()[0].get_extents() for c in axes.collections if c.get_label() == "ictal"]
    assert [(tuple(bar.intervalx), int(bar.y0)) for bar in bars] == [((40, 60), 0), ((40, 60), 1)]
    assert {"first", "second"} <= texts(axes) & texts(make_evaluation(*decodings).plot())


def test_a_sequence_without_episodes_says_so():
    assert "There are no episodes." in texts(StateSequence().plot())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": 10}, r"give \(start, end\)"),
        ({"span": (50, 40)}, "holds no time"),
        ({"span": (np.nan, 40)}, "holds no time"),
        ({"span": (200, 300)}, "within 0-100 s"),
        ({"channels": "Cz"}, "no channel 'Cz'"),
        ({"ax": np.zeros(2)}, "one matplotlib Axes"),
    ],
)
def test_a_wrong_option_is_refused_with_the_cure(decoding, options, message):
    with pytest.raises(InputError, match=message):
        decoding.plot(**options)


def test_write_results_writes_what_the_command_writes(unrendered):
    from statecls.cli import main

    np.savetxt("night.csv", np.random.default_rng(0).normal(size=(30 * 128, 2)), delimiter=",")
    assert main(["spectra", "night.csv", "--sfreq", "128", "--unit", "uV", "--out", "a"]) == 0
    result = analysis.analyse_spectra(statecls.read("night.csv", sfreq=128, unit="uV"))
    assert write_results(result, "b") == Path("b/report.html")
    command, function = (
        {file.relative_to(out): file.read_bytes() for file in Path(out).rglob("*.*")}
        for out in "ab"
    )
    assert command == function
    assert Path("figures/power.png") in function


def test_write_results_refuses_other_results_and_never_replaces_an_input(decoding, unrendered):
    with pytest.raises(InputError, match="Cannot write a Decoding"):
        write_results(decoding, "out")
    table = Path("summary.tsv")
    table.write_text("marks")
    result = analysis.analyse_bursts(simulate.burst_recording(30, sfreq=128))
    with pytest.raises(InputError, match="would replace an input"):
        write_results(replace(result, inputs=(table,)), ".")
    assert table.read_text() == "marks"
