"""Scores, validation across patients, and MLflow tracking."""

from statecls.evaluation.recipes.shipped import copy_recipes
from statecls.evaluation.recipes.steps import load_recipes
from statecls.evaluation.scorers import scorer
from statecls.evaluation.scores import Scores, predicted_durations, score_decodings
from statecls.evaluation.tracking.addresses import load_run_model
from statecls.evaluation.validation import Evaluation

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
