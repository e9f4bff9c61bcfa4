"""Train the detector."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from spikebeat_training.detector.network import Detector, ServedDetector
from spikebeat_training.detector.windows import WindowSampler
from spikebeat_training.export import to_onnx
from spikebeat_training.optimise import optimise

_BATCH_WINDOWS = 32
_LOSS_WEIGHTS = (1, 0.25, 0.7, 0.08, 0.12, 0.2)  # of each `Target`


def fit_detector(sampler: WindowSampler, frame_samples: int, *, steps: int, seed: int) -> Detector:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    detector = Detector(frame_samples)
    for parameter in detector.parameters():
        if parameter.ndim == 4:  # this layout trains about twice as fast on a CPU
            parameter.data = parameter.data.to(memory_format=torch.channels_last)

    def next_loss() -> Tensor:
        signals, targets = map(torch.from_numpy, sampler.batch(rng, _BATCH_WINDOWS))
        weights = ~targets.isnan() * len(_LOSS_WEIGHTS) * torch.tensor(_LOSS_WEIGHTS)[:, None]
        logits, _ = detector(signals)
        return functional.binary_cross_entropy_with_logits(logits, targets.nan_to_num(), weights)

    optimise(detector, next_loss, steps=steps, learning_rate=6e-3, weight_decay=0.02, muon=True)
    return detector


def export_detector(detector: Detector) -> bytes:
    return to_onnx(
        ServedDetector(detector),
        {"levelled": torch.zeros(2, 600)},
        ["qrs", "noise", "lead_weights", "atria_and_no_ecg"],
        {"levelled": {0: "lead", 1: "sample"}},
    )
