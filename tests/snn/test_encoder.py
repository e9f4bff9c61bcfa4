import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spikebeat.snn.encoder import Modulator, encode


def on_and_off(values, **settings):
    beats = np.array([values], np.float32)
    (spikes,) = encode(beats, -beats, [Modulator(source="beats", **settings)])
    return spikes.T.astype(int).tolist()


def test_a_rise_gives_on_spikes_and_a_fall_off_spikes():
    on, off = on_and_off([1, 1.125, 1.25, 2, 1.875, 1], step=0.25, max_spikes=9)
    assert on == [0, 0, 1, 3, 0, 0]
    assert off == [0, 0, 0, 0, 0, 4]


def test_spikes_over_the_limit_are_dropped_not_owed():
    assert on_and_off([0, 10, 10, 9], step=1, max_spikes=3) == [[0, 3, 0, 0], [0, 0, 0, 1]]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(-2, 2, width=32), min_size=1, max_size=50))
def test_the_spikes_rebuild_the_signal_to_within_a_step(values):
    on, off = on_and_off(values, step=0.02, max_spikes=255)
    rebuilt = values[0] + 0.02 * np.cumsum(np.subtract(on, off))
    assert np.abs(rebuilt - values).max() <= 0.0201
