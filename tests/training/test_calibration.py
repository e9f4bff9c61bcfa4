import numpy as np
import pytest

from spikebeat_training.readout.calibration import calibration_error, fit_temperature


def test_the_error_is_the_mean_gap_between_confidence_and_accuracy():
    stated = np.array([0.9, 0.9, 0.9, 0.9, 0.5])
    right = np.array([True, True, True, False, True])
    assert calibration_error(stated, right) == pytest.approx((4 * 0.15 + 0.5) / 5)


def test_overconfident_logits_are_brought_back_to_the_truth():
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (20_000, 5))
    truth = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    assert fit_temperature(3 * logits, truth) == pytest.approx(3, rel=0.03)
