"""A few numbers for each QRS complex, by which its look-alikes are found anywhere in a recording.

Unlike the shapes that the network is shown, they do not depend on the template of those minutes.
"""

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Floats, Indices, kernel
from spikebeat.dsp.shapes import BeatWindows, ShapeParameters

QrsVectors = NDArray[np.int8]  # (beat, lead * POINTS)

POINTS = 16  # pairs of steps, from the start of the QRS
SAMPLED_BEATS = 256  # that stand for a whole recording
_SCALE = 127
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def to_qrs_vectors(beats: BeatWindows, parameters: ShapeParameters) -> QrsVectors:
    """All of one length, to which each lead adds by its weight."""
    first = parameters.steps_before - parameters.qrs_reach_steps
    return _to_vectors(beats.windows_mv, beats.lead_weights, first)


@kernel
def _to_vectors(windows: Floats, lead_weights: Floats, first: int) -> QrsVectors:
    beats, leads, _ = windows.shape
    vectors, points = np.empty((beats, leads * POINTS), np.int8), np.empty(POINTS, np.float32)
    for beat in range(beats):
        for lead in range(leads):
            qrs, mean, energy = windows[beat, lead, first:], np.float32(0), np.float32(1e-12)
            for point in range(POINTS):
                points[point] = qrs[2 * point] + qrs[2 * point + 1]
                mean += points[point] / np.float32(POINTS)
            for point in range(POINTS):
                energy += (points[point] - mean) ** 2
            gain = np.float32(_SCALE) * np.sqrt(lead_weights[beat, lead] / energy)
            for point in range(POINTS):
                vectors[beat, lead * POINTS + point] = np.rint((points[point] - mean) * gain)
    return vectors


def likeness(own: QrsVectors, others: QrsVectors) -> Floats:
    """The correlation of each of `own` with each of `others`. The sums are exact."""
    products = own.astype(np.float32) @ others.astype(np.float32).swapaxes(-1, -2)
    products *= np.float32(1 / _SCALE**2)
    return products


def sample_rows(count: int) -> Indices:
    """Beats from all over, at steps of the golden ratio, with which no bigeminy keeps time."""
    if count <= SAMPLED_BEATS:
        return np.arange(count)
    places = np.arange(SAMPLED_BEATS) + np.arange(SAMPLED_BEATS) * _GOLDEN_RATIO % 1
    return np.asarray(places * count / SAMPLED_BEATS, dtype=np.int64)
