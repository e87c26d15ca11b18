import numpy as np

from statecls.studies.summary import summarise


def test_the_metrics_are_the_values_that_are_defined():
    table, metrics = summarise(
        {
            "ratio": ("The ratio rises", "2.1", 1.8, 0.03, 12, "patients"),
            "slope": ("The slope falls", "-0.4", np.nan, np.nan, 0, "seizures"),
        }
    )
    assert metrics == {"ratio": 1.8}
    assert table[["finding", "n"]].to_numpy().tolist() == [
        ["The ratio rises", 12],
        ["The slope falls", 0],
    ]
