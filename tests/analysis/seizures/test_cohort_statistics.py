from datetime import date, time
from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import Recording, StateSequence
from statecls.analysis.seizures.groups import (
    MEASURES,
    compare_patient_groups,
    suppression_against_length,
)
from statecls.analysis.seizures.time_of_day import seizures_by_hour


@given(st.integers(1, 86399), st.integers(3, 3000))
def test_the_time_in_each_hour_is_that_of_a_count_by_seconds(start, minutes):
    recording = Recording(np.zeros(minutes), 1 / 60)
    recording.start_time = time(start // 3600, start // 60 % 60, start % 60)
    rows = [(0, 60, "unscored"), (60, 60, "ictal"), (120, 60 * minutes - 120, "interictal")]
    table = seizures_by_hour([recording], [StateSequence(rows)])
    seconds = np.bincount((start + np.arange(60, 60 * minutes)) // 3600 % 24, minlength=24)
    np.testing.assert_allclose(3600 * table["hours"], seconds, atol=1e-6)
    assert np.flatnonzero(table["seizures"]).tolist() == [(start + 60) // 3600 % 24]


@pytest.mark.parametrize(("day", "counted"), [(None, 0), (date(2020, 1, 1), 1)])
def test_midnight_without_a_date_is_an_anonymised_time(day, counted):
    recording = Recording(np.zeros(60), 1 / 60)
    recording.start_date, recording.start_time = day, time()
    table = seizures_by_hour([recording], [StateSequence([(0, 3600, "ictal")])])
    assert table[["hours", "seizures"]].sum().tolist() == [counted, counted]


def patients(**groups):
    rows = [(group, *[value] * len(MEASURES)) for group in groups for value in groups[group]]
    return pd.DataFrame(rows, columns=["group", *MEASURES])


def test_separated_groups_get_the_exact_p_of_their_ranks():
    table = compare_patient_groups(patients(a=[1, 2, 3, 9], b=[10, 20, 30, 40, 50], c=[5]))
    first = table[table["measure"] == "burden"]
    assert first["median"].tolist() == [2.5, 30, 5]
    assert first["p"].tolist() == pytest.approx([2 / comb(9, 4)] * 3)


def test_small_or_single_groups_are_not_tested():
    assert compare_patient_groups(patients(a=[1, 2], b=[3, 4, 5]))["p"].isna().all()
    assert compare_patient_groups(patients(a=[1, 2, 3])).empty
    assert (compare_patient_groups(patients(a=[0] * 3, b=[0] * 3))["p"] == 1).all()


def test_suppression_is_tested_against_length_over_patients_and_complete_pairs():
    lengths = np.arange(10.0, 130, 10)
    seizures = pd.DataFrame({"patient": np.arange(12) // 2, "duration": lengths})
    seizures = seizures.assign(suppression=200 - lengths, censored=False)
    seizures["suppression_censored"] = lengths == 10
    result = suppression_against_length(seizures)
    assert (len(result.pairs), result.rho, result.patient_rho) == pytest.approx((11, -1, -1))
    assert result.p < 0.01
    assert np.isnan(suppression_against_length(seizures.assign(patient=0)).p)
