"""Files that pynwb writes."""

from datetime import date, datetime, time, timedelta, timezone

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pynwb import NWBHDF5IO, NWBFile, TimeSeries
from pynwb.ecephys import LFP, ElectricalSeries
from pynwb.event import EventsTable

from statecls import DataWarning, InputError, read
from statecls.io.signals import nwb


def new_file(labels=None):
    start = datetime(2020, 1, 1, 22, tzinfo=timezone(timedelta(hours=-5)))
    content = NWBFile("a night", "id", start)
    device = content.create_device(name="amplifier")
    group = content.create_electrode_group("skull", description="-", location="-", device=device)
    if labels:
        content.add_electrode_column("label", "name")
    for number in range(3):
        columns = {"label": labels[number]} if labels else {}
        content.add_electrode(group=group, location="cortex", **columns)
    return content


def series(content, stored, rows, name="ElectricalSeries", **fields):
    electrodes = content.create_electrode_table_region(rows, "electrodes")
    return ElectricalSeries(name=name, data=stored.T, electrodes=electrodes, **fields)


def write(content):
    with NWBHDF5IO("rat.nwb", "w") as io:
        io.write(content)
    return "rat.nwb"


def test_a_series_is_scaled_as_pynwb_scales_it_and_has_the_files_events(counts, check_lazy):
    content = new_file(["C3", "EMG", "C4"])
    scale = {"conversion": 1e-7, "channel_conversion": [1.0, 2.0, 4.0], "offset": 5e-6}
    timing = {"rate": 100.0, "starting_time": 30.0}
    content.add_acquisition(series(content, counts(3, 3000), [2, 0, 1], **scale, **timing))
    content.add_acquisition(TimeSeries(name="speed", data=np.ones(30), unit="m/s", rate=1.0))
    content.add_epoch(32.0, 36.0, ["seizure"])
    content.add_invalid_time_interval(50.0, 51.0)
    events = EventsTable(name="injections", description="-")
    events.add_event(timestamp=31.0)
    content.add_events_table(events)
    with pytest.warns(DataWarning, match="marks 1 s as bad"):
        recording = read(write(content))
    with NWBHDF5IO("rat.nwb") as io:
        volts = io.read().acquisition["ElectricalSeries"].get_data_in_units()
        volts[2000:2100] = np.nan
        assert recording.channels == ["C4", "C3"]
        assert_allclose(recording.get_data(), 1e6 * volts.T[:2], atol=1e-4)
    assert recording.annotations == (
        (1, 0, "injections"),
        (2, 4, "seizure"),
        (20, 1, "BAD_invalid_times"),
    )
    assert (recording.start_date, recording.start_time) == (date(2020, 1, 1), time(22, 0, 30))
    check_lazy(recording)


@pytest.mark.parametrize("at_once", [10_000, 1000, 700])
def test_timestamps_give_the_rate_and_the_gaps(counts, monkeypatch, at_once):
    monkeypatch.setattr(nwb, "_TIMESTAMPS_AT_ONCE", at_once)
    content, stored = new_file(), counts(1, 3000)
    times = 5 + np.r_[np.arange(1000), 5000 + np.arange(2000)] / 250
    content.add_acquisition(series(content, stored[0], [1], conversion=1e-6, timestamps=times))
    recording = read(write(content))
    assert (recording.channels, recording.sfreq) == (["ch2"], 250)
    assert_allclose(recording.segments, [(0, 4), (20, 28)])
    assert_allclose(recording.get_data(20, 28), stored[:, 1000:], rtol=1e-6)


def test_two_series_of_the_same_electrodes_need_a_choice(counts):
    content = new_file()
    content.add_acquisition(
        series(content, counts(2, 800), [0, 1], "wide", rate=400.0, conversion=1e-6)
    )
    lfp = content.create_processing_module("ecephys", "-").add(LFP())
    lfp.add_electrical_series(series(content, counts(2, 200), [0, 1], rate=100.0, conversion=1e-6))
    with pytest.raises(InputError, match="ecephys/LFP/ElectricalSeries, wide: give variable="):
        read(write(content))
    assert [read("rat.nwb", variable=name).sfreq for name in ("lfp", "wide")] == [100, 400]
    with pytest.raises(InputError, match="no single series 'raw'"):
        read("rat.nwb", variable="raw")
