import numpy as np
import pytest

from statecls.report.common.wording import (
    clock,
    number,
    p_clause,
    p_value,
    percent,
    time_unit,
    timespan,
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(-1234.56, 1), "−1,234.6"),
        (number(-0.04, 1, signed=True), "0.0"),
        (number(2, signed=True), "+2"),
        (number(np.inf), "–"),
        (percent(0.999), ">99 %"),
        (percent(0.001), "<1 %"),
        (percent(1), "100 %"),
        (p_value(1e-9), "<0.001"),
        (p_value(np.nan), "–"),
        (p_clause(1e-9), "p <0.001"),
        (p_clause(0.001), "p = 0.001"),
        (time_unit(300)[1], "s"),
        (time_unit(10800)[1], "min"),
        (time_unit(10801)[1], "h"),
        (timespan(34), "34 s"),
        (timespan(984), "16.4 min"),
        (timespan(86400), "24 h"),
        (clock(3599.7), "1:00:00"),
        (clock(90061), "25:01:01"),
    ],
)
def test_numbers_read_as_a_person_would_write_them(text, expected):
    assert text.replace("\N{NO-BREAK SPACE}", " ") == expected
