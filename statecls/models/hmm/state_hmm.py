"""`StateHMM`: the Gaussian-mixture hidden Markov model of brain states."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from statecls._core.checks import check_choice, check_integer, check_positive
from statecls._core.states import ARTIFACT, INTERICTAL, POSTICTAL, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.errors import InputError, warn
from statecls.models.base import (
    SequenceClassifier,
    checked_labels,
    skip_short_dropouts,
    step_of,
    unbroken,
)
from statecls.models.hmm import starts, training
from statecls.models.hmm.chain import (
    TRANSITIONS,
    Chain,
    allowed_transitions,
    least_windows,
    start_probabilities,
)
from statecls.models.hmm.mixture import Mixture, TrainingSet, expectation_maximisation
from statecls.models.hmm.recovery import recovered

_LIMIT = 10.0  # Features are clipped this many units of their scale from their centre.
_WEAK_PRIOR = 0.1  # Windows and episodes that a start found in the data is worth.


class StateHMM(SequenceClassifier):
    """A hidden Markov model whose named states each emit a mixture of diagonal Gaussians.

    With labels, each window is held to the states of its label; `unscored` windows are left
    out, and an unmarked `onset` is learned from the first half of each seizure. Without labels,
    states are named by their mean feature, which should grow with amplitude: `postictal` is the
    lowest, then `interictal`, `onset` and `ictal`. A window with a NaN gives no evidence.

    Parameters
    ----------
    n_states, n_mix
        Hidden states, and Gaussians in each. Two states are `interictal` and `ictal`, the third
        is `postictal`; beyond four, several states share a name.
    names
        Other names for the `n_states` states, from the lowest mean feature to the highest, such
        as `("suppression", "burst")`. Windows labelled `artifact` are then left out.
    transitions
        `"free"`, or `"cyclic"`: interictal > onset > ictal > postictal > interictal, with exits
        from onset and ictal back to interictal.
    training
        `"labels"` uses `y` if there is one, and `"unsupervised"` ignores it. `"one_seizure"` is
        the published protocol: `y` only picks the seizure with the longest suppression, and the
        model is fitted to that stretch without labels.
    naming
        How states fitted without labels get their names: by `"level"` alone, or `"interictal"`,
        which decodes the windows that `y` labels interictal and gives that name to their commonest
        state. Quieter states are then `postictal`, and louder ones `onset` and `ictal`.
    anchors
        A model to start from and stay near, which also predicts without any training. For each
        state name: its mean `duration` in seconds, the Gaussians' `weights`, and their `means`
        and `sds` as Gaussians x features.
    anchor_weight
        How many labelled recordings the anchors are worth.
    min_durations
        The least seconds that a state lasts, by name.
    temperature
        Divides each window's log-likelihood in decoding. Above 1 it allows for features and
        neighbouring windows that repeat the same evidence.
    recovery
        End `postictal` once every feature has lastingly risen by this much above the level
        that the suppression held.
    context
        Decode each window from this odd number of windows around it, not from its whole sequence.
    min_variance
        The least variance of a Gaussian, as a share of the feature's.
    max_iter, tol
        EM stops when the log-likelihood per window changes by less than `tol`.
    random_state
        Seeds the clustering that starts EM where there are neither labels nor anchors.

    Attributes
    ----------
    classes_
        The names, sorted: the columns of `predict_proba`.
    state_names_, transmat_, weights_, means_, covars_
        Per hidden state: its name, transitions, and Gaussians in the features' own units.
    """

    names: Sequence[str] | None = None  # For model files that do not hold it.
    naming: str = "level"  # Likewise.

    def __init__(
        self,
        n_states: int = 4,
        n_mix: int = 2,
        *,
        names: Sequence[str] | None = None,
        transitions: str = "free",
        training: str = "labels",
        naming: str = "level",
        anchors: Mapping[str, Mapping[str, Any]] | None = None,
        anchor_weight: float = 10.0,
        min_durations: Mapping[str, float] | None = None,
        temperature: float = 1.0,
        recovery: float | None = None,
        context: int | None = None,
        min_variance: float = 1e-3,
        max_iter: int = 200,
        tol: float = 1e-3,
        random_state: Any = 0,
    ) -> None:
        self.n_states = n_states
        self.n_mix = n_mix
        self.names = names
        self.transitions = transitions
        self.training = training
        self.naming = naming
        self.anchors = anchors
        self.anchor_weight = anchor_weight
        self.min_durations = min_durations
        self.temperature = temperature
        self.recovery = recovery
        self.context = context
        self.min_variance = min_variance
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, *, lengths: Iterable[int] | None = None) -> Self:
        """Fit by expectation-maximisation, with or without labels."""
        values, lengths = self._values(X, reset=True), None if lengths is None else list(lengths)
        step, labels = step_of(X), None if y is None else checked_labels(X, y)
        if labels is not None and self.names and ARTIFACT not in self.names:
            labels = np.where(labels == ARTIFACT, UNSCORED, labels)
        runs, labels = training.select(sequences(X, lengths), values, labels, self.training)
        names = self._names(labels, runs)
        if labels is not None:
            runs = training.with_a_state(runs, labels, names)
        rows, sizes = np.concatenate(runs), [len(run) for run in runs]
        labels = None if labels is None else labels[rows]
        centre, scale = training.location(values[rows], standardise=self.anchors is None)
        data = TrainingSet(
            values=np.clip((values[rows] - centre) / scale, -_LIMIT, _LIMIT),
            lengths=sizes,
            allowed=np.ones((len(rows), len(names)))
            if labels is None
            else starts.states_allowed(labels, names, sizes),
            weights=training.shares(X, rows, labels) if self.anchors else np.ones(len(rows)),
        )
        mixture, self.n_iter_ = expectation_maximisation(
            self._start(data, labels, names, step),
            data,
            prior_windows=self.anchor_weight * training.SHARE if self.anchors else _WEAK_PRIOR,
            prior_episodes=self.anchor_weight if self.anchors else _WEAK_PRIOR,
            min_variance=self.min_variance,
            max_iter=self.max_iter,
            tol=self.tol,
        )
        if labels is None and not self.anchors and (self.transitions == "free" or self.names):
            levels = (mixture.weights * mixture.means.mean(axis=2)).sum(axis=1)
            names = [names[rank] for rank in levels.argsort().argsort()]
        mixture = mixture.rescaled(centre, scale)
        self.state_names_, self.step_ = _as_array(names), step
        self.classes_ = np.unique(self.state_names_)
        self.transmat_, self.weights_ = mixture.transmat, mixture.weights
        self.means_, self.covars_ = mixture.means, mixture.variances
        self.limits_ = np.array([centre - _LIMIT * scale, centre + _LIMIT * scale])
        if self.naming == "interictal" and labels is None and not (self.anchors or self.names):
            self._name_from_interictal(X, y, lengths)
        return self

    def score(self, X: Any, y: Any = None, *, lengths: Iterable[int] | None = None) -> float:
        """With labels, the mean kappa over recordings; without, the log-likelihood per window."""
        if y is not None:
            return super().score(X, y, lengths=lengths)
        chain, mixture, values = self._prepared(X)
        evidence = mixture.evidence(values)
        total = sum(chain.log_likelihood(evidence[run]) for run in sequences(X, lengths))
        return total / len(evidence)

    def __getattr__(self, name: str) -> Any:
        if name == "classes_" and self.__dict__.get("anchors"):
            return np.unique(_as_array(list(self.__dict__["anchors"])))
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        chain, mixture, values = self._prepared(X)
        evidence = mixture.evidence(values)
        names, step = _as_array(list(chain.names)), step_of(X)
        states, posteriors = np.zeros(len(values), dtype=int), np.zeros_like(evidence)
        known = np.asarray(np.isfinite(values).all(axis=1))
        runs, stand_ins = skip_short_dropouts(sequences(X, lengths), known, step)
        for run in runs:
            tempered = evidence[run] / self.temperature
            states[run], posteriors[run] = (
                chain.decode_locally(tempered, self.context)
                if self.context
                else chain.decode(tempered)
            )
            if self.recovery is not None and {INTERICTAL, POSTICTAL} <= set(chain.names):
                suppressed, resting = names == POSTICTAL, list(chain.names).index(INTERICTAL)
                relative = values[run] - mixture.weights[resting] @ mixture.means[resting]
                over = run[recovered(relative, suppressed[states[run]], self.recovery, step)]
                states[over] = resting
                posteriors[over, resting] += posteriors[over] @ suppressed
                posteriors[over] *= ~suppressed
        by_name = np.minimum(posteriors @ np.equal.outer(names, self.classes_), 1)
        return names[states[stand_ins]], by_name[stand_ins]

    def _prepared(self, X: Any) -> tuple[Chain, Mixture, Array]:
        """The chain and the Gaussians, fitted or else from the anchors, and the features of `X`."""
        check_is_fitted(self)
        values, step = self._values(X, reset=False), self._step(X)
        if hasattr(self, "means_"):
            names, limits = self.state_names_.tolist(), self.limits_
            mixture = Mixture(self.transmat_, self.weights_, self.means_, self.covars_)
        else:
            names, limits = list(self.anchors or ()), np.array([-_LIMIT, _LIMIT])
            mixture = self._anchored(values, step)
        values = np.clip(np.where(np.isfinite(values), values, np.nan), *limits)
        start = start_probabilities(names, self.transitions, mixture.transmat)
        least = least_windows(names, self.min_durations, step)
        return Chain(names, start, mixture.transmat, least), mixture, values

    def _values(self, X: Any, reset: bool) -> Array:
        self._check_parameters()
        refuse_window_table(X, self)
        if reset or hasattr(self, "means_"):
            return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)
        return check_array(X, dtype=float, ensure_all_finite=False)

    def _names(self, labels: Array | None, runs: list[Array]) -> list[Any]:
        if self.anchors:
            return list(self.anchors)
        if self.names:
            return list(self.names)
        if labels is None:
            return starts.names_by_level(self.n_states)
        return starts.names_for_labels(sorted(set(labels[np.concatenate(runs)])), self.n_states)

    def _name_from_interictal(self, X: Any, y: Any, lengths: Iterable[int] | None) -> None:
        chain, mixture, values = self._prepared(X)
        resting = np.asarray(np.isfinite(values).all(axis=1))
        resting &= False if y is None else checked_labels(X, y) == INTERICTAL
        if not resting.any():
            warn("No window is labelled interictal, so the states are named by their level.")
            return
        evidence = mixture.evidence(values) / self.temperature
        decoded = [
            chain.decode_locally(evidence[run], self.context)[0]
            if self.context
            else chain.decode(evidence[run])[0]
            for run in unbroken(sequences(X, lengths), resting)
        ]
        levels = (mixture.weights * mixture.means.mean(axis=2)).sum(axis=1)
        commonest = int(np.bincount(np.concatenate(decoded)).argmax())
        self.state_names_ = _as_array(starts.names_around_interictal(levels, commonest))
        self.classes_ = np.unique(self.state_names_)

    def _start(
        self, data: TrainingSet, labels: Array | None, names: list[Any], step: float
    ) -> Mixture:
        if self.anchors:
            return self._anchored(data.values, step)
        if labels is None:
            seed = check_random_state(self.random_state)
            states = starts.states_from_clusters(data.values, len(names), seed)
        else:
            states = starts.states_from_labels(data.values, labels, names, data.lengths)
        allowed = allowed_transitions(names, self.transitions)
        return starts.mixture_from_states(
            data.values, states, allowed, self.n_mix, self.min_variance
        )

    def _anchored(self, values: Array, step: float) -> Mixture:
        mixture = starts.mixture_from_anchors(self.anchors or {}, self.transitions, step)
        wanted = (self.n_states, self.n_mix, values.shape[1])
        if mixture.means.shape != wanted:
            raise InputError(
                f"The anchors describe {mixture.means.shape} states, Gaussians and features, but "
                f"n_states, n_mix and X make {wanted}: change the anchors, or set anchors=None."
            )
        return mixture

    def _check_parameters(self) -> None:
        check_choice("transitions", self.transitions, TRANSITIONS)
        check_choice("training", self.training, training.MODES)
        check_choice("naming", self.naming, ("level", "interictal"))
        if self.naming == "interictal" and self.transitions != "free":
            raise InputError("naming='interictal' renames the states: set transitions='free'.")
        for name in ("n_states", "n_mix", "max_iter"):
            check_integer(name, getattr(self, name), 1)
        if self.names and (
            self.anchors or isinstance(self.names, str) or len(self.names) != self.n_states
        ):
            raise InputError(
                f"names={self.names!r} must list n_states={self.n_states} names, without anchors."
            )
        optional = [] if self.recovery is None else ["recovery"]
        for name in ("anchor_weight", "temperature", "min_variance", "tol", *optional):
            check_positive(name, getattr(self, name))
        if self.context is not None and (self.context < 1 or self.context % 2 != 1):
            raise InputError(f"context={self.context!r} must be an odd number of windows.")
        if self.context and self.min_durations:
            raise InputError("min_durations need whole sequences: set context=None.")


def _as_array(names: list[Any]) -> Array:
    return np.array(names, dtype=object if isinstance(names[0], str) else None)
