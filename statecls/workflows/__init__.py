"""The main jobs, each as one function that reads, computes, and returns a result."""

from statecls.workflows.classification import classify
from statecls.workflows.cohort import classify_cohort
from statecls.workflows.evaluating import evaluate
from statecls.workflows.training import train

__all__ = ["classify", "classify_cohort", "evaluate", "train"]
