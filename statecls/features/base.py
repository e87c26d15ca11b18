"""Base classes: of all transformers, and of those that turn one feature table into another."""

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
    """A step that turns one feature table into another. A DataFrame keeps its index."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Record the names and the number of the columns; nothing is learned.

        Parameters
        ----------
        X
            The feature table, with a row for each window.
        y
            Ignored; present for scikit-learn.

        Returns
        -------
        self
            This transformer.
        """
        self._checked_values(X, reset=True)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array | None:
        """Name the output columns.

        Parameters
        ----------
        input_features
            The names of the input columns; by default those seen in `fit`.

        Returns
        -------
        ndarray or None
            The column names, in order. None if the input columns are not known yet, in which case
            `transform` names them.
        """
        if input_features is None:
            if not hasattr(self, "n_features_in_"):
                return None
            unnamed = [f"x{i}" for i in range(self.n_features_in_)]
            input_features = getattr(self, "feature_names_in_", unnamed)
        return np.array(self._output_names(list(input_features)), dtype=object)

    def _output_names(self, columns: list[str]) -> list[str]:
        """The names of the output columns, given those of the input."""
        return columns

    def _checked_values(self, X: Any, reset: bool = False) -> Array:
        """Validate `X` and return it as floats. With `reset`, record its columns."""
        refuse_window_table(X, self)
        if not reset and not hasattr(self, "n_features_in_"):
            if isinstance(X, pd.DataFrame) and X.size and (X.dtypes == np.float64).all():
                return X.to_numpy()  # The same as `check_array`, without its slow first call.
            return check_array(X, dtype=float, ensure_all_finite=False)
        return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)

    def _as_output(self, X: Any, values: Array) -> Any:
        """Wrap `values` in a DataFrame with the index of `X`, if `X` is a DataFrame."""
        if not isinstance(X, pd.DataFrame):
            return values
        return pd.DataFrame(values, X.index, self._output_names(list(X.columns)), copy=False)
