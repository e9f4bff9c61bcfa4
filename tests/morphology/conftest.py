import numpy as np
import pytest

import spikebeat
from spikebeat.models import load_model
from spikebeat.models.model import Context
from spikebeat.morphology.parts import add_parts
from spikebeat.parallel import Workers
from spikebeat.synthetic import sample_recording

EVERYTHING = ("waves", "variability", "cycles")


@pytest.fixture(scope="session")
def sample():
    return sample_recording()


@pytest.fixture(scope="session")
def plain(sample):
    return spikebeat.analyze(sample)


@pytest.fixture(scope="session")
def full(sample):
    return spikebeat.analyze(sample, include=EVERYTHING)


@pytest.fixture(scope="session")
def with_parts():
    def add(analysis, recording, threads=1, on_progress=lambda share: None):
        with Workers(threads) as workers:
            context = Context(recording, workers=workers, on_progress=on_progress)
            return add_parts(analysis, context, EVERYTHING, load_model().waves)

    return add


@pytest.fixture(scope="session")
def wave_spans_s():
    def spans(analysis):
        """From each beat's first boundary to its last."""
        points_s = analysis.beats.waves[:, :9] + analysis.beats.times_s[:, None]
        points_s = points_s[np.isfinite(points_s).any(axis=1)]
        return np.nanmin(points_s, axis=1), np.nanmax(points_s, axis=1)

    return spans
