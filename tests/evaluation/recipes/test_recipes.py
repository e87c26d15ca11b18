from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls import InputError
from statecls.evaluation import load_recipes
from statecls.evaluation.recipes.experiments import read_experiment
from statecls.evaluation.recipes.steps import combine, read_recipe
from statecls.models.presets import PRESETS

ROOT = Path(__file__).parents[3]
PAC = '[[steps]]\nclass = "statecls.features.PACFeatures"\n'


def recipe(text, encoding="utf-8"):
    Path("recipe.toml").write_text(text, encoding=encoding)
    return read_recipe("recipe.toml")


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_and_its_recipes_predict_the_same(small_cohort, name):
    written = load_recipes(ROOT / "features" / f"{name}.toml", ROOT / "models" / f"{name}.toml")
    X = statecls.windows(small_cohort[0])
    ours, preset = (p.fit(X, statecls.labels(X)) for p in (written, PRESETS[name]()))
    np.testing.assert_array_equal(ours.predict_proba(X), preset.predict_proba(X))


def test_every_shipped_recipe_is_part_of_a_study():
    studies = [read_experiment(path) for path in ROOT.glob("experiments/*.toml")]
    pairs = [pair for study in studies for pair in getattr(study, "pairs", ())]
    assert all(hasattr(combine(*pair), "predict") for pair in pairs)
    used = {recipe.path.resolve() for pair in pairs for recipe in pair}
    assert used == {*ROOT.glob("features/*.toml"), *ROOT.glob("models/*.toml")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_values_arrive_as_typed_in_any_encoding(encoding):
    (step,) = recipe(PAC + 'mains = "None"\namp_freqs = [30, 40]', encoding).steps
    assert (step.mains, step.amp_freqs) == (None, (30, 40))


def test_tuning_a_stock_classifier_keeps_unscored_out():
    model = recipe('[[steps]]\nclass = "sklearn.svm.SVC"\ntune = { C = [1, 2] }')
    search = combine(recipe(PAC), model)[-1]
    assert search.param_grid == {"svc__estimator__C": [1, 2]}
    assert type(search.estimator[-1]).__name__ == "WindowClassifier"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[steps]]\nclass = "pathlib.Path"', "not allowed"),
        ('[[steps]]\nclass = "sklearn.datasets.load_iris"', "has no estimator"),
        ('[[steps]]\nclass = "statecls.features.PacFeatures"', "did you mean PACFeatures"),
        ('[[steps]]\nclass = "statecls.models.WindowClassifier"', "incomplete"),
        ('[[steps]]\nclass = "sklearn.pipeline.Pipeline"\nmemory = "x"', "no setting 'memory'"),
        (PAC + "amp_freq = [30]", "did you mean 'amp_freqs'"),
        (PAC + "tune = { pool = true }", "list the values"),
        (PAC + "mains = auto", "not valid TOML.*line 3"),
        (PAC + 'pool = "false"', "without quotes"),
        ('format = "1"\n' + PAC, "write format = 1"),
        ("format = 2\n" + PAC, "upgrade"),
        ('description = "nothing"', "no steps"),
    ],
)
def test_a_bad_recipe_is_refused_with_a_cure(text, cause):
    with pytest.raises(InputError, match=cause):
        recipe(text)


def test_recipes_in_the_wrong_roles_are_refused():
    with pytest.raises(InputError, match="only transformers"):
        load_recipes(ROOT / "models/hmm.toml", ROOT / "models/hmm.toml")
    with pytest.raises(InputError, match="does not end in a model"):
        load_recipes(ROOT / "features/default.toml", ROOT / "features/default.toml")
