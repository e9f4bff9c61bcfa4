"""The readout as the service calls it: one recording in, calibrated probabilities out."""

import copy

import torch
from torch import Tensor, nn

from spikebeat_training.export import to_onnx
from spikebeat_training.readout.calibration import Calibration
from spikebeat_training.readout.features import Projection
from spikebeat_training.readout.network import Readout


class _ServedReadout(nn.Module):
    def __init__(self, readout: Readout, calibration: Calibration) -> None:
        super().__init__()
        self.readout = readout
        self.scales = nn.Buffer(torch.tensor(calibration.scales))
        self.offsets = nn.Buffer(torch.tensor(calibration.offsets))

    def forward(self, counts: Tensor, lead_weights: Tensor, timing: Tensor) -> Tensor:
        one_trace = torch.zeros_like(timing[None, :, 0], dtype=torch.int64)
        logits = self.readout(counts[None], lead_weights[None], timing[None], one_trace)
        classes = (logits.classes[0].log_softmax(dim=1) * self.scales + self.offsets).softmax(dim=1)
        normal = classes[:, :1] * logits.conduction[0].softmax(dim=1)
        return torch.cat([normal, classes[:, 1:]], dim=1)


def _absorb(readout: Readout, projection: Projection) -> Readout:
    """A readout whose first layer takes the spike counts themselves."""
    weights, offsets = (torch.from_numpy(each).float() for each in vars(projection).values())
    merged = copy.deepcopy(readout)
    merged.project.weight.data = readout.project.weight.data @ weights.T
    merged.project.bias.data = readout.project(offsets).data
    return merged


def export_readout(readout: Readout, projection: Projection, calibration: Calibration) -> bytes:
    readout = _absorb(readout, projection)
    example = {
        "counts": torch.zeros((20, 2, len(projection.weights)), dtype=torch.uint8),
        "lead_weights": torch.ones(20, 2),
        "timing": torch.zeros(20, readout.timings),
    }
    by_lead = {0: "beat", 1: "lead"}
    free_axes = {"counts": by_lead, "lead_weights": by_lead, "timing": {0: "beat"}}
    return to_onnx(_ServedReadout(readout, calibration), example, ["probabilities"], free_axes)
