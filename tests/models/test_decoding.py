from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from statecls import Recording, windows
from statecls.models.decoding import decodings_from_windows
from statecls.models.pipelines import FeatureTable


def unscored(window, start, end):
    """The unscored intervals in 20 s of ictal windows that lack signal from start to end."""
    X = windows(Recording(np.zeros(2000), 100), window)
    middles = X.index.get_level_values("onset").to_numpy() + window / 2
    table = replace(FeatureTable.of(X), no_signal=(start < middles) & (middles < end))
    (found,) = decodings_from_windows(
        table, np.full(len(X), "ictal"), pd.DataFrame({"ictal": np.ones(len(X))})
    )
    return found.states.intervals("unscored")


@pytest.mark.parametrize("window", [2, 0.2, 0.1])
def test_a_loss_of_four_seconds_interrupts_no_episode_whatever_the_window(window):
    assert unscored(window, 6, 10) == []


@pytest.mark.parametrize("loss", [(6, 12), (0, 2), (18, 20)])
def test_a_longer_loss_or_one_at_either_end_is_unscored(loss):
    assert unscored(2, *loss) == [loss]
