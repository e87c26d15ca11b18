"""Simulated EEG with known states. It shows that code runs, not how well it does on real EEG."""

from statecls.simulate.arousal import arousal_recording
from statecls.simulate.bursts import burst_grid, burst_recording, cooling_cohort
from statecls.simulate.postanoxic import postanoxic_recording
from statecls.simulate.seizures import seizure_cohort, seizure_recording
from statecls.simulate.tabak import Bifurcation, TabakRun, tabak_bifurcation, tabak_model

__all__ = [
    "Bifurcation",
    "TabakRun",
    "arousal_recording",
    "burst_grid",
    "burst_recording",
    "cooling_cohort",
    "postanoxic_recording",
    "seizure_cohort",
    "seizure_recording",
    "tabak_bifurcation",
    "tabak_model",
]
