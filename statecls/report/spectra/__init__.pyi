from .figures import plot_spectrogram, plot_spectrum

__all__ = ["plot_spectrogram", "plot_spectrum"]
