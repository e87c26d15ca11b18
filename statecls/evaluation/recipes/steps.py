"""Recipes: the steps of a feature set or a model, written as TOML."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from inspect import getmembers, signature
from pathlib import Path
from typing import Any, TypeAlias

import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.evaluation.recipes.shipped import own_or_shipped
from statecls.io.paths import input_file
from statecls.io.tables.text import encoding_of
from statecls.models.pipelines import clone_for_training

FORMAT = 1
_OWN_MODULES = ("statecls.features", "statecls.models")
_MAX_FILE_BYTES = 1_000_000  # Anything larger is not a recipe, but perhaps a recording.
_INNER_FOLDS = 3  # The folds of a parameter search, within the training patients.

_Tuning: TypeAlias = list[tuple[Any, dict[str, list[Any]]]]
"""Each estimator that is tuned, with the values to try for each of its parameters."""


@dataclass(frozen=True)
class Recipe:
    """A recipe file's unfitted `steps`, and the parameter values that `tuning` should try."""

    name: str
    path: Path
    steps: list[Any]
    tuning: _Tuning


def load_recipes(features: PathLike, model: PathLike) -> Pipeline:
    """Build a pipeline from a feature recipe and a model recipe.

    A recipe can name only estimators of statecls and scikit-learn.

    Parameters
    ----------
    features
        The path of a TOML file that lists the feature transformers, or a shipped recipe's name.
    model
        The path of a TOML file that lists the remaining steps, the last of which is a model;
        or a shipped recipe's name.

    Returns
    -------
    Pipeline
        The unfitted pipeline. If the model recipe has `tune` values, it ends in a grid search
        over folds of the training patients.
    """
    files = own_or_shipped(features, "features"), own_or_shipped(model, "models")
    return combine(read_recipe(files[0]), read_recipe(files[1]))


def read_recipe(path: PathLike) -> Recipe:
    """Build the steps of one recipe. It may name only estimators of statecls and sklearn."""
    file = input_file(path)
    tuning: _Tuning = []
    content = read_toml(file, ["steps"])
    try:
        steps = _build_estimators(content.get("steps"), tuning)
    except InputError as error:
        raise InputError(f"In {file}, {error}") from None
    return Recipe(file.stem, file, steps, tuning)


def combine(features: Recipe, model: Recipe, inner_folds: int = _INNER_FOLDS) -> Pipeline:
    """Join two recipes. A tuned model becomes a grid search over folds of its training patients."""
    if features.tuning or not all(hasattr(step, "transform") for step in features.steps):
        raise InputError(
            f"{features.path} must hold only transformers, without 'tune': put models and 'tune' "
            "in a model recipe, and write one feature recipe for each setting to compare."
        )
    if not hasattr(model.steps[-1], "predict"):
        raise InputError(f"{model.path} does not end in a model: add one as its last step.")
    steps = [_grid_search(model, inner_folds)] if model.tuning else model.steps
    return clone_for_training(make_pipeline(*features.steps, *steps))


def read_toml(file: Path, keys: Collection[str]) -> dict[str, Any]:
    """The content of a recipe or an experiment, which may hold `keys` and nothing else."""
    if file.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(f"{file} is too large to be a recipe: name a TOML file.")
    raw = file.read_bytes()
    try:
        content = tomllib.loads(raw.decode(encoding_of(raw), "replace").lstrip("\ufeff"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Correct that line; text goes in straight quotes, "
            "and paths take forward slashes."
        ) from None
    if (given := content.get("format", FORMAT)) != FORMAT:
        newer = isinstance(given, int) and given > FORMAT
        cure = "upgrade statecls" if newer else f"write format = {FORMAT}"
        raise InputError(f"{file} has format {given!r}, not {FORMAT}: {cure}.")
    check_known_keys(content, [*keys, "format", "description"], str(file))
    return content


def check_known_keys(given: Collection[str], known: Collection[str], owner: str) -> None:
    """Refuse a key that `owner` does not have, since an ignored typo would change the results."""
    for key in given:
        if key not in known:
            close = get_close_matches(key.lower(), known, n=1)
            cure = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}."
            raise InputError(f"{owner} has no setting {key!r}: {cure}")


def _build_estimators(tables: Any, tuning: _Tuning) -> list[Any]:
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError("there are no steps: list each under [[steps]], with its 'class'.")
    return [_build_estimator(table, tuning) for table in tables]


def _build_estimator(table: dict[str, Any], tuning: _Tuning) -> Any:
    """Build the estimator that a TOML table describes, and add its `tune` values to `tuning`."""
    if set(table) == {"union"}:
        return make_union(*_build_estimators(table["union"], tuning))
    if set(table) == {"steps"}:
        return make_pipeline(*_build_estimators(table["steps"], tuning))
    given = dict(table)
    kind, tuned = _estimator_class(given.pop("class", None)), given.pop("tune", {})
    if not (isinstance(tuned, dict) and all(isinstance(v, list) and v for v in tuned.values())):
        raise InputError("'tune' must list the values to try, as in tune = { C = [0.1, 1] }.")
    defaults = {name: parameter.default for name, parameter in signature(kind).parameters.items()}
    # `memory` is not allowed: a Pipeline would load pickles from the folder that it names.
    allowed = [name for name in defaults if name != "memory"]
    check_known_keys([*given, *tuned], allowed, kind.__name__)
    settings = {
        name: _parameter_value(name, value, defaults[name], tuning) for name, value in given.items()
    }
    try:
        estimator = kind(**settings)
    except TypeError as error:
        raise InputError(f"{kind.__name__} is incomplete ({error}): add that setting.") from None
    if tuned:
        grid = {
            name: [_parameter_value(name, value, defaults[name], []) for value in values]
            for name, values in tuned.items()
        }
        tuning.append((estimator, grid))
    return estimator


def _parameter_value(name: str, value: Any, default: Any, tuning: _Tuning) -> Any:
    """Convert a parameter's value, and refuse text that was meant as a boolean or an estimator."""
    if isinstance(value, str) and value.lower() in ("true", "false", "yes", "no"):
        raise InputError(f"{name} = {value!r} is text: write true or false, without quotes.")
    if isinstance(value, str) and value.startswith(("sklearn.", "statecls.")):
        raise InputError(f'{name} = {value!r} is text: write {name} = {{ class = "{value}" }}.')
    built = _from_toml(value, tuning)
    # An array becomes a tuple where the parameter's default is one, and otherwise a list.
    return list(built) if isinstance(value, list) and not isinstance(default, tuple) else built


def _from_toml(value: Any, tuning: _Tuning) -> Any:
    """Convert what TOML cannot express: nested estimators, tuples and None."""
    if isinstance(value, dict) and "class" in value:
        return _build_estimator(value, tuning)
    if isinstance(value, list):
        return tuple(_from_toml(item, tuning) for item in value)
    return None if value == "None" else value


def _estimator_class(dotted: Any) -> type[BaseEstimator]:
    """Look up a dotted class name. Only modules of statecls and sklearn are ever imported."""
    module, _, name = str(dotted).rpartition(".")
    if module not in (*_OWN_MODULES, *(f"sklearn.{part}" for part in sklearn.__all__)):
        raise InputError(
            f"class = {dotted!r} is not allowed: name an estimator of statecls or sklearn in full, "
            "such as 'statecls.features.PACFeatures' or 'sklearn.svm.SVC'."
        )
    try:
        package = import_module(module)
        members = dict(getmembers(package)) if module in _OWN_MODULES else vars(package)
    except ImportError:
        members = {}
    known = {
        key: member
        for key, member in members.items()
        if isinstance(member, type) and issubclass(member, BaseEstimator) and key[0] != "_"
    }
    if name not in known:
        close = get_close_matches(name, known, n=1)
        cure = f"did you mean {close[0]}?" if close else "check its documentation."
        raise InputError(f"{module} has no estimator {name!r}: {cure}")
    return known[name]


def _grid_search(model: Recipe, inner_folds: int) -> GridSearchCV:
    """Wrap the steps of a model recipe in a search over its `tune` values."""
    if inner_folds < 2:
        raise InputError(f"Tuning {model.path} needs two training patients: add to the cohort.")
    pipeline = make_pipeline(*model.steps)
    name, last = pipeline.steps[-1]
    # A plain scikit-learn classifier gets the wrapper that keeps unscored windows out of its
    # training. The wrapper must hold the original object, which is found by its id below.
    if type(wrapped := clone_for_training(last)) is not type(last):
        pipeline.steps[-1] = (name, wrapped.set_params(estimator=last))
    # The search addresses a parameter by its path in the pipeline, such as `svc__C`.
    paths = {id(value): path for path, value in pipeline.get_params().items()}
    grid = {
        f"{paths[id(estimator)]}__{parameter}": values
        for estimator, tuned in model.tuning
        for parameter, values in tuned.items()
    }
    folds = GroupKFold(min(inner_folds, _INNER_FOLDS))
    return GridSearchCV(clone(pipeline), grid, cv=folds, error_score="raise")
