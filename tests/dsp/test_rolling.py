import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from spikebeat.dsp.runs import moving_mean, rolling_percentile


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=1), st.integers(1, 40), st.integers(0, 99))
def test_the_rolling_percentile_is_scipys(values, reach, percentile):
    padded = np.pad(np.array(values, float), reach, mode="symmetric")
    expected = ndimage.percentile_filter(padded, percentile, 2 * reach + 1)[reach:-reach]
    result = rolling_percentile(np.array(values, float), reach, percentile)
    np.testing.assert_array_equal(result, expected)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=1), st.integers(1, 40), st.booleans())
def test_the_moving_mean_is_scipys(values, width, mirrors):
    mode = "reflect" if mirrors else "constant"
    expected = ndimage.uniform_filter1d(np.array(values, float), width, mode=mode)
    np.testing.assert_allclose(moving_mean(values, width, mirrors=mirrors), expected, atol=1e-12)
