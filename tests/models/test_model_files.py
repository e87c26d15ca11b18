import json
import pickle
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
import sklearn
import skops.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.base import BaseEstimator, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, RobustScaler, StandardScaler
from sklearn.svm import SVC

import statecls
from statecls import DataWarning, InputError, features, models
from statecls._runtime.version import code_version
from statecls.features import BandAmplitude, PACFeatures
from statecls.models import (
    SmoothedClassifier,
    StateHMM,
    WindowClassifier,
    default_pipeline,
    load_model,
    published_pipeline,
    save_model,
)
from statecls.models.files import model_info, trusted_types
from statecls.simulate import seizure_cohort

FILE = Path("model.statecls")
GOLDEN = Path(__file__).parent / "golden"


@pytest.fixture(scope="module")
def X():
    return statecls.windows(seizure_cohort(2, duration=400))


@pytest.fixture(scope="module")
def table(X):
    return default_pipeline()[:-1].fit_transform(X)


def rewrite(member, change):
    with ZipFile(FILE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member].decode())
    with ZipFile(FILE, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def change_header(**changes):
    rewrite("statecls.json", lambda text: json.dumps(json.loads(text) | changes))


def contents():
    with ZipFile(FILE) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def refusal(function, *args, **kwargs):
    with pytest.raises(InputError) as caught:
        function(*args, **kwargs)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("preset", [default_pipeline, published_pipeline])
def test_a_trained_preset_predicts_the_same_after_loading(preset, X):
    model = preset().fit(X, statecls.labels(X))
    save_model(model, FILE)
    np.testing.assert_array_equal(load_model(FILE).predict_proba(X), model.predict_proba(X))


def test_the_untrained_default_predicts_the_same_and_can_still_be_trained(X):
    save_model(default_pipeline(), FILE)
    loaded, y = load_model(FILE), statecls.labels(X)
    np.testing.assert_array_equal(loaded.predict(X), default_pipeline().predict(X))
    np.testing.assert_array_equal(
        clone(loaded).fit(X, y)[-1].means_, default_pipeline().fit(X, y)[-1].means_
    )


@pytest.mark.parametrize(
    "steps",
    [
        [StandardScaler(), PCA(2), LogisticRegression()],
        [make_union(PCA(1), RobustScaler()), SVC()],
        [SimpleImputer(), SelectKBest(k=2), KNeighborsClassifier()],
        [make_column_transformer((RobustScaler(), ["pac"])), CalibratedClassifierCV(SVC(), cv=2)],
        [FunctionTransformer(np.tanh), SmoothedClassifier(RandomForestClassifier(5))],
        [WindowClassifier(HistGradientBoostingClassifier(max_iter=3))],
    ],
    ids=lambda steps: type(steps[-1]).__name__,
)
def test_common_stock_pipelines_predict_the_same_after_loading(steps, X, table):
    model = make_pipeline(*steps).set_output(transform="pandas").fit(table, statecls.labels(X))
    save_model(model, FILE)
    np.testing.assert_array_equal(load_model(FILE).predict(table), model.predict(table))


@pytest.mark.parametrize(
    ("cv", "scoring"), [(LeaveOneGroupOut(), None), (GroupKFold(2), "accuracy")]
)
def test_a_search_over_patients_keeps_its_results(cv, scoring, X, table):
    search = GridSearchCV(WindowClassifier(SVC()), {"estimator__C": [1, 9]}, cv=cv, scoring=scoring)
    search.fit(table, statecls.labels(X), groups=statecls.patients(X))
    save_model(search, FILE)
    loaded = load_model(FILE)
    assert loaded.best_params_ == search.best_params_
    np.testing.assert_array_equal(loaded.predict(table), search.predict(table))


def test_every_public_estimator_is_trusted_under_its_public_name():
    for package in (features, models):
        for name in package.__all__:
            item = getattr(package, name)
            is_estimator = isinstance(item, type) and issubclass(item, BaseEstimator)
            assert (f"{package.__name__}.{name}" in trusted_types()) == is_estimator
    save_model(default_pipeline(), FILE)
    assert "statecls.models.StateHMM" in skops.io.get_untrusted_types(file=FILE)
    assert b"statecls.models.hmm" not in contents()


def test_the_header_names_format_versions_commit_and_window():
    save_model(default_pipeline(), FILE, window=4)
    assert model_info(FILE) == {
        "format_version": 1,
        "statecls_version": statecls.__version__,
        "statecls_commit": code_version()["statecls_commit"],
        "sklearn_version": sklearn.__version__,
        "window": 4.0,
    }


def test_a_window_other_than_the_trained_one_is_pointed_out(table):
    with pytest.warns(DataWarning, match="pass window=2"):
        save_model(StateHMM().fit(table), FILE, window=4)


def test_parameters_that_a_file_lacks_get_their_defaults(X):
    model = make_pipeline(*default_pipeline()[:-1], SmoothedClassifier(LogisticRegression()))
    expected = model.fit(X, statecls.labels(X)).predict(X)
    del model[0].transformer_list[0][1].engine, model[-1].temperature, model[-1].estimator_.tol
    save_model(model, FILE)
    loaded = load_model(FILE)
    assert loaded[-1].estimator_.tol == LogisticRegression().tol
    np.testing.assert_array_equal(loaded.predict(X), expected)


def test_another_scikit_learn_is_mentioned_only_if_its_estimators_learned_something():
    save_model(default_pipeline(), FILE)
    change_header(sklearn_version="1.0")
    load_model(FILE)
    save_model(make_pipeline(PCA(), SVC()), FILE)
    change_header(sklearn_version="1.0")
    rewrite("schema.json", lambda text: text.replace(sklearn.__version__, "1.0"))
    with pytest.warns(DataWarning, match=r"PCA from scikit-learn 1\.0") as caught:
        load_model(FILE)
    assert len(caught) == 1


def test_a_cache_folder_is_left_out_of_the_file_but_not_taken_from_the_model():
    model = make_pipeline(PACFeatures(range(30, 40)), StateHMM(), memory="ward-7/cache")
    save_model(model, FILE)
    assert b"ward-7" not in contents()
    assert model.memory == "ward-7/cache"
    assert load_model(FILE)[0].amp_freqs == range(30, 40)


class Homemade(StateHMM):
    pass


@pytest.mark.parametrize(
    ("held", "named"),
    [
        (statecls.Recording(np.ones(9), 1), "Recording"),
        (Path("night.edf"), "Path"),
        ("/data/night.edf", "night.edf"),
        (r"C:\data\night.edf", "night.edf"),
        (lambda x: x, "lambda"),
        (Homemade(), "Homemade"),
        ((i for i in ()), "without pickle"),
    ],
)
def test_what_a_file_may_not_hold_is_refused_and_the_old_file_stays(held, named):
    FILE.write_text("old")
    model = make_pipeline(FunctionTransformer(kw_args={"a": held}), BandAmplitude(), StateHMM())
    assert named in refusal(save_model, model, FILE)
    assert [file.read_text() for file in Path().iterdir()] == ["old"]


def test_bad_arguments_are_refused():
    assert "cannot predict" in refusal(save_model, PCA(), FILE)
    assert "cannot predict" in refusal(save_model, FILE, StateHMM())
    assert "is a folder" in refusal(save_model, StateHMM(), ".")
    for window in (0, np.nan, "2"):
        assert "not a window length" in refusal(save_model, StateHMM(), FILE, window=window)


def test_a_file_cannot_add_to_the_trusted_types():
    save_model(default_pipeline(), FILE)
    rewrite("schema.json", lambda text: text.replace('"StateHMM"', '"Decoding"'))
    change_header(trusted=["statecls.models.Decoding"])
    assert "does not trust" in refusal(load_model, FILE)


@pytest.mark.parametrize(
    ("changes", "cure"), [({"format_version": 2}, "update statecls"), ({"window": None}, "damaged")]
)
def test_a_header_that_cannot_be_used_is_refused(changes, cure):
    save_model(default_pipeline(), FILE)
    change_header(**changes)
    assert cure in refusal(load_model, FILE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps(StateHMM()), "pickle"),
        (skops.io.dumps(PCA()), "not a statecls model"),
        (b"onset\tduration\n", "not a statecls model"),
        (b"", "empty"),
    ],
    ids=["pickle", "skops", "text", "empty"],
)
def test_foreign_files_are_refused(content, cause):
    FILE.write_bytes(content)
    assert cause in refusal(load_model, FILE)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0.1, 0.99))
def test_a_cut_file_is_refused_and_a_changed_byte_never_gives_another_model(place):
    save_model(StateHMM(n_states=3), FILE)
    data = bytearray(FILE.read_bytes())
    at = int(place * len(data))
    FILE.write_bytes(data[:at])
    assert "truncated" in refusal(load_model, FILE)
    data[at] ^= 0x55
    FILE.write_bytes(data)
    try:
        loaded = load_model(FILE)
    except InputError:
        return
    assert loaded.get_params() == StateHMM(n_states=3).get_params()


def test_a_format_1_file_predicts_what_it_did_when_it_was_written():
    """Never regenerate these two files: they stand for the model files that users already have.

    The model is the default pipeline, trained on simulated patients; the samples are simulated.
    """
    model = load_model(GOLDEN / "format-1.statecls")
    with np.load(GOLDEN / "format-1.npz") as then:
        X = statecls.windows(statecls.Recording(then["samples"], float(then["sfreq"])))
        np.testing.assert_array_equal(model.predict(X), then["states"])
        np.testing.assert_allclose(model.predict_proba(X), then["probabilities"], atol=0.01)
    assert model_info(GOLDEN / "format-1.statecls")["format_version"] == 1
