"""`StateHMM`: the Gaussian-mixture hidden Markov model of brain states."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from statecls._core.checks import check_choice, check_integer, check_positive
from statecls._core.states import ARTIFACT, INTERICTAL, ONSET, POSTICTAL, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.errors import InputError, warn
from statecls.models.base import OnsetClassifier, checked_labels, step_of, usable_runs
from statecls.models.dropouts import skip_short_dropouts
from statecls.models.hmm import starts, training
from statecls.models.hmm.chain import (
    TRANSITIONS,
    Chain,
    allowed_transitions,
    minimum_windows,
    start_probabilities,
)
from statecls.models.hmm.mixture import Mixture, TrainingSet
from statecls.models.hmm.recovery import recovery_mask

_CLIP_LIMIT = 10.0  # Standardised features are clipped here, so that no outlier dominates.
_WEAK_PRIOR = 0.1  # Without anchors, EM's starting point is worth this many windows and episodes.


class StateHMM(OnsetClassifier):
    """A hidden Markov model whose named states each emit a mixture of diagonal Gaussians.

    With labels, each window may only be in a state that has the name of its label. Windows labelled
    `unscored` are left out. If the labels mark no `onset`, it is learned from the first half of
    each seizure.

    Without labels, the states are named by their mean feature, which should grow with amplitude:
    `postictal` is the lowest, followed by `interictal`, `onset` and `ictal`.

    A window with a NaN feature favours no state.

    Parameters
    ----------
    n_states
        The number of hidden states. Two states are `interictal` and `ictal`, a third is
        `postictal`, and a fourth `onset`. Beyond four, several states share a name.
    n_mix
        The number of Gaussians in each state.
    names
        Other names for the `n_states` states, from the lowest mean feature to the highest, such
        as `("suppression", "burst")`. Windows labelled `artifact` are then left out.
    transitions
        `"free"` allows any transition. `"cyclic"` allows interictal > onset > ictal > postictal >
        interictal, and a return from onset or ictal to interictal.
    training
        `"labels"` uses `y` if there is one, and `"unsupervised"` ignores it. `"one_seizure"` is
        the published protocol: `y` only picks the seizure with the longest suppression, and the
        model is fitted to that stretch without labels.
    naming
        How states that were fitted without labels get their names. `"level"` names them by their
        mean feature alone. `"interictal"` decodes the windows that `y` labels interictal, and gives
        that name to their most frequent state. Lower states are then `postictal`, and higher ones
        `onset` and `ictal`.
    anchors
        A prior model, which training starts from and stays near. It also predicts without any
        training. For each state name, give its mean `duration` in seconds, the Gaussians'
        `weights`, and their `means` and `sds` as Gaussians x features.
    anchor_weight
        The strength of that prior, as a number of labelled recordings.
    min_durations
        The minimum duration in seconds, by state name.
    temperature
        Each window's log-likelihood is divided by this in decoding. Values above 1 allow for
        correlation between the features, and between neighbouring windows.
    recovery
        End `postictal` once every feature has risen by this much for 6 s, above the level that it
        had during the suppression. None turns this rule off.
    context
        Decode each window from this odd number of windows around it. By default, a window is
        decoded from its whole sequence.
    min_variance
        The minimum variance of a Gaussian, in units of the standardised feature.
    max_iter
        The maximum number of iterations of expectation-maximisation (EM).
    tol
        EM stops when the log-likelihood per window changes by less than this.
    random_state
        The seed of the clustering that starts EM if there are neither labels nor anchors.
    merge_onset
        Whether `predict`, `predict_proba` and `classes_` leave out `onset`, unless the training
        labels have it. It then counts as `ictal` where it leads into a seizure, and otherwise as
        `interictal`. `statecls.classify` and live decoding report `onset` either way.

    Attributes
    ----------
    classes_
        The state names, sorted. They are the columns of `predict_proba`.
    state_names_
        The name of each hidden state.
    transmat_
        States x states: the transition probabilities per window, from row to column.
    weights_
        States x Gaussians: the mixture weights.
    means_, covars_
        States x Gaussians x features: the means and variances, in the features' own units.
    n_iter_
        The number of EM iterations that were run.

    References
    ----------
    Grigorovsky et al. 2020. Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.models import StateHMM
    >>> X = np.random.default_rng(0).normal(np.repeat([0, 8, 0], 20))[:, None]
    >>> model = StateHMM(n_states=2, n_mix=1).fit(X, lengths=[60])
    >>> model.predict(X, lengths=[60])[[10, 30, 50]].tolist()
    ['interictal', 'ictal', 'interictal']
    """

    # Defaults for models that were stored before these parameters existed.
    names: Sequence[str] | None = None
    naming: str = "level"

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
        merge_onset: bool = False,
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
        self.merge_onset = merge_onset

    def fit(self, X: Any, y: Any = None, *, lengths: Iterable[int] | None = None) -> Self:
        """Fit the model by expectation-maximisation, with or without labels.

        Parameters
        ----------
        X
            Features, with one row per window.
        y
            Each window's state, if known. `training` says how it is used.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        StateHMM
            This estimator, fitted.
        """
        values, step = self._checked_values(X, reset=True), step_of(X)
        lengths = None if lengths is None else list(lengths)
        labels = None if y is None else self._training_labels(X, y)
        self.labels_have_onset_ = labels is not None and ONSET in labels
        if labels is not None and self.names and ARTIFACT not in self.names:
            labels = np.where(labels == ARTIFACT, UNSCORED, labels)

        runs, labels = training.select_runs(sequences(X, lengths), values, labels, self.training)
        names = self._state_names(labels, runs)
        if labels is not None:
            runs = training.drop_unmodelled_labels(runs, labels, names)
        rows, sizes = np.concatenate(runs), [len(run) for run in runs]
        if labels is None:
            allowed = np.ones((len(rows), len(names)))
        else:
            labels = labels[rows]
            allowed = starts.states_allowed(labels, names, sizes)

        # Anchors are given in the features' own units, so those are not standardised.
        centre, scale = training.centre_and_scale(values[rows], standardise=self.anchors is None)
        standardised = np.clip((values[rows] - centre) / scale, -_CLIP_LIMIT, _CLIP_LIMIT)
        if self.anchors:
            weights = training.sample_weights(X, rows, labels)
            prior_episodes = self.anchor_weight
            prior_windows = self.anchor_weight * training.MAX_STATE_WEIGHT
        else:
            weights = np.ones(len(rows))
            prior_episodes = prior_windows = _WEAK_PRIOR
        data = TrainingSet(standardised, sizes, allowed, weights)
        from statecls.models.hmm.fitting import expectation_maximisation  # Slow to import.

        mixture, self.n_iter_ = expectation_maximisation(
            self._initial_mixture(data, labels, names, step),
            data,
            prior_windows=prior_windows,
            prior_episodes=prior_episodes,
            min_variance=self.min_variance,
            max_iter=self.max_iter,
            tol=self.tol,
        )
        if labels is None and not self.anchors and (self.transitions == "free" or self.names):
            # EM may have changed the order of the states' levels, so they are named again.
            names = [names[rank] for rank in _state_levels(mixture).argsort().argsort()]

        mixture = mixture.rescaled(centre, scale)
        self.state_names_, self.step_ = _as_array(names), step
        self.transmat_, self.weights_ = mixture.transmat, mixture.weights
        self.means_, self.covars_ = mixture.means, mixture.variances
        self.limits_ = np.array([centre - _CLIP_LIMIT * scale, centre + _CLIP_LIMIT * scale])
        if self.naming == "interictal" and labels is None and not (self.anchors or self.names):
            self._name_from_interictal(X, y, lengths)
        return self

    def score(self, X: Any, y: Any = None, *, lengths: Iterable[int] | None = None) -> float:
        """Compute the mean kappa over the recordings or, without labels, the log-likelihood.

        Parameters
        ----------
        X
            Features, with one row per window.
        y
            The true state of each window, if known. Windows labelled `unscored` are left out.
        lengths
            The number of rows in each sequence, if `X` has no window index.

        Returns
        -------
        float
            With `y`, Cohen's kappa averaged over the recordings, with `onset` counted as part of
            the seizure that it leads into. Without `y`, the log-likelihood per window.
        """
        if y is not None:
            return super().score(X, y, lengths=lengths)
        chain, mixture, values = self._model_and_values(X)
        emissions = mixture.emission_log_likelihood(values)
        total = sum(chain.log_likelihood(emissions[run]) for run in sequences(X, lengths))
        return total / len(emissions)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "state_names_") or bool(self.anchors)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags

    def _decoded_states(self) -> Array:
        check_is_fitted(self)  # Its error is an AttributeError, so `classes_` is then absent.
        if hasattr(self, "state_names_"):
            return np.unique(self.state_names_)
        return np.unique(_as_array(list(self.anchors or ())))

    def _needs_state_names(self) -> bool:
        by_name = (self.anchors, self.names, self.min_durations)
        return any(by_name) or self.transitions != "free" or self.training != "labels"

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        chain, mixture, values = self._model_and_values(X)
        emissions = mixture.emission_log_likelihood(values)
        names, step = _as_array(list(chain.names)), step_of(X)
        states, posteriors = np.zeros(len(values), dtype=int), np.zeros_like(emissions)
        has_signal = np.asarray(np.isfinite(values).all(axis=1))
        runs, source_rows = skip_short_dropouts(sequences(X, lengths), has_signal, step)
        for run in runs:
            states[run], posteriors[run] = self._decode_sequence(chain, emissions[run])
            if self.recovery is not None and {INTERICTAL, POSTICTAL} <= set(chain.names):
                postictal, interictal = names == POSTICTAL, list(chain.names).index(INTERICTAL)
                relative = values[run] - mixture.weights[interictal] @ mixture.means[interictal]
                rows = run[recovery_mask(relative, postictal[states[run]], self.recovery, step)]
                # After the recovery, the probability of postictal goes to interictal.
                states[rows] = interictal
                posteriors[rows, interictal] += posteriors[rows] @ postictal
                posteriors[rows] *= ~postictal
        # Sum the posteriors of the states that share a name.
        by_name = np.minimum(posteriors @ np.equal.outer(names, self._decoded_states()), 1)
        return names[states[source_rows]], by_name[source_rows]

    def _decode_sequence(self, chain: Chain, emissions: Array) -> tuple[Array, Array]:
        tempered = emissions / self.temperature
        if self.context:
            return chain.decode_locally(tempered, self.context)
        return chain.decode(tempered)

    def _model_and_values(self, X: Any) -> tuple[Chain, Mixture, Array]:
        """Return the chain, the Gaussians and the clipped features. Unfitted, use the anchors."""
        check_is_fitted(self)
        values, step = self._checked_values(X, reset=False), self._checked_step(X)
        if hasattr(self, "means_"):
            names, limits = self.state_names_.tolist(), self.limits_
            mixture = Mixture(self.transmat_, self.weights_, self.means_, self.covars_)
        else:
            names, limits = list(self.anchors or ()), np.array([-_CLIP_LIMIT, _CLIP_LIMIT])
            mixture = self._anchor_mixture(values, step)
        values = np.clip(np.where(np.isfinite(values), values, np.nan), *limits)
        start = start_probabilities(names, self.transitions, mixture.transmat)
        min_windows = minimum_windows(names, self.min_durations, step)
        return Chain(names, start, mixture.transmat, min_windows), mixture, values

    def _checked_values(self, X: Any, reset: bool) -> Array:
        self._check_parameters()
        refuse_window_table(X, self)
        if reset or hasattr(self, "means_"):
            return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)
        return check_array(X, dtype=float, ensure_all_finite=False)

    def _state_names(self, labels: Array | None, runs: list[Array]) -> list[Any]:
        if self.anchors:
            return list(self.anchors)
        if self.names:
            return list(self.names)
        if labels is None:
            return starts.names_by_level(self.n_states)
        return starts.names_for_labels(sorted(set(labels[np.concatenate(runs)])), self.n_states)

    def _name_from_interictal(self, X: Any, y: Any, lengths: Iterable[int] | None) -> None:
        """Rename the states around the one that most interictal windows are decoded as."""
        chain, mixture, values = self._model_and_values(X)
        interictal = np.asarray(np.isfinite(values).all(axis=1))
        interictal &= False if y is None else checked_labels(X, y) == INTERICTAL
        if not interictal.any():
            warn("No window is labelled interictal, so the states are named by their level.")
            return
        emissions = mixture.emission_log_likelihood(values)
        runs = usable_runs(sequences(X, lengths), interictal)
        decoded = [self._decode_sequence(chain, emissions[run])[0] for run in runs]
        most_frequent = int(np.bincount(np.concatenate(decoded)).argmax())
        names = starts.names_around_interictal(_state_levels(mixture), most_frequent)
        self.state_names_ = _as_array(names)

    def _initial_mixture(
        self, data: TrainingSet, labels: Array | None, names: list[Any], step: float
    ) -> Mixture:
        if self.anchors:
            return self._anchor_mixture(data.values, step)
        if labels is None:
            seed = check_random_state(self.random_state)
            states = starts.states_from_clusters(data.values, len(names), seed)
        else:
            states = starts.states_from_labels(data.values, labels, names, data.lengths)
        allowed = allowed_transitions(names, self.transitions)
        return starts.mixture_from_states(
            data.values, states, allowed, self.n_mix, self.min_variance
        )

    def _anchor_mixture(self, values: Array, step: float) -> Mixture:
        mixture = starts.mixture_from_anchors(self.anchors or {}, self.transitions, step)
        expected = (self.n_states, self.n_mix, values.shape[1])
        if mixture.means.shape != expected:
            raise InputError(
                f"The anchors describe {mixture.means.shape} states, Gaussians and features, but "
                f"n_states, n_mix and X make {expected}: change the anchors, or set anchors=None."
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


def _state_levels(mixture: Mixture) -> Array:
    """Each state's mean over its Gaussians and over the features."""
    return (mixture.weights * mixture.means.mean(axis=2)).sum(axis=1)


def _as_array(names: list[Any]) -> Array:
    return np.array(names, dtype=object if isinstance(names[0], str) else None)
