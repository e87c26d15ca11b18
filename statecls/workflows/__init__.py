"""Each command as one function: it reads, computes, and returns a result."""

from statecls.workflows.jobs import classify, evaluate, train

__all__ = ["classify", "evaluate", "train"]
