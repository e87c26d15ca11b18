"""Experiment files: which feature sets and models to compare, and on which cohort."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from statecls._core.checks import check_positive
from statecls._core.types import PathLike
from statecls._core.windowing import DEFAULT_WINDOW
from statecls.errors import InputError, MissingFileError
from statecls.evaluation.recipes.shipped import own_or_shipped, shipped_files
from statecls.evaluation.recipes.steps import Recipe, check_known_keys, read_recipe, read_toml
from statecls.io.paths import listed_file

SIMULATED = "simulated"
# An experiment file has the keys of a grid of recipes, or those of a paper's analysis.
_GRID_KEYS = ("features", "models")
_PAPER_KEYS = ("analysis", "settings")


@dataclass(frozen=True)
class Experiment:
    """A comparison of feature sets and models on one cohort.

    Attributes
    ----------
    path
        The experiment file.
    cohort
        The path of the cohort, relative to that file, or the name of a simulated cohort.
    window
        The length of a window in seconds.
    folds
        The number of folds, or None to leave out one patient at a time.
    pairs
        Each feature recipe with a model recipe. The others are compared with the first pair.
    """

    path: Path
    cohort: str
    window: float
    folds: int | None
    pairs: list[tuple[Recipe, Recipe]]

    @property
    def files(self) -> list[Path]:
        """The experiment's own file and its recipes."""
        return [self.path, *(recipe.path for pair in self.pairs for recipe in pair)]


@dataclass(frozen=True)
class PaperStudy:
    """A study that runs one paper's `analysis`. Its `settings` override the paper's values."""

    path: Path
    cohort: str
    analysis: str
    settings: dict[str, Any]


def read_experiment(path: PathLike) -> Experiment | PaperStudy:
    """Read an experiment, by its path or its shipped name, and every recipe that it names."""
    file = own_or_shipped(path, "experiments")
    content = read_toml(file, ["cohort", "window", "folds", "grid", *_GRID_KEYS, *_PAPER_KEYS])
    cohort = _typed_setting(file, content, "cohort", str, SIMULATED)
    if any(key in content for key in _PAPER_KEYS):
        check_known_keys(
            content, [*_PAPER_KEYS, "cohort", "format", "description"], f"{file}, an analysis,"
        )
        settings = _typed_setting(file, content, "settings", dict, {})
        return PaperStudy(
            file, cohort, _typed_setting(file, content, "analysis", str, ""), settings
        )
    grids = content.get("grid", [])
    if not (isinstance(grids, list) and all(isinstance(grid, dict) for grid in grids)):
        raise InputError(f"In {file}, each grid needs its own [[grid]] heading.")
    # `features` and `models` at the top of the file form the first grid.
    if not grids or any(key in content for key in _GRID_KEYS):
        grids = [{key: content.get(key) for key in _GRID_KEYS}, *grids]
    recipes: dict[tuple[str, str], Recipe] = {}
    pairs = {}  # Keyed by name, so that a pair that is in several grids runs once.
    for grid in grids:
        check_known_keys(grid, _GRID_KEYS, f"A grid of {file}")
        feature_sets = _read_recipes(file, "features", grid.get("features"), recipes)
        models = _read_recipes(file, "models", grid.get("models"), recipes)
        for features, model in product(feature_sets, models):
            pairs[features.name, model.name] = (features, model)
    check_positive(f"In {file}, window", content.get("window", DEFAULT_WINDOW))
    return Experiment(
        file,
        cohort=cohort,
        window=content.get("window", DEFAULT_WINDOW),
        folds=_typed_setting(file, content, "folds", int, None),
        pairs=list(pairs.values()),
    )


def _read_recipes(
    file: Path, kind: str, names: Any, seen: dict[tuple[str, str], Recipe]
) -> list[Recipe]:
    """Read the recipes that a grid lists under `kind`, which is `features` or `models`.

    `seen` collects the recipes, so that no two can share a name.
    """
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f'{file} lists no {kind}: add a line such as {kind} = ["default"].')
    recipes = []
    for name in names:
        recipe = read_recipe(_find_recipe(name, kind, file.parent))
        first = seen.setdefault((kind, recipe.name), recipe)
        if not first.path.samefile(recipe.path):
            raise InputError(f"{first.path} and {recipe.path} share a name: rename one.")
        recipes.append(first)
    return recipes


def _find_recipe(name: str, kind: str, folder: Path) -> Path:
    """The file of a recipe that an experiment in `folder` names.

    A name without `.toml` is looked up in the folder called `kind`: first beside the experiment
    file, then one level up, and then among the shipped recipes.
    """
    if name.lower().endswith(".toml"):
        return listed_file(name, folder)
    beside = f"{kind}/{name}.toml"
    try:
        return listed_file(beside if (folder / beside).is_file() else f"../{beside}", folder)
    except MissingFileError:
        if shipped := shipped_files(kind).get(name):
            return shipped
        raise


def _typed_setting(file: Path, content: dict[str, Any], key: str, kind: Any, default: Any) -> Any:
    """The value of `key`, which must have the type `kind`, or `default` if it is absent."""
    value = content.get(key, default)
    if key in content and (not isinstance(value, kind) or isinstance(value, bool)):
        wanted = {str: "text in quotes", int: "a whole number", dict: f"a table, [{key}]"}[kind]
        raise InputError(f"In {file}, {key} = {value!r} must be {wanted}.")
    return value
