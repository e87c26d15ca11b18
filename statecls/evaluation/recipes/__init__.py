"""Recipes and experiments: pipelines and comparisons, written as TOML."""

from statecls.evaluation.recipes.shipped import copy_recipes
from statecls.evaluation.recipes.steps import load_recipes

__all__ = ["copy_recipes", "load_recipes"]
