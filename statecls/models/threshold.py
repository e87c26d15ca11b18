"""`SuppressionThreshold`: the clinical definition of suppression, to compare models with."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_array

from statecls._core.states import INTERICTAL, POSTICTAL
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.errors import InputError
from statecls.models.base import SequenceClassifier, step_of, usable_runs


class SuppressionThreshold(SequenceClassifier):
    """Call a window `postictal` while the voltage stays low, and `interictal` otherwise.

    It follows `PeakToPeak`, with no scaler in between. It needs no training. It does not detect
    seizures, so it also marks low voltage that follows no seizure.

    Parameters
    ----------
    threshold
        The voltage, in microvolts, that every feature must stay under.
    min_duration
        The minimum duration of a suppression, in seconds.

    Examples
    --------
    Peak-to-peak microvolts in windows of 2 s:

    >>> from statecls.models import SuppressionThreshold
    >>> SuppressionThreshold().predict([[6], [50], [6], [7]], lengths=[4]).tolist()
    ['interictal', 'interictal', 'postictal', 'postictal']
    """

    def __init__(self, threshold: float = 10.0, *, min_duration: float = 4.0) -> None:
        self.threshold = threshold
        self.min_duration = min_duration

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The two states: `interictal` and `postictal`."""
        return np.array([INTERICTAL, POSTICTAL], dtype=object)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the features, and store the length of their windows. Nothing else is learned.

        Parameters
        ----------
        X
            Peak-to-peak voltages in microvolts, with one row per window.
        y
            Ignored.

        Returns
        -------
        SuppressionThreshold
            This estimator.
        """
        self._low_voltage_mask(X)
        self.step_ = step_of(X)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        low, step = self._low_voltage_mask(X), step_of(X)
        states = np.zeros(len(low), dtype=int)
        for run in usable_runs(sequences(X, lengths), low):
            states[run] = len(run) * step >= self.min_duration
        return self.classes_[states], np.eye(2)[states]

    def _low_voltage_mask(self, X: Any) -> Array:
        refuse_window_table(X, self)
        if not (self.threshold > 0 and self.min_duration >= 0):
            raise InputError("threshold must be microvolts above zero, and min_duration seconds.")
        values = check_array(X, dtype=float, ensure_all_finite=False)
        if np.any(values < 0):
            raise InputError("Got negative features, not voltages: put no scaler after PeakToPeak.")
        # A voltage of exactly 0 means a disconnected electrode, not a suppression.
        return np.asarray(((values > 0) & (values < self.threshold)).all(axis=1))
