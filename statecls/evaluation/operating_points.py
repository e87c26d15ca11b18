"""The trade-off between seizures found and false alarms, over a detector's sensitivity setting."""

import pandas as pd


def operating_points(totals: pd.DataFrame) -> pd.DataFrame:
    """The share of seizures found and the false alarm rate, at each setting.

    Parameters
    ----------
    totals
        One row for each group of recordings at each `sensitivity` setting, with the group's
        `hours`, its labelled `seizures`, the number `found`, and its `false_seizures`.

    Returns
    -------
    DataFrame
        `found_share` and `false_per_day`, indexed by `sensitivity`. False alarms are counted in
        the groups that have no seizure, or in all groups if each has one.
    """
    seizure_free = totals[totals["seizures"] == 0]
    background = totals if seizure_free.empty else seizure_free
    detections = totals.groupby("sensitivity")[["found", "seizures"]].sum()
    alarms = background.groupby("sensitivity")[["false_seizures", "hours"]].sum()
    return pd.DataFrame(
        {
            "found_share": detections["found"] / detections["seizures"],
            "false_per_day": 24 * alarms["false_seizures"] / alarms["hours"],
        }
    )
