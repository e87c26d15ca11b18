"""Figures and page sections for power and coherence."""

from statecls.report.spectra.figures import plot_spectrogram, plot_spectrum

__all__ = ["plot_spectrogram", "plot_spectrum"]
