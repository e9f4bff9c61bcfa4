"""The dominant beat is the conducted one, however many ectopic beats there are."""

import numpy as np
import pytest

from spikebeat.dsp.beats import CleanSignal, FoundBeats
from spikebeat.dsp.shapes import BeatWindows, ShapeParameters, compare_shapes

RATE_HZ = 180
INTERVALS_S = {"N": 1.0, "V": 0.55, "S": 0.6}


def distances_from_dominant(rhythm, gains=1.0):
    labels = np.array(list(rhythm))
    intervals_s = np.array([INTERVALS_S[label] for label in rhythm])
    beats_s = np.cumsum(intervals_s)
    lags_s = np.arange(round((beats_s[-1] + 1) * RATE_HZ)) / RATE_HZ - beats_s[:, None]

    def wave(lag_s, width_s):
        return np.exp(-(((lags_s - lag_s) / width_s) ** 2) / 2)

    p_heights = np.where(labels == "S", -0.15, 0.15)[:, None]
    conducted = wave(0, 0.011) + p_heights * wave(-0.16, 0.02)
    beats = np.where(labels[:, None] == "V", -2 * wave(0, 0.035), conducted)
    signal = (beats.T * gains).sum(axis=1)[None].astype(np.float32)
    windows = BeatWindows.cut(
        CleanSignal(signal, np.zeros(signal.shape, np.uint8), RATE_HZ),
        FoundBeats(
            centres=beats_s * RATE_HZ,
            lead_weights=np.ones((len(rhythm), 1), np.float32),
            intervals_s=intervals_s,
            unreadable=np.zeros(signal.shape[1], np.uint8),
        ),
        ShapeParameters(),
    )
    shapes = compare_shapes(windows, RATE_HZ, ShapeParameters())
    np.testing.assert_allclose(shapes.peaks / RATE_HZ, beats_s, atol=0.002)
    return labels, np.abs(shapes.differences[:, 0, :80]).max(axis=1)


@pytest.mark.parametrize(
    "rhythm",
    ["NV" * 60, "NVVV" * 30, "N" * 50 + "V" * 100 + "N" * 50, "NSSS" * 30],
    ids=["bigeminy", "mostly V", "a long run", "mostly S"],
)
def test_normal_beats_are_nearest_to_the_dominant_beat(rhythm):
    labels, distances = distances_from_dominant(rhythm)
    assert distances[labels == "N"].max() < 0.1
    assert distances[labels != "N"].min() > 0.2


def test_a_change_of_gain_is_no_change_of_shape():
    _, distances = distances_from_dominant("N" * 100, np.where(np.arange(100) < 50, 1, 5))
    assert (distances > 0.05).sum() <= 1
