"""The Markov chain over the hidden states, and decoding from the windows' log-likelihoods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from hmmlearn import _hmmc
from scipy.special import softmax

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls._runtime.threads import threaded_map
from statecls.errors import InputError

TRANSITIONS = ("free", "cyclic")
IMPOSSIBLE = -1e5
"""A log-likelihood that rules a state out. It is finite, so that some path always remains."""

_MAX_UNROLLED = 200  # Each window of a minimum duration adds a hidden state, which slows decoding.
_MIN_THREADED_WINDOWS = 2000  # Shorter sequences are decoded faster in one thread.
_NEXT_STATES = {
    INTERICTAL: (ONSET,),
    ONSET: (ICTAL, INTERICTAL),
    ICTAL: (POSTICTAL, INTERICTAL),
    POSTICTAL: (INTERICTAL,),
}


def allowed_transitions(names: Sequence[str], transitions: str) -> Array:
    """Return the mask of the allowed transitions from each state (row) to each state (column).

    If any name lies outside the seizure cycle, all transitions are allowed.
    """
    if transitions == "free" or not set(names) <= set(STATES):
        return np.ones((len(names), len(names)), dtype=bool)
    following = _NEXT_STATES if ONSET in names else {**_NEXT_STATES, INTERICTAL: (ICTAL,)}
    return np.array([[b == a or b in following[a] for b in names] for a in names])


def start_probabilities(names: Sequence[str], transitions: str, transmat: Array) -> Array:
    """Return the probability of each state in the first window of a sequence.

    With free transitions, all states are equally likely. In the cycle, a sequence starts as if an
    interictal window had come just before. Starting in a seizure is then as unlikely as entering
    one, and starting in a suppression is impossible.
    """
    start, name_array = np.ones(len(names)), np.asarray(names)
    if transitions == "cyclic" and INTERICTAL in names and set(names) <= set(STATES):
        interictal = name_array == INTERICTAL
        p_seizure = transmat[interictal][:, ~interictal].sum(axis=1).mean()
        start = np.select([interictal, name_array == POSTICTAL], [1.0, 0.0], p_seizure)
    return start / start.sum()


def minimum_windows(
    names: Sequence[str], min_durations: Mapping[str, float] | None, step: float
) -> Array:
    """Check `min_durations`, which are in seconds, and return each state's minimum in windows."""
    if not isinstance(min_durations, Mapping | None):
        raise InputError(
            f"min_durations={min_durations!r} must name its states, as in {{'ictal': 10}}."
        )
    min_durations, limit = min_durations or {}, _MAX_UNROLLED * step
    for name, value in min_durations.items():
        in_range = isinstance(value, Real) and 0 <= float(value) < limit
        if not in_range or (name not in names and name not in STATES):
            raise InputError(
                f"min_durations has {name!r}: {value!r}: name one of "
                f"{', '.join(map(str, dict.fromkeys(names)))}, with 0 to {limit:g} seconds."
            )
    seconds = np.array([min_durations.get(name, 0.0) for name in names])
    return np.maximum(np.ceil(seconds / step - 1e-6), 1).astype(int)


@dataclass(frozen=True)
class Chain:
    """A Markov chain whose states can have a minimum or a maximum duration.

    Such a state is unrolled into a row of substates, one for each window of that duration.

    During its minimum duration, a state must be likelier than `interictal` in every window but
    the last. Otherwise a long quiet stretch could make the decoder invent a seizure, only because
    `postictal` cannot be reached in any other way.

    Attributes
    ----------
    names
        Each state's name. Several states may share one.
    startprob, transmat
        The start probabilities, and the transition matrix (from row to column).
    min_windows
        Each state's minimum duration, in windows.
    max_windows
        Each state's maximum duration, or 0 for none. A state with a maximum has no minimum.
    """

    names: Sequence[str]
    startprob: Array
    transmat: Array
    min_windows: Array
    max_windows: Array | int = 0

    def decode(self, emissions: Array) -> tuple[Array, Array]:
        """Return the states and posteriors of one sequence.

        `emissions` holds the log-likelihoods, as windows x states. Each window gets its most
        probable state. If that could break a forbidden transition or a duration, the most probable
        path (Viterbi) is taken instead.
        """
        startprob, transmat, state_of = self._unroll()
        unrolled = np.asarray_chkfinite(self._substate_emissions(emissions, state_of))
        is_unconstrained = self.transmat.all() and len(state_of) == len(self.names)
        passes = [_hmmc.forward_log, _hmmc.backward_log]
        if not is_unconstrained:
            passes.append(_hmmc.viterbi)
        n_jobs = -1 if len(unrolled) >= _MIN_THREADED_WINDOWS else 1
        (_, forward), backward, *viterbi = threaded_map(
            lambda run: run(startprob, transmat, unrolled), passes, n_jobs
        )
        # Sum the posteriors of each state's substates.
        posteriors = softmax(forward + backward, axis=1) @ np.eye(len(self.names))[state_of]
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        if is_unconstrained:
            same_name = np.equal.outer(self.names, self.names)
            return (posteriors @ same_name).argmax(axis=1), posteriors
        ((_, path),) = viterbi
        return state_of[path], posteriors

    def decode_locally(self, emissions: Array, n_windows: int) -> tuple[Array, Array]:
        """Return states and posteriors, with each window decoded as the middle of `n_windows`."""
        half, size = n_windows // 2, len(emissions)
        likelihood = np.pad(softmax(emissions, axis=1), ((half, half), (0, 0)), constant_values=1)
        likelihood += 1e-100  # Keeps every product above zero.
        # The forward-backward algorithm, run for all windows at once from both ends to the middle.
        forward, backward = self.startprob * likelihood[:size], np.ones_like(emissions)
        for i in range(half):
            forward = _normalise(forward) @ self.transmat * likelihood[i + 1 : i + 1 + size]
            backward = _normalise(backward * likelihood[2 * half - i :][:size] @ self.transmat.T)
        posteriors = _normalise(_normalise(forward) * backward)
        return posteriors.argmax(axis=1), posteriors

    def log_likelihood(self, emissions: Array) -> float:
        """Return the log-likelihood of one sequence, ignoring the limits on durations."""
        emissions = np.asarray_chkfinite(emissions)
        return float(_hmmc.forward_log(self.startprob, self.transmat, emissions)[0])

    def _unroll(self) -> tuple[Array, Array, Array]:
        """Return `startprob` and `transmat` of the substates, and the state of each substate."""
        has_maximum = np.broadcast_to(self.max_windows, len(self.names)) > 0
        n_substates = np.where(has_maximum, self.max_windows, self.min_windows)
        state_of = np.repeat(np.arange(len(self.names)), n_substates)
        last = np.cumsum(n_substates) - 1
        first = last + 1 - n_substates
        # Each substate leads to the next. A state's last one repeats, or enters another state.
        transmat, startprob = np.eye(len(state_of), k=1), np.zeros(len(state_of))
        transmat[last] = 0
        transmat[np.ix_(last, first)] = self.transmat - np.diag(np.diag(self.transmat))
        transmat[last, last] = np.diag(self.transmat)
        for state in np.flatnonzero(has_maximum):
            # With a maximum, every substate may leave the state, and the last one must.
            stay, end = self.transmat[state, state], last[state]
            transmat[end, end] = 0
            transmat[first[state] : end] = stay * transmat[first[state] : end] + transmat[end]
            transmat[end] /= 1 - stay
        startprob[first] = self.startprob
        return startprob, transmat, state_of

    def _substate_emissions(self, emissions: Array, state_of: Array) -> Array:
        """Copy the log-likelihoods to the substates, and apply the comparison with `interictal`."""
        relative = emissions - emissions.max(axis=1, keepdims=True)
        unrolled = np.maximum(relative, IMPOSSIBLE).take(state_of, axis=1)
        interictal = np.asarray(self.names) == INTERICTAL
        if interictal.any():
            before_last = np.append(state_of[:-1] == state_of[1:], False) & ~interictal[state_of]
            not_likelier = emissions <= emissions[:, interictal].max(axis=1, keepdims=True)
            unrolled[not_likelier[:, state_of] & before_last] += IMPOSSIBLE
        return unrolled


def _normalise(rows: Array) -> Array:
    return rows / rows.sum(axis=1, keepdims=True)
