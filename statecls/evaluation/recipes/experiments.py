"""Experiment files: which feature sets and models to compare, and on which cohort."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from statecls._core.checks import check_positive
from statecls._core.types import PathLike
from statecls._core.windowing import DEFAULT_WINDOW
from statecls.errors import InputError
from statecls.evaluation.recipes.steps import Recipe, read_recipe, read_toml, refuse_unknown
from statecls.io.paths import input_file, listed_file

SIMULATED = "simulated"
_GRID = ("features", "models")
_PAPER = ("analysis", "settings")


@dataclass(frozen=True)
class Experiment:
    """A study. The first of its `pairs` of feature and model recipes is the reference."""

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
    """A study that runs one paper's `analysis`, with `settings` in place of the paper's own."""

    path: Path
    cohort: str
    analysis: str
    settings: dict[str, Any]


def read_experiment(path: PathLike) -> Experiment | PaperStudy:
    """Read an experiment and every recipe that it names."""
    file = input_file(path)
    content = read_toml(file, ["cohort", "window", "folds", "grid", *_GRID, *_PAPER])
    cohort = _setting(file, content, "cohort", str, SIMULATED)
    if any(key in content for key in _PAPER):
        refuse_unknown(
            content, [*_PAPER, "cohort", "format", "description"], f"{file}, an analysis,"
        )
        settings = _setting(file, content, "settings", dict, {})
        return PaperStudy(file, cohort, _setting(file, content, "analysis", str, ""), settings)
    grids = content.get("grid", [])
    if not (isinstance(grids, list) and all(isinstance(grid, dict) for grid in grids)):
        raise InputError(f"In {file}, each grid must stand under its own [[grid]].")
    if not grids or any(key in content for key in _GRID):
        grids = [{key: content.get(key) for key in _GRID}, *grids]
    recipes: dict[tuple[str, str], Recipe] = {}
    pairs = {}
    for grid in grids:
        refuse_unknown(grid, _GRID, f"A grid of {file}")
        for features, model in product(*(_recipes(file, k, grid.get(k), recipes) for k in _GRID)):
            pairs[features.name, model.name] = (features, model)
    check_positive(f"In {file}, window", content.get("window", DEFAULT_WINDOW))
    return Experiment(
        file,
        cohort=cohort,
        window=content.get("window", DEFAULT_WINDOW),
        folds=_setting(file, content, "folds", int, None),
        pairs=list(pairs.values()),
    )


def _recipes(
    file: Path, kind: str, names: Any, seen: dict[tuple[str, str], Recipe]
) -> list[Recipe]:
    """A bare name is looked up in `features/` or `models/`, beside the file or its folder."""
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f'{file} lists no {kind}: add a line such as {kind} = ["default"].')
    recipes = []
    for name in names:
        if not name.lower().endswith(".toml"):
            beside = f"{kind}/{name}.toml"
            name = beside if (file.parent / beside).is_file() else f"../{beside}"
        recipe = read_recipe(listed_file(name, file.parent))
        first = seen.setdefault((kind, recipe.name), recipe)
        if not first.path.samefile(recipe.path):
            raise InputError(f"{first.path} and {recipe.path} share a name: rename one.")
        recipes.append(first)
    return recipes


def _setting(file: Path, content: dict[str, Any], key: str, kind: Any, default: Any) -> Any:
    value = content.get(key, default)
    if key in content and (not isinstance(value, kind) or isinstance(value, bool)):
        wanted = {str: "text in quotes", int: "a whole number", dict: f"a table, [{key}]"}[kind]
        raise InputError(f"In {file}, {key} = {value!r} must be {wanted}.")
    return value
