from .classification import classify
from .cohort import classify_cohort
from .evaluating import evaluate
from .training import train

__all__ = ["classify", "classify_cohort", "evaluate", "train"]
