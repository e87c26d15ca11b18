from pathlib import Path

import pytest

from statecls import DataWarning, InputError
from statecls.cli import main
from statecls.evaluation import copy_recipes, load_recipes
from statecls.evaluation.recipes.experiments import read_experiment

ROOT = Path(__file__).resolve().parents[3]


def test_a_name_means_the_shipped_file_even_beside_a_folder_of_that_name():
    Path("models").mkdir()
    assert read_experiment("models").path == ROOT / "experiments" / "models.toml"
    by_path = load_recipes(ROOT / "features" / "default.toml", ROOT / "models" / "hmm.toml")
    assert repr(load_recipes("default", "hmm")) == repr(by_path)


def test_an_experiment_prefers_its_own_recipes_to_the_shipped_ones():
    Path("models").mkdir()
    Path("models/hmm.toml").write_bytes((ROOT / "models" / "logistic.toml").read_bytes())
    Path("mine.toml").write_text('features = ["default"]\nmodels = ["hmm"]')
    ((features, model),) = read_experiment("mine.toml").pairs
    assert features.path == ROOT / "features" / "default.toml"
    assert model.path == Path("models/hmm.toml").resolve()


@pytest.mark.parametrize(
    ("name", "cure"), [("modles", "ablation, "), ("experiments/models.toml", "write just models")]
)
def test_a_wrong_name_is_answered_with_the_right_ones(name, cure):
    with pytest.raises(InputError, match=cure):
        read_experiment(name)


def test_copying_replaces_nothing_and_the_copies_use_each_other():
    written = copy_recipes(".")
    assert all(file.read_bytes() == (ROOT / file).read_bytes() for file in written)
    files = read_experiment("experiments/models.toml").files
    assert all(file.is_relative_to(Path().resolve()) for file in files)
    with pytest.warns(DataWarning, match="name experiments/models.toml"):
        read_experiment("models")
    Path("models/hmm.toml").write_text("edited")
    Path("features/default.toml").unlink()
    assert copy_recipes(".") == [Path("features/default.toml")]
    assert Path("models/hmm.toml").read_text() == "edited"


def test_the_command_lists_without_writing_and_copies_when_asked(capsys):
    assert main(["recipes"]) == 0
    assert "ablation" in capsys.readouterr().out
    assert not list(Path().iterdir())
    assert main(["recipes", "--out", "mine"]) == 0
    assert Path("mine/experiments/ablation.toml").is_file()
    assert main(["recipes", "--out", "mine/experiments/ablation.toml"]) == 2
