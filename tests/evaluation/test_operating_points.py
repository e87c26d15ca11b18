import pandas as pd

from statecls.evaluation.operating_points import operating_points

TOTALS = pd.DataFrame(
    [(0.3, 2, 10, 6, 5), (0.3, 12, 0, 0, 1), (0.7, 2, 10, 9, 7), (0.7, 12, 0, 0, 4)],
    columns=["sensitivity", "hours", "seizures", "found", "false_seizures"],
)


def test_false_alarms_are_counted_in_the_groups_without_seizures():
    assert operating_points(TOTALS).to_dict("list") == {
        "found_share": [0.6, 0.9],
        "false_per_day": [2, 8],
    }


def test_all_groups_count_if_each_has_a_seizure():
    points = operating_points(TOTALS[TOTALS["seizures"] > 0])
    assert points["false_per_day"].to_dict() == {0.3: 60, 0.7: 84}
