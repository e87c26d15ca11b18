"""Recipes and experiments: pipelines and comparisons, written as TOML."""

from statecls.evaluation.recipes.steps import load_recipes

__all__ = ["load_recipes"]
