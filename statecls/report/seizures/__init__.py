"""Figures and pages for seizure detection and its validation."""
