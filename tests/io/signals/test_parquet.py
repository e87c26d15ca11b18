"""Files that pandas and pyarrow write."""

from datetime import date, time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, read

SECONDS = np.r_[np.arange(1000), 5000 + np.arange(1000)] / 250


@pytest.fixture
def frame(counts):
    first, second = counts(2, 2000)
    marker = np.full(2000, None)
    marker[250], marker[1250:1500] = "PTZ", "seizure"
    columns = {"C3 (uV)": first, "C4 (mV)": second / 1e3, "ECG (mV)": first, "marker": marker}
    return pd.DataFrame({**columns, "seizure": np.arange(2000) // 1500})


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (pd.Index(1e3 * SECONDS, name="time_ms"), (None, None)),
        (pd.Index(SECONDS), (None, None)),
        (pd.to_timedelta(SECONDS, "s"), (None, None)),
        (
            pd.Timestamp("2020-01-02 22:30-05:00") + pd.to_timedelta(SECONDS, "s"),
            (date(2020, 1, 2), time(22, 30)),
        ),
    ],
)
def test_times_give_the_rate_and_the_gaps(frame, counts, check_lazy, index, start):
    frame.set_axis(index).to_parquet("night.parquet", row_group_size=300)
    recording = read("night.parquet")
    assert (recording.channels, recording.sfreq) == (["C3", "C4"], 250)
    assert_allclose(recording.segments, [(0, 4), (20, 24)])
    assert_allclose([signal.read(0, 2000) for signal in recording.signals], counts(2, 2000))
    assert recording.annotations == ((1, 0, "PTZ"), (21, 1, "seizure"))
    assert (recording.start_date, recording.start_time) == start
    check_lazy(recording)


def test_the_rate_and_the_unit_may_be_in_the_metadata():
    frame = pd.DataFrame({"C3": pd.array([1, None, *range(98)], "Int16"), "side": "left"})
    frame.to_parquet("night.parquet")
    with pytest.raises(InputError, match="states no sampling rate"):
        read("night.parquet")
    frame.attrs = {"sfreq": 50, "unit": "mV"}
    frame.to_parquet("night.parquet")
    with pytest.warns(DataWarning, match="no plain numbers under side"):
        recording = read("night.parquet")
    assert recording.duration == 2
    assert_allclose(recording.get_data()[0, :4], [1e3, np.nan, 0, 1e3])
