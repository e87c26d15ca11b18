from .seizures import plot_coupling_change, plot_ictal_dynamics

__all__ = ["plot_coupling_change", "plot_ictal_dynamics"]
