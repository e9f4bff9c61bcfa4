"""An estimate of a beat's energy, from the operations of one analysis."""

import json
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import onnxruntime

from spikebeat import analyze
from spikebeat.arrays import Counts, Indices
from spikebeat.models import Model
from spikebeat.models.network import Network
from spikebeat.recording import ReadableRecording
from spikebeat.research.spike_trains import reservoir_of
from spikebeat.snn.reservoir import Activity, Reservoir
from spikebeat_training.neuromorphic.substitution import substituted

# 32 bits in 45 nm CMOS, from figure 1 of Han et al. 2015, arXiv:1506.02626.
_INT_ADD_PJ, _INT_MULTIPLY_PJ, _FLOAT_ADD_PJ, _FLOAT_MULTIPLY_PJ = 0.1, 3.1, 0.9, 3.7
_SRAM_PJ = 5.0
_STAGES = {"detector": "Detector", "atrial": "Rhythm networks", "ventricular": "Rhythm networks"}


@dataclass(frozen=True)
class Cost:
    """Of one beat, in all its leads."""

    stage: str
    operation: str
    count: float
    each_pj: float

    @property
    def arithmetic_uj(self) -> float:
        return self.count * self.each_pj / 1e6

    @property
    def with_memory_uj(self) -> float:
        return self.count * (self.each_pj + _SRAM_PJ) / 1e6


def estimate(model: Model, recording: ReadableRecording) -> list[Cost]:
    products: Counter[str] = Counter()
    reservoir = _CountedReservoir(reservoir_of(model))
    with TemporaryDirectory() as folder:
        networks: list[ProfiledNetwork] = []

        def profiled(name: str, network: Network) -> ProfiledNetwork:
            networks.append(ProfiledNetwork(network, Path(folder) / name))
            return networks[-1]

        counted = substituted(
            substituted(model, Network, profiled), Reservoir, lambda *_: reservoir
        )
        analysis = analyze(recording, model=counted)
        for network in networks:
            products[_STAGES.get(network.path.name, "Readout")] += network.multiply_adds()
    beats, product_pj = len(analysis.beats), _FLOAT_ADD_PJ + _FLOAT_MULTIPLY_PJ
    # An update adds the bias and compares with the threshold. A leak multiplies and subtracts.
    update_pj = 2 * _INT_ADD_PJ + reservoir.leaks.any() * (_INT_MULTIPLY_PJ + _INT_ADD_PJ)
    synaptic = analysis.metrics.synaptic_operations
    return [
        Cost("Reservoir", "synaptic addition", synaptic / beats, _INT_ADD_PJ),
        Cost("Reservoir", "neuron update", reservoir.updates / beats, float(update_pj)),
        *(Cost(stage, "multiply-add", n / beats, product_pj) for stage, n in products.items()),
    ]


class ProfiledNetwork:
    """ONNX Runtime's profile has the shapes that each layer was really given."""

    def __init__(self, network: Network, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.enable_profiling, options.profile_file_prefix = True, str(path)
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(network.onnx, options)
        self.path, self.input_shapes = path, network.input_shapes

    def __call__(self, *inputs: Any) -> Any:
        names = [node.name for node in self._session.get_inputs()]
        return self._session.run(None, dict(zip(names, inputs, strict=True)))

    def multiply_adds(self) -> int:
        events = json.loads(Path(self._session.end_profiling()).read_bytes())
        return sum(_multiply_adds(e["args"]) for e in events if e["name"].endswith("_kernel_time"))


def _multiply_adds(layer: dict[str, Any]) -> int:
    inputs, outputs = (
        [next(iter(tensor.values())) for tensor in layer[f"{side}_type_shape"]]
        for side in ("input", "output")
    )
    kind = layer["op_name"]
    if kind == "Conv":
        return int(math.prod(outputs[0]) * math.prod(inputs[1][1:]))
    if kind == "ConvTranspose":
        return int(math.prod(inputs[0]) * math.prod(inputs[1][1:]))
    if kind in ("MatMul", "MatMulInteger", "Gemm"):
        return int(math.prod(outputs[0]) * inputs[0][-1])
    if kind in ("Einsum", "GRU", "LSTM", "ConvInteger"):
        raise ValueError(f"the operations of {kind} are not counted")
    return 0


@dataclass
class _CountedReservoir:
    reservoir: Reservoir
    updates: int = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.reservoir, name)

    def simulate(self, spikes: Counts, bin_of_step: Indices) -> Activity:
        self.updates += len(spikes) * len(bin_of_step) * len(self.reservoir.leaks)
        return self.reservoir.simulate(spikes, bin_of_step)
