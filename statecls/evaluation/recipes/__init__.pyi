from .shipped import copy_recipes
from .steps import load_recipes

__all__ = ["copy_recipes", "load_recipes"]
