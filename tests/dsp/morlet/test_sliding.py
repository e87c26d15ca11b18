import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from statecls.dsp.morlet.sliding import sliding_product


@given(
    size=st.integers(1, 200),
    taps=st.integers(1, 300),
    columns=st.sampled_from([1, 5, 700]),
    start=st.integers(-300, 300),
    hop=st.integers(1, 40),
    count=st.integers(1, 60),
)
def test_each_row_is_its_frame_times_the_matrix(size, taps, columns, start, hop, count):
    rng = np.random.default_rng(size)
    values, matrix = rng.normal(size=(size, 2)).T, rng.normal(size=(taps, columns))
    frames = values[:, (start + hop * np.arange(count)[:, None] + np.arange(taps)) % size]
    np.testing.assert_allclose(
        sliding_product(values, matrix, start, hop, count), frames @ matrix, atol=1e-10
    )
