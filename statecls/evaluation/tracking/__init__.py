"""Runs, models and their provenance in MLflow."""

from statecls.evaluation.tracking.addresses import load_run_model

__all__ = ["load_run_model"]
