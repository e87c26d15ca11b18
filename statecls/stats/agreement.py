"""The agreement between two series of labels."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls.errors import InputError


def cohen_kappa(truth: ArrayLike, predicted: ArrayLike) -> float:
    """Compute Cohen's kappa, the agreement between two series of labels beyond chance.

    Kappa is (p_o - p_e) / (1 - p_e), where p_o is the fraction of equal labels and p_e is the
    fraction expected by chance (Cohen 1960).

    Parameters
    ----------
    truth
        The true labels, as a flat array.
    predicted
        The predicted labels, one for each true label.

    Returns
    -------
    float
        1 for perfect agreement, and 0 for chance. It is NaN if `truth` holds fewer than two
        different labels, because every imperfect prediction would then score 0, however good.

    Examples
    --------
    >>> from statecls.stats import cohen_kappa
    >>> cohen_kappa(["a", "a", "b", "b"], ["a", "a", "b", "a"])
    0.5
    """
    first, second = np.asarray(truth, dtype=object), np.asarray(predicted, dtype=object)
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(
            f"The labels have shapes {first.shape} and {second.shape}: "
            "give two flat arrays of one length."
        )
    codes, names = pd.factorize(np.concatenate([first, second]), use_na_sentinel=False)
    true_codes, predicted_codes = np.split(codes, 2)
    true_counts = np.bincount(true_codes, minlength=len(names))
    if np.count_nonzero(true_counts) < 2:
        return np.nan
    observed = np.mean(true_codes == predicted_codes)
    chance = true_counts @ np.bincount(predicted_codes, minlength=len(names)) / first.size**2
    return float((observed - chance) / (1 - chance))
