"""The readouts of all folds as one network: a recording in, calibrated probabilities out."""

import copy

import torch
from torch import Tensor, nn

from spikebeat_training.export import to_onnx
from spikebeat_training.readout.features import Projection
from spikebeat_training.readout.network import Readout


class _ServedReadout(nn.Module):
    def __init__(self, members: list[Readout], temperature: float) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)
        self.temperature = temperature

    def forward(self, counts: Tensor, lead_weights: Tensor, timing: Tensor) -> Tensor:
        one_trace = torch.zeros_like(timing[None, :, 0], dtype=torch.int64)
        inputs = counts[None].float(), lead_weights[None], timing[None], one_trace
        classes, conduction = (
            torch.cat(logits).mean(dim=0)
            for logits in zip(*(member(*inputs) for member in self.members), strict=True)
        )
        classes = (classes / self.temperature).softmax(dim=1)
        normal = classes[:, :1] * conduction.softmax(dim=1)
        return torch.cat([normal, classes[:, 1:]], dim=1)


def _absorb(readout: Readout, projection: Projection) -> Readout:
    """A readout whose first layer takes the spike counts themselves."""
    weights, offsets = (torch.from_numpy(each).float() for each in vars(projection).values())
    merged = copy.deepcopy(readout)
    merged.project.weight.data = readout.project.weight.data @ weights.T
    merged.project.bias.data = readout.project(offsets).data
    return merged


def export_readout(members: list[Readout], projection: Projection, temperature: float) -> bytes:
    served = _ServedReadout([_absorb(member, projection) for member in members], temperature)
    example = {
        "counts": torch.zeros((20, 2, len(projection.weights)), dtype=torch.uint8),
        "lead_weights": torch.ones(20, 2),
        "timing": torch.zeros(20, members[0].timings),
    }
    by_lead = {0: "beat", 1: "lead"}
    free_axes = {"counts": by_lead, "lead_weights": by_lead, "timing": {0: "beat"}}
    return to_onnx(served, example, ["probabilities"], free_axes)
