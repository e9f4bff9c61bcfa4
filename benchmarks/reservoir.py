"""The reservoir's kernel on real beats, beside the dense products that it avoids."""

import os
import re
import tempfile
from collections import Counter

from common import DATA_DIR, SPREAD, fastest_s

# Code from numba's cache cannot be inspected.
_cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _cache.name

import numpy as np  # noqa: E402

import spikebeat  # noqa: E402
from spikebeat.dsp.beats import clean, find_beats  # noqa: E402
from spikebeat.dsp.shapes import BeatWindows, compare_shapes  # noqa: E402
from spikebeat.snn.reservoir import compiled_kernel  # noqa: E402

WINDOWS = 600
PACKED_16_BIT = r"\bv?p(?:add|sub|mull|mulh|mins|maxs|cmpgt)w\b.*?%([xyz]mm)|\b(v)\d+\.8h"


def input_spikes(name: str) -> np.ndarray:
    model, recording = spikebeat.load_model(), spikebeat.read(DATA_DIR / "mitdb" / name)
    parameters = model.manifest.preprocessing
    signal = clean(recording.signals_mv, recording.sampling_rate_hz, parameters.finding)
    found = find_beats(signal, model.detector, parameters.finding)
    shapes = compare_shapes(
        BeatWindows.cut(signal, found, parameters.shapes), signal.rate_hz, parameters.shapes
    )
    count = WINDOWS // len(SPREAD)
    rows = np.linspace(0, len(shapes.beats) - 1, count).astype(int), np.arange(count) % 2
    return model.classifier.spiking.encode(shapes.beats[rows], shapes.differences[rows])


def main() -> int:
    model = spikebeat.load_model()
    reservoir = model.classifier.spiking.reservoir
    spikes = np.concatenate([input_spikes(name) for name in SPREAD])
    weights = np.vstack([reservoir.weights, reservoir.input_weights]).astype(np.float32)
    fired = np.ones((WINDOWS, len(weights)), dtype=np.float32)
    currents = fired @ weights

    def dense() -> None:
        for _ in range(spikes.shape[1]):
            np.matmul(fired, weights, out=currents)

    works = {
        "int16 events": lambda: model.classifier.spiking.simulate(spikes),
        "dense float32": dense,
    }
    ours_s, dense_s = fastest_s(works, rounds=20).values()
    print(f"int16 event kernel      {1e6 * ours_s / WINDOWS:6.1f} µs a beat and lead")
    print(
        f"dense float32 products  {1e6 * dense_s / WINDOWS:6.1f} µs, {dense_s / ours_s:.1f} times"
    )

    compiled = compiled_kernel(*reservoir.input_weights.shape)
    assembly = compiled.inspect_asm(compiled.signatures[0])
    registers = Counter("".join(match) for match in re.findall(PACKED_16_BIT, assembly))
    print("Packed 16-bit instructions, by register:", dict(registers) or "none")
    return 0 if registers else 1


if __name__ == "__main__":
    raise SystemExit(main())
