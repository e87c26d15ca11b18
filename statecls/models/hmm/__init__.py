"""The Gaussian-mixture hidden Markov model, and its Markov chain."""

from statecls.models.hmm.state_hmm import StateHMM

__all__ = ["StateHMM"]
