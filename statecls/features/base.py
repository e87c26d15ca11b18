"""What all transformers share, and the base of those that take features and give features."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, validate_data

from statecls._core.types import Array
from statecls._core.windowing import refuse_window_table


class StatelessTransformer(TransformerMixin, BaseEstimator):
    """A transformer that learns nothing, and treats each recording on its own.

    It works unfitted, and cross-validation may compute its output once for all folds.
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return True


class TableTransformer(StatelessTransformer):
    """A step from feature table to feature table. It keeps the index, if it is given one."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the columns; nothing is learned."""
        self._values(X, reset=True)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array | None:
        """The names of the output columns; None if unfitted, when `transform` names them."""
        if input_features is None:
            if not hasattr(self, "n_features_in_"):
                return None
            unnamed = [f"x{i}" for i in range(self.n_features_in_)]
            input_features = getattr(self, "feature_names_in_", unnamed)
        return np.array(self._rename(list(input_features)), dtype=object)

    def _rename(self, columns: list[str]) -> list[str]:
        return columns

    def _values(self, X: Any, reset: bool = False) -> Array:
        refuse_window_table(X, self)
        if not reset and not hasattr(self, "n_features_in_"):
            return check_array(X, dtype=float, ensure_all_finite=False)
        return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)

    def _like(self, X: Any, values: Array) -> Any:
        if not isinstance(X, pd.DataFrame):
            return values
        return pd.DataFrame(values, X.index, self._rename(list(X.columns)), copy=False)
