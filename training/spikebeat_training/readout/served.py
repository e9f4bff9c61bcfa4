"""The readouts of all folds as one network: a recording in, calibrated probabilities out."""

import copy
from typing import Any

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn
from torch.nn import functional

from spikebeat_training.export import to_onnx
from spikebeat_training.readout.conduction import Conduction
from spikebeat_training.readout.features import Projection
from spikebeat_training.readout.network import Readout


class _ServedReadout(nn.Module):
    """The members run as one batch. On a strip, the time goes by the number of operations."""

    def __init__(
        self,
        members: list[Readout],
        conduction: Conduction,
        offsets: list[float],
        temperature: float,
    ) -> None:
        super().__init__()
        self.stacked = copy.deepcopy(members[0])
        for name, layer in members[0].named_modules():
            if isinstance(layer, nn.Linear | nn.LayerNorm):
                layers = [member.get_submodule(name) for member in members]
                self.stacked.set_submodule(name, _StackedLayer(layers))
        self.conduction = conduction
        self.offsets = torch.tensor(offsets)
        self.temperature = temperature

    def forward(self, states: Tensor, lead_weights: Tensor, timing: Tensor) -> Tensor:
        one_trace = torch.zeros_like(timing[None, :, 0], dtype=torch.int64)
        logits = self.stacked(states[None], lead_weights[None], timing[None], one_trace)
        classes, conduction = logits.classes.mean(dim=0), self.conduction(states, lead_weights)
        classes = ((classes + self.offsets) / self.temperature).softmax(dim=1)
        normal = classes[:, :1] * conduction.softmax(dim=1)
        return torch.cat([normal, classes[:, 1:]], dim=1)


class _StackedLayer(nn.Module):
    """A linear or normalising layer that gives each row of the batch its own member's weights."""

    def __init__(self, layers: list[Any]) -> None:
        super().__init__()
        self.weights = torch.stack([layer.weight.data.t() for layer in layers])
        self.biases = torch.stack(
            [
                0 * layer.weight.data[:, 0] if layer.bias is None else layer.bias.data
                for layer in layers
            ]
        )[:, None]

    def forward(self, values: Tensor) -> Tensor:
        if self.weights.ndim == 2:
            normalised = functional.layer_norm(values, self.weights.shape[1:])
            return normalised * self.weights[:, None] + self.biases
        if values.ndim == 3:
            return values @ self.weights + self.biases
        rows = values.flatten(1, 2) @ self.weights + self.biases
        return rows.reshape(-1, *values.shape[1:3], self.weights.shape[2])


def export_readout(
    members: list[Readout], conduction: Conduction, offsets: list[float], temperature: float
) -> bytes:
    example = {
        "states": torch.zeros(70, 2, members[0].project.in_features),
        "lead_weights": torch.ones(70, 2),
        "timing": torch.zeros(70, members[0].timings),
    }
    by_lead = {0: "beat", 1: "lead"}
    free_axes = {"states": by_lead, "lead_weights": by_lead, "timing": {0: "beat"}}
    return to_onnx(
        _ServedReadout(members, conduction, offsets, temperature),
        example,
        ["probabilities"],
        free_axes,
    )


def export_projection(projection: Projection) -> bytes:
    """With 8-bit weights: spike counts are small integers, so the product is exact and quick."""
    scales = (np.abs(projection.weights).max(axis=0) / 127).astype(np.float32)
    constants = {
        "weights": np.rint(projection.weights / scales).astype(np.int8),
        "scales": scales,
        "offsets": projection.offsets.astype(np.float32),
    }
    features, components = projection.weights.shape
    graph = helper.make_graph(
        [
            helper.make_node("MatMulInteger", ["counts", "weights"], ["sums"]),
            helper.make_node("Cast", ["sums"], ["float_sums"], to=TensorProto.FLOAT),
            helper.make_node("Mul", ["float_sums", "scales"], ["scaled"]),
            helper.make_node("Add", ["scaled", "offsets"], ["states"]),
        ],
        "projection",
        [helper.make_tensor_value_info("counts", TensorProto.UINT8, ["window", features])],
        [helper.make_tensor_value_info("states", TensorProto.FLOAT, ["window", components])],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return bytes(model.SerializeToString())
