"""`SuppressionThreshold`: the clinical definition of suppression, as a baseline to beat."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_array

from statecls._core.states import INTERICTAL, POSTICTAL
from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table, sequences
from statecls.errors import InputError
from statecls.models.base import SequenceClassifier, step_of, unbroken


class SuppressionThreshold(SequenceClassifier):
    """Call a window `postictal` while the voltage stays low, and `interictal` otherwise.

    It follows `PeakToPeak`, unscaled. It learns nothing and knows nothing of seizures, so it
    also marks low voltage that no seizure came before.

    Parameters
    ----------
    threshold
        Microvolts that every feature must stay under.
    min_duration
        Seconds for which they must.
    """

    def __init__(self, threshold: float = 10.0, *, min_duration: float = 4.0) -> None:
        self.threshold = threshold
        self.min_duration = min_duration

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        """The two states that it tells apart."""
        return np.array([INTERICTAL, POSTICTAL], dtype=object)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note the length of its windows."""
        self._low(X)
        self.step_ = step_of(X)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _decode(self, X: Any, lengths: Iterable[int] | None) -> tuple[Array, Array]:
        low, step = self._low(X), step_of(X)
        states = np.zeros(len(low), dtype=int)
        for run in unbroken(sequences(X, lengths), low):
            states[run] = len(run) * step >= self.min_duration
        return self.classes_[states], np.eye(2)[states]

    def _low(self, X: Any) -> Array:
        refuse_window_table(X, self)
        if not (self.threshold > 0 and self.min_duration >= 0):
            raise InputError("threshold must be microvolts above zero, and min_duration seconds.")
        values = check_array(X, dtype=float, ensure_all_finite=False)
        if np.any(values < 0):
            raise InputError("Got negative features, not voltages: put no scaler after PeakToPeak.")
        # Exactly 0 is a lead that is off, not a brain that is quiet.
        return np.asarray(((values > 0) & (values < self.threshold)).all(axis=1))
