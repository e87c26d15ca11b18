"""The Markov chain over hidden states, and decoding given each window's evidence for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from hmmlearn.base import BaseHMM
from scipy.special import softmax

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.errors import InputError

TRANSITIONS = ("free", "cyclic")
IMPOSSIBLE = -1e5
"""A log-likelihood that rules a state out, yet leaves a path if everything is ruled out."""

_NEXT = {
    INTERICTAL: (ONSET,),
    ONSET: (ICTAL, INTERICTAL),
    ICTAL: (POSTICTAL, INTERICTAL),
    POSTICTAL: (INTERICTAL,),
}


def allowed_transitions(names: Sequence[str], transitions: str) -> Array:
    """Which state (row) may lead to which (column). Names outside the seizure cycle are free."""
    if transitions == "free" or not set(names) <= set(STATES):
        return np.ones((len(names), len(names)), dtype=bool)
    following = _NEXT if ONSET in names else {**_NEXT, INTERICTAL: (ICTAL,)}
    return np.array([[b == a or b in following[a] for b in names] for a in names])


def start_probabilities(names: Sequence[str], transitions: str, transmat: Array) -> Array:
    """Uniform; but in the cycle, as if an interictal window had come just before.

    To open in a seizure is then as unlikely as to enter one, and suppression needs a seizure.
    """
    start, named = np.ones(len(names)), np.asarray(names)
    if transitions == "cyclic" and INTERICTAL in names and set(names) <= set(STATES):
        resting = named == INTERICTAL
        entering = transmat[resting][:, ~resting].sum(axis=1).mean()
        start = np.select([resting, named == POSTICTAL], [1.0, 0.0], entering)
    return start / start.sum()


def least_windows(names: Sequence[str], seconds: Mapping[str, float] | None, step: float) -> Array:
    """Each state's least duration in windows."""
    if not isinstance(seconds, Mapping | None):
        raise InputError(f"min_durations={seconds!r} must name its states, as in {{'ictal': 10}}.")
    for name, value in (seconds or {}).items():
        in_range = isinstance(value, Real) and 0 <= value < 200 * step
        if not in_range or (name not in names and name not in STATES):
            raise InputError(
                f"min_durations has {name!r}: {value!r}: name one of "
                f"{', '.join(map(str, dict.fromkeys(names)))}, with 0 to {200 * step:g} seconds."
            )
    least = np.array([(seconds or {}).get(name, 0.0) for name in names])
    return np.maximum(np.ceil(least / step - 1e-6), 1).astype(int)


@dataclass(frozen=True)
class Chain:
    """A Markov chain in which state i, once entered, lasts at least `least[i]` windows.

    Such a state is unrolled into that many steps. They have to be earned: until the last, a
    window must speak for the state more than for `interictal`. Otherwise a long quiet stretch
    could pay for an invented seizure, just to be allowed into `postictal`.

    A state with `most[i]` above 0 lasts at most that many windows, and has no minimum.
    """

    names: Sequence[str]
    startprob: Array
    transmat: Array
    least: Array
    most: Array | int = 0

    def decode(self, evidence: Array) -> tuple[Array, Array]:
        """States and posteriors from log-likelihoods (windows x states) of one sequence.

        Each window gets its most probable state. Where that could break a rule of the chain,
        the most probable path (Viterbi) is taken instead.
        """
        model, owner = self._unrolled()
        unrolled = self._earned(evidence, owner)
        posteriors = model.predict_proba(unrolled) @ np.eye(len(self.names))[owner]
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        if self.transmat.all() and len(owner) == len(self.names):
            same_name = np.equal.outer(self.names, self.names)
            return (posteriors @ same_name).argmax(axis=1), posteriors
        return owner[model.predict(unrolled)], posteriors

    def decode_locally(self, evidence: Array, n_windows: int) -> tuple[Array, Array]:
        """States and posteriors, each window judged as the middle of a sequence of `n_windows`."""
        half, size = n_windows // 2, len(evidence)
        likelihood = np.pad(softmax(evidence, axis=1), ((half, half), (0, 0)), constant_values=1)
        likelihood += 1e-100
        forward, backward = self.startprob * likelihood[:size], np.ones_like(evidence)
        for i in range(half):
            forward = _normalised(forward) @ self.transmat * likelihood[i + 1 : i + 1 + size]
            backward = _normalised(backward * likelihood[2 * half - i :][:size] @ self.transmat.T)
        posteriors = _normalised(_normalised(forward) * backward)
        return posteriors.argmax(axis=1), posteriors

    def log_likelihood(self, evidence: Array) -> float:
        """The log-probability of one sequence, under the chain without least durations."""
        return float(_GivenEvidence.of(self.startprob, self.transmat).score(evidence))

    def _unrolled(self) -> tuple[BaseHMM, Array]:
        capped = np.broadcast_to(self.most, len(self.names)) > 0
        steps = np.where(capped, self.most, self.least)
        owner = np.repeat(np.arange(len(self.names)), steps)
        last = np.cumsum(steps) - 1
        first = last + 1 - steps
        transmat, startprob = np.eye(len(owner), k=1), np.zeros(len(owner))
        transmat[last] = 0
        transmat[np.ix_(last, first)] = self.transmat - np.diag(np.diag(self.transmat))
        transmat[last, last] = np.diag(self.transmat)
        for state in np.flatnonzero(capped):
            # Each step may leave as the last one does, and the last one must.
            stay, end = self.transmat[state, state], last[state]
            transmat[end, end] = 0
            transmat[first[state] : end] = stay * transmat[first[state] : end] + transmat[end]
            transmat[end] /= 1 - stay
        startprob[first] = self.startprob
        return _GivenEvidence.of(startprob, transmat), owner

    def _earned(self, evidence: Array, owner: Array) -> Array:
        unrolled = np.maximum(evidence - evidence.max(axis=1, keepdims=True), IMPOSSIBLE)[:, owner]
        resting = np.asarray(self.names) == INTERICTAL
        if resting.any():
            on_trial = np.append(owner[:-1] == owner[1:], False) & ~resting[owner]
            unconvincing = evidence <= evidence[:, resting].max(axis=1, keepdims=True)
            unrolled[unconvincing[:, owner] & on_trial] += IMPOSSIBLE
        return unrolled


class _GivenEvidence(BaseHMM):
    """hmmlearn's forward-backward and Viterbi, on log-likelihoods computed elsewhere."""

    @classmethod
    def of(cls, startprob: Array, transmat: Array) -> "_GivenEvidence":
        model = cls(n_components=len(startprob))
        model.startprob_, model.transmat_ = startprob, transmat
        return model

    def _compute_log_likelihood(self, X: Array) -> Array:
        return np.ascontiguousarray(X)


def _normalised(rows: Array) -> Array:
    return rows / rows.sum(axis=1, keepdims=True)
