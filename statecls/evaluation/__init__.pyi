from .recipes.shipped import copy_recipes
from .recipes.steps import load_recipes
from .scorers import scorer
from .scores import Scores, predicted_durations, score_decodings
from .tracking.addresses import load_run_model
from .validation import Evaluation

__all__ = [
    "Evaluation",
    "Scores",
    "copy_recipes",
    "load_recipes",
    "load_run_model",
    "predicted_durations",
    "score_decodings",
    "scorer",
]
