from pathlib import Path

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from statecls import Recording
from statecls.evaluation.tracking.provenance import (
    as_text,
    chosen_parameters,
    cohort_fingerprint,
    fingerprints,
    parameters,
)
from statecls.models import default_pipeline


def test_parameters_go_by_the_names_that_set_params_takes():
    model = default_pipeline()
    flat = parameters(model)
    assert flat.pop("estimator_class") == "Pipeline"
    assert flat.keys() <= model.get_params().keys()
    assert {f"model__{name}" for name in model[-1].get_params()} <= flat.keys()
    assert (flat["features__pac"], flat["features__pac__pool"]) == ("PACFeatures", "True")


def test_a_search_tells_what_it_chose():
    search = GridSearchCV(DummyClassifier(), {"strategy": ["prior"]}, cv=2)
    model = Pipeline([("search", search)]).fit(np.zeros((4, 1)), [0, 1, 0, 1])
    assert chosen_parameters(model) == {"best__strategy": "prior"}
    assert chosen_parameters(default_pipeline()) == {}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.arange(2000), str(list(range(2000)))),
        ({"ictal": (np.float64(1.5), None)}, "{ictal: [1.5, None]}"),
        (["/home/ann/a.edf", r"C:\ann\b.edf", Path("ann/c.edf")], "[a.edf, b.edf, c.edf]"),
        (np.log1p, "log1p"),
        (object(), "<object object>"),
    ],
    ids=["array", "mapping", "paths", "function", "address"],
)
def test_values_read_plainly_without_paths_or_addresses(value, text):
    assert as_text(value) == text


def test_the_cohorts_fingerprint_follows_samples_labels_and_grouping_but_not_names_or_order():
    def fingerprint(gain=1, onset=1, people="ab", order=1):
        cohort = [
            Recording(gain * np.arange(9), 1, events=[(onset, 2, "ictal")], patient=people[0]),
            Recording(np.ones(9), 1, patient=people[1]),
        ]
        return cohort_fingerprint(fingerprints(cohort[::order]))

    assert fingerprint() == fingerprint(people="zy") == fingerprint(order=-1)
    others = [fingerprint(gain=2), fingerprint(onset=2), fingerprint(people="aa")]
    assert len({fingerprint(), *others}) == 4
