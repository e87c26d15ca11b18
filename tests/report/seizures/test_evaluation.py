import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from statecls import InputError
from statecls.report import evaluation_figures, evaluation_report
from statecls.report.common.style import to_png
from statecls.report.seizures import headlines
from statecls.report.seizures.score_figures import confusion_figure

RECORDINGS, SEIZURES = "Scores by recording", "Each labelled seizure"
QUIET = [("interictal", 200)]


def seizure(start=100, length=30, suppression=10):
    episodes = [("interictal", start), ("ictal", length), ("postictal", suppression)]
    return [*episodes, ("interictal", 200 - start - length - suppression)]


@pytest.fixture
def report(read_page, unrendered):
    def write(evaluation, **options):
        evaluation_report(evaluation, "report.html", model="default", cohort="ward", **options)
        return read_page()

    return write


@pytest.fixture
def evaluation(make_decoding, make_evaluation):
    return make_evaluation(
        make_decoding(seizure(104, 26, 16), seizure(), name="late"),
        make_decoding(QUIET, seizure(), name="missed"),
        make_decoding(seizure(150, 40, 10), seizure(150, 40, 10), name="$x_$", patient="患者"),
        make_decoding(seizure(), QUIET, name="alarm"),
        make_decoding(seizure(length=20), name="unlabelled"),
        run_id="0123abcd",
    )


def test_the_page_gives_the_scores_in_words_and_tables(evaluation, report):
    page = report(evaluation, notes=["Cz is flat."])
    late = cohen_kappa_score(
        *(np.repeat([0, 1, 2, 0], n) for n in ([50, 15, 5, 30], [52, 13, 8, 27]))
    )
    assert page.column(RECORDINGS, "Recording") == ["late", "missed", "患者 / $x_$", "alarm"]
    assert page.column(RECORDINGS, "Kappa") == [f"{late:.2f}", "0.00", "1.00", "–"]
    assert page.column(SEIZURES, "Found") == ["yes", "missed", "yes"]
    assert page.column(SEIZURES, "Onset error (s)") == ["+4.0", "–", "0.0"]
    assert page.column(SEIZURES, "Labelled suppression (s)") == ["10.0", "10.0", "≥ 10.0"]
    for words in [
        f"mean Cohen's kappa of {(late + 1) / 3:.2f}",
        "The lowest is 0.00, for missed.",
        "found 2 of 3 labelled seizures and raised 1 false alarm",
        "With 1 of them censored, that error is a lower bound.",
        "MLflow run 0123abcd",
        "unlabelled. No labels, so not scored.",
        "Cz is flat.",
    ]:
        assert words in page.text
    assert "Simulated" not in page.text
    assert "nan" not in page.text.lower().split()


def test_eeg_pages_show_the_errors_first(evaluation, report):
    alts = [image["alt"] for image in report(evaluation).all("img")]
    assert [alt.removeprefix("Pages of EEG. ") for alt in alts if "Pages of EEG" in alt] == [
        "missed: a missed seizure, as labelled",
        "alarm: a false alarm",
        "late: a detected seizure",
        "患者 / $x_$: a detected seizure",
    ]


def test_traces_are_capped_with_the_worst_first(make_decoding, make_evaluation, report):
    decodings = [make_decoding(seizure(100 + 2 * i), seizure(), name=f"r{i}") for i in range(14)]
    page = report(make_evaluation(*decodings), simulated=True)
    traces = [image["alt"].split()[3] for image in page.all("img") if "EEG of" in image["alt"]]
    assert traces == [f"r{i}" for i in range(13, 1, -1)]
    assert "Shown are 12 of the 14 recordings" in page.text
    assert len(page.column(RECORDINGS, "Kappa")) == 14
    assert "Simulated data." in page.text
    assert "MLflow" not in page.text


@pytest.mark.parametrize(
    ("predicted", "labelled", "sentence"),
    [
        (QUIET, QUIET, "The labels hold no seizure, and the model raised no false alarm."),
        (QUIET, [], "nothing was scored"),
        ([("unscored", 200)], seizure(), "found 0 of 1 labelled seizure"),
        ([("burst", 20)], [("burst", 10), ("flat", 10)], "only windows are scored"),
    ],
)
def test_undefined_scores_are_explained(
    make_decoding, make_evaluation, report, predicted, labelled, sentence
):
    evaluation = make_evaluation(make_decoding(predicted, labelled, states=[]))
    text = report(evaluation).text
    assert sentence in text
    assert "nan" not in text.lower().split()
    assert len(evaluation_figures(evaluation)) == 4


@pytest.mark.needs("matplotlib", "3.11")
def test_the_figures_show_the_scores(evaluation):
    figures = evaluation_figures(evaluation)
    assert list(figures) == ["confusion", "durations", "agreement", "kappa_per_recording"]
    assert all(to_png(figure, dpi=40).startswith(b"\x89PNG") for figure in figures.values())
    counts = [int(text.get_text().split()[-1]) for text in figures["confusion"].axes[0].texts]
    assert counts == evaluation.scores.confusion.to_numpy().ravel().tolist()
    seizures, suppressions = (a.collections[0].get_offsets() for a in figures["agreement"].axes)
    assert seizures.tolist() == [[30, 26], [40, 40]]
    assert suppressions.tolist() == [[10, 16], [10, 0], [10, 10]]
    names = [text.get_text() for text in figures["kappa_per_recording"].axes[0].get_yticklabels()]
    assert names == ["missed", "late", "患者 / $x_$"]


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.needs("matplotlib", "3.11")
def test_figures_of_simulated_data_say_so_and_no_others_do(evaluation, simulated):
    for figure in evaluation_figures(evaluation, simulated=simulated).values():
        assert figure.get_suptitle() == ("SIMULATED DATA" if simulated else "")
        assert to_png(figure, dpi=40).startswith(b"\x89PNG")


def test_anything_but_an_evaluation_is_refused(evaluation):
    with pytest.raises(InputError, match=r"statecls\.evaluate"):
        evaluation_figures(evaluation.scores)


def test_each_row_of_the_confusion_figure_gives_shares_of_its_labelled_state(evaluation):
    counts = evaluation.scores.confusion.to_numpy()
    (mesh,) = confusion_figure(evaluation.scores).axes[0].collections
    np.testing.assert_allclose(mesh.get_array(), [row / row.sum() for row in counts])


def test_the_table_of_intervals_has_the_lower_limit_first(evaluation):
    (table,) = headlines.intervals(evaluation.scores)
    value, low, high = table.frame.set_index("Score").loc["Sensitivity"].astype(float)
    assert low < value == 0.67 < high
